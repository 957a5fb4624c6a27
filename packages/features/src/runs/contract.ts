import {
  Amount,
  ChatMessage,
  defineRoute,
  JsonObject,
  ModelConfig,
  SpanId,
  Text,
  ToolCall,
  TraceId,
} from '@spanhouse/model/api';
import { z } from 'zod';
import { PromptContent, PromptRef } from '../prompts/contract.ts';

export const Run = z.object({
  output: z.string().describe('The text of the answer'),
  tool_calls: z.array(ToolCall),
  reasoning: Text,
  finish_reason: z.string(),
  trace_id: z.string(),
  span_id: z.string(),
  connection: z.string(),
  model: z.string(),
  prompt: z.object({ name: z.string(), version: z.int() }).nullable(),
  input_tokens: Amount,
  output_tokens: Amount,
  cache_read_tokens: Amount,
  cache_write_tokens: Amount,
  reasoning_tokens: Amount,
  cost_usd: Amount.describe('Null when the model has no known price'),
  duration_ms: z.number(),
  ttft_ms: Amount,
  warnings: z.array(z.string()).describe('Settings that the provider lacks, or a trace that could not be stored'),
});
export type Run = z.infer<typeof Run>;

export const createRun = defineRoute({
  method: 'POST',
  path: '/runs',
  scope: 'write',
  summary: 'Call a model with a stored prompt or with unsaved content',
  description:
    'Each run is stored as a trace. With stream, the reply is server-sent events: start with the trace_id, delta with text, reasoning or a tool_call, and then done with the run, or error.',
  body: z.strictObject({
    prompt: PromptRef.optional(),
    content: PromptContent.optional(),
    variables: JsonObject.default({}),
    connection: z.string().optional().describe('Needed when the project has more than one'),
    model: z.string().min(1).max(255).optional().describe("The default is the configuration's"),
    config: ModelConfig.optional().describe("Each key replaces that of the prompt's configuration"),
    stream: z.boolean().default(false),
  }),
  response: Run,
});

export const TracedCall = z.object({
  content: z.array(ChatMessage),
  config: ModelConfig,
  provider: Text,
  variables: z.record(z.string(), z.string()).describe('Keeps text in double braces as it was'),
  warnings: z.array(z.string()).describe('What could not be carried over'),
});
export type TracedCall = z.infer<typeof TracedCall>;

export const getTracedCall = defineRoute({
  method: 'GET',
  path: '/traces/:trace_id/spans/:span_id/playground',
  scope: 'read',
  readsContent: true,
  summary: 'A traced model call, as the content and configuration of a run',
  params: z.object({ trace_id: TraceId, span_id: SpanId }),
  response: TracedCall,
});
