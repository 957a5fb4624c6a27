import { SPAN_TYPES } from '@spanhouse/model';
import { z } from 'zod';
import type { Dialect, FieldSource } from '../dialect.ts';
import type { Field } from '../fields/facts.ts';
import { typeFrom } from '../fields/sources.ts';

const FIELD_BY_COLUMN = {
  type: 'type',
  service: 'service',
  environment: 'environment',
  release: 'release',
  operation: 'operation',
  provider: 'provider',
  model: 'responseModel',
  request_model: 'requestModel',
  response_id: 'responseId',
  finish_reason: 'finishReason',
  ttft_ms: 'ttftMs',
  input_tokens: 'inputTokens',
  output_tokens: 'outputTokens',
  cache_read_tokens: 'cacheReadTokens',
  cache_write_tokens: 'cacheWriteTokens',
  reasoning_tokens: 'reasoningTokens',
  service_tier: 'serviceTier',
  cost_usd: 'reportedCostUsd',
  tool_name: 'toolName',
  tool_call_id: 'toolCallId',
  agent_name: 'agentName',
  agent_id: 'agentId',
  session_id: 'sessionId',
  user_id: 'userId',
  prompt_name: 'promptName',
  prompt_version: 'promptVersion',
  tags: 'tags',
} as const satisfies Record<string, Field>;

type FieldColumn = keyof typeof FIELD_BY_COLUMN;
const FIELD_COLUMNS = Object.keys(FIELD_BY_COLUMN) as FieldColumn[];

const TYPES = {
  ...Object.fromEntries(SPAN_TYPES.map((type) => [type, type])),
  llm: 'generation',
  chat: 'generation',
  model: 'generation',
  embeddings: 'embedding',
  retriever: 'retrieval',
  reranker: 'rerank',
  workflow: 'chain',
} as const;

const attributeName = z.string().min(1);

/** A column's name to the attribute that holds it, or to several in order of preference. */
export const attributeMappingsSchema = z.partialRecord(
  z.enum([...FIELD_COLUMNS, 'input', 'output']),
  z.union([attributeName, z.array(attributeName).min(1)], 'Expected an attribute name or a list of them'),
);
export type AttributeMappings = z.infer<typeof attributeMappingsSchema>;

/** The user's own attribute names. */
export function customDialect(mappings: AttributeMappings): Dialect {
  const keys = (column: keyof AttributeMappings): string[] => [mappings[column] ?? []].flat();
  const sources = (column: FieldColumn): FieldSource[] =>
    column === 'type' ? keys(column).map((key) => typeFrom(key, TYPES)) : keys(column);
  return {
    markers: Object.values(mappings).flat(),
    fields: Object.fromEntries(FIELD_COLUMNS.map((column) => [FIELD_BY_COLUMN[column], sources(column)])),
    input: keys('input'),
    output: keys('output'),
  };
}
