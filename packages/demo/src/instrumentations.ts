import type { DraftAttributes, Scope } from './draft.ts';
import { type ModelRequest, type ModelResponse, textOf } from './model-call.ts';
import type { SpanStart } from './trace.ts';

/** How one tracing library describes a model call. */
export interface Instrumentation {
  start(request: ModelRequest): SpanStart;
  finish(request: ModelRequest, response: ModelResponse): DraftAttributes;
}

export const OPENINFERENCE_SCOPE: Scope = { name: 'openinference.instrumentation.langchain', version: '0.1.58' };
export const VERCEL_SCOPE: Scope = { name: 'ai', version: '' };
export const GENAI_SCOPE: Scope = { name: 'opentelemetry.util.genai', version: '0.3b0' };

export const otelGenAi: Instrumentation = {
  start: ({ model, prompt, messages, streamed }) => ({
    name: `chat ${model.name}`,
    kind: 'client',
    scope: GENAI_SCOPE,
    attributes: {
      'gen_ai.operation.name': 'chat',
      'gen_ai.provider.name': model.provider,
      'gen_ai.request.model': model.name,
      'gen_ai.request.max_tokens': 4096,
      'gen_ai.request.temperature': model.reasons ? undefined : 0.3,
      'gen_ai.request.stream': streamed,
      'gen_ai.prompt.name': prompt.name,
      'gen_ai.prompt.version': prompt.version,
      'server.address': model.host,
      'gen_ai.system_instructions': JSON.stringify([{ type: 'text', content: prompt.text }]),
      'gen_ai.input.messages': JSON.stringify(messages),
    },
  }),
  finish: ({ model, streamed }, response) => ({
    'gen_ai.response.id': response.id,
    'gen_ai.response.model': model.version,
    'gen_ai.response.finish_reasons': [response.finishReason],
    'gen_ai.response.time_to_first_chunk': streamed ? Math.round(response.firstTokenMs) / 1000 : undefined,
    'gen_ai.usage.input_tokens': response.inputTokens,
    'gen_ai.usage.output_tokens': response.outputTokens,
    'gen_ai.usage.cache_read.input_tokens': response.cacheReadTokens,
    'gen_ai.usage.cache_creation.input_tokens': response.cacheWriteTokens,
    'gen_ai.usage.reasoning.output_tokens': response.reasoningTokens,
    'gen_ai.output.messages': JSON.stringify([
      { role: 'assistant', parts: response.parts, finish_reason: response.finishReason },
    ]),
  }),
};

const plainMessages = ({ prompt, messages }: ModelRequest): { role: string; content: string }[] => [
  { role: 'system', content: prompt.text },
  ...messages.map(({ role, parts }) => ({ role, content: textOf(parts) })),
];

export const openInference: Instrumentation = {
  start: (request) => ({
    name: 'ChatModel',
    scope: OPENINFERENCE_SCOPE,
    attributes: {
      'openinference.span.kind': 'LLM',
      'llm.provider': request.model.provider,
      'llm.model_name': request.model.version,
      'llm.invocation_parameters': JSON.stringify({ model: request.model.name, stream: request.streamed }),
      ...Object.fromEntries(
        plainMessages(request).flatMap(({ role, content }, index) => [
          [`llm.input_messages.${index}.message.role`, role],
          [`llm.input_messages.${index}.message.content`, content],
        ]),
      ),
    },
  }),
  finish: (_request, response) => ({
    'llm.output_messages.0.message.role': 'assistant',
    'llm.output_messages.0.message.content': textOf(response.parts),
    'llm.token_count.prompt': response.inputTokens,
    'llm.token_count.completion': response.outputTokens,
    'llm.token_count.total': response.inputTokens + response.outputTokens,
    'llm.token_count.prompt_details.cache_read': response.cacheReadTokens,
  }),
};

export const vercelAi: Instrumentation = {
  start: (request) => ({
    name: 'ai.generateObject.doGenerate',
    scope: VERCEL_SCOPE,
    attributes: {
      'ai.operationId': 'ai.generateObject.doGenerate',
      'ai.model.provider': `${request.model.provider}.chat`,
      'ai.model.id': request.model.name,
      'gen_ai.prompt.name': request.prompt.name,
      'gen_ai.prompt.version': request.prompt.version,
      'ai.prompt.messages': JSON.stringify(plainMessages(request)),
    },
  }),
  finish: ({ model }, response) => ({
    'ai.response.id': response.id,
    'ai.response.model': model.version,
    'ai.response.finishReason': response.finishReason,
    'ai.response.object': textOf(response.parts),
    'ai.usage.promptTokens': response.inputTokens,
    'ai.usage.completionTokens': response.outputTokens,
  }),
};
