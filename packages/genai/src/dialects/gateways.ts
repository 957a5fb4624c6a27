import type { Dialect } from '../dialect.ts';
import { seconds, typeFrom } from '../fields/sources.ts';
import { dropUsage, providerExcludesCache } from '../fields/usage.ts';

export const cloudflare: Dialect = {
  markers: ['gen_ai.model.provider', 'gen_ai.prompt_json', 'gen_ai.completion_json'],
  rare: true,
  fields: { provider: ['gen_ai.model.provider'] },
  input: ['gen_ai.prompt_json'],
  output: ['gen_ai.completion_json'],
};

const routed = (name: string): string => `trace.metadata.openrouter.${name}`;

/** OpenRouter's Broadcast. */
export const openRouter: Dialect = {
  markers: [routed('*'), 'openrouter.*'],
  scope: /^openrouter$/,
  rare: true,
  fields: {
    // The spans below a generation are its attempts at each provider.
    type: [typeFrom('span.type', { generation: 'generation', span: 'span' })],
    finishReason: [routed('finish_reason')],
    userId: [routed('user_id')],
    environment: ['trace.metadata.environment'],
    tags: ['trace.tags'],
  },
  refine(facts, { attributes }) {
    if (attributes.get('span.type') === 'span') {
      facts.type = 'span';
      dropUsage(facts);
    } else if (facts.type === 'generation') {
      // It names the model's maker as the provider, but bills and counts as itself.
      facts.provider = 'openrouter';
      facts.inputExcludesCache = providerExcludesCache(facts);
    }
  },
  input: ['span.input', 'trace.input'],
  output: ['span.output', 'trace.output'],
};

/** vLLM's server, and those that follow its names: SGLang and TensorRT-LLM. */
export const vllm: Dialect = {
  markers: ['gen_ai.latency.*'],
  rare: true,
  fields: {
    // The id of the response that it sends, by which a client's span is known to be the same call.
    responseId: ['gen_ai.request.id'],
    ttftMs: [seconds('gen_ai.latency.time_to_first_token')],
  },
  refine(facts, { scopeName }) {
    if (facts.inputTokens !== null) facts.type ??= 'generation';
    if (scopeName.startsWith('vllm')) facts.provider ??= 'vllm';
  },
};
