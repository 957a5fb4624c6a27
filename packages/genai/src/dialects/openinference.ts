import type { Dialect } from '../dialect.ts';
import { takeNativeUsage } from '../fields/native-usage.ts';
import { timeToEvent, typeFrom } from '../fields/sources.ts';
import { usd } from '../fields/values.ts';
import { decode, dig, scanObject, stringScanner } from '../json.ts';

const scanModel = stringScanner('model', 'model_name');
const scanModelId = stringScanner('modelId');

export const SPAN_KINDS = {
  llm: 'generation',
  embedding: 'embedding',
  chain: 'chain',
  prompt: 'chain',
  retriever: 'retrieval',
  reranker: 'rerank',
  tool: 'tool',
  agent: 'agent',
  guardrail: 'guardrail',
  evaluator: 'evaluator',
} as const;

export const openinference: Dialect = {
  markers: [
    'openinference.*',
    'llm.token_count.*',
    'llm.cost.*',
    'llm.model_name',
    'llm.input_messages.#',
    'llm.output_messages.#',
    'retrieval.documents.#',
    'input.value',
    'output.value',
    'tag.tags',
  ],
  fields: {
    type: [typeFrom('openinference.span.kind', SPAN_KINDS)],
    provider: ['llm.provider', 'llm.system'],
    model: ['llm.model_name', 'embedding.model_name', 'reranker.model_name'],
    requestModel: ['llm.request.model_name', { key: 'llm.invocation_parameters', convert: scanModel }],
    responseModel: ['llm.response.model_name'],
    finishReason: ['llm.finish_reason'],
    inputTokens: ['llm.token_count.prompt'],
    outputTokens: ['llm.token_count.completion'],
    totalTokens: ['llm.token_count.total'],
    cacheReadTokens: ['llm.token_count.prompt_details.cache_read', 'llm.token_count.prompt_details.cache_input'],
    cacheWriteTokens: ['llm.token_count.prompt_details.cache_write'],
    reasoningTokens: ['llm.token_count.completion_details.reasoning'],
    requestedTier: [{ key: 'llm.invocation_parameters', convert: stringScanner('service_tier') }],
    reportedCostUsd: [
      'llm.cost.total',
      {
        key: 'llm.cost.prompt',
        convert: (prompt, { attributes }) =>
          usd(prompt) === null ? null : Number(prompt) + (usd(attributes.get('llm.cost.completion')) ?? 0),
      },
    ],
    toolName: ['tool.name'],
    toolCallId: ['tool.id', 'tool_call.id'],
    agentName: ['agent.name'],
    promptName: ['prompt.id'],
    promptVersion: ['llm.prompt_template.version'],
    tags: ['tag.tags'],
  },
  refine(facts, span) {
    // A crew's result holds its usage, which is the only record of it when no model client is instrumented.
    if (span.name.endsWith('.kickoff') && facts.inputTokens === null) {
      takeNativeUsage(facts, scanObject(span.attributes.get('output.value'), 'token_usage'));
    }
    if (facts.type !== 'generation') return;
    // For Bedrock in JavaScript it takes the second part of a regional model id, which is the maker's name.
    if (facts.provider === 'aws.bedrock' && /^[a-z]+$/.test(facts.model ?? '')) {
      facts.model = scanModelId(span.attributes.get('input.value')) ?? facts.model;
    }
    facts.ttftMs ??= timeToEvent(span, ['First Token Stream Event']);
  },
  input: ['llm.input_messages.#', 'llm.prompts.#', 'llm.prompts', 'input.value', 'reranker.query'],
  output: ['llm.output_messages.#', 'llm.choices.#', 'output.value'],
  system: [(span) => dig(decode(span.attributes.get('llm.invocation_parameters')), 'system')],
  documents: ['retrieval.documents.#', 'reranker.output_documents.#', 'reranker.input_documents.#'],
  tools: ['llm.tools.#'],
  parameters: ['llm.invocation_parameters', 'embedding.invocation_parameters'],
  otherContent: [
    // It can hold the system prompt.
    'llm.invocation_parameters',
    'embedding.embeddings.#',
    'llm.function_call',
    // Meant for the schema, but some put the arguments there.
    'tool.parameters',
    'llm.prompt_template.template',
    'llm.prompt_template.variables',
    'input.images.#',
    'output.images.#',
  ],
};
