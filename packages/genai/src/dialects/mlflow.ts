import type { Dialect, FieldSource } from '../dialect.ts';
import { inJson, typeFrom } from '../fields/sources.ts';
import { count } from '../fields/values.ts';
import { asList, countScanner, decode, dig } from '../json.ts';

const scanReasoning = countScanner('reasoning_tokens');
const tokens = (name: string): FieldSource[] => [inJson('mlflow.chat.tokenUsage', name)];
const prompt = (name: string): FieldSource[] => [
  { key: 'mlflow.linkedPrompts', convert: (prompts) => dig(asList(decode(prompts))[0], name) ?? null },
];

/** MLflow encodes every value as JSON, strings too. */
export const mlflow: Dialect = {
  markers: ['mlflow.*'],
  fields: {
    type: [
      typeFrom('mlflow.spanType', {
        llm: 'generation',
        chat_model: 'generation',
        embedding: 'embedding',
        retriever: 'retrieval',
        reranker: 'rerank',
        tool: 'tool',
        agent: 'agent',
        chain: 'chain',
        parser: 'chain',
        workflow: 'chain',
        task: 'chain',
        guardrail: 'guardrail',
        evaluator: 'evaluator',
      }),
    ],
    provider: [inJson('mlflow.llm.provider')],
    model: [inJson('mlflow.llm.model')],
    inputTokens: tokens('input_tokens'),
    outputTokens: tokens('output_tokens'),
    totalTokens: tokens('total_tokens'),
    cacheReadTokens: tokens('cache_read_input_tokens'),
    cacheWriteTokens: tokens('cache_creation_input_tokens'),
    reportedCostUsd: [inJson('mlflow.llm.cost', 'total_cost')],
    sessionId: [inJson('session.id'), inJson('mlflow.trace.session')],
    userId: [inJson('user.id'), inJson('mlflow.trace.user')],
    promptName: prompt('name'),
    promptVersion: prompt('version'),
  },
  refine(facts, { attributes }) {
    if (facts.type !== 'generation') return;
    facts.reasoningTokens ??= count(scanReasoning(attributes.get('mlflow.spanOutputs')));
  },
  input: ['mlflow.spanInputs'],
  output: ['mlflow.spanOutputs'],
  tools: ['mlflow.chat.tools'],
  otherContent: ['mlflow.chat.messages', 'mlflow.chunk.value', 'instructions', 'tools'],
};
