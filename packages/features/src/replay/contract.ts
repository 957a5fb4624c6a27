import {
  Amount,
  Count,
  defineRoute,
  JsonObject,
  ModelConfig,
  pageFields,
  pageOf,
  SavedTime,
  SpanId,
  Text,
  ToolCall,
  TraceId,
} from '@spanhouse/model/api';
import { z } from 'zod';
import { PromptRef } from '../prompts/contract.ts';

export const REPLAY_MODES = ['call', 'hybrid', 'mocked', 'live'] as const;
export type ReplayMode = (typeof REPLAY_MODES)[number];
export const MAX_MODEL_CALLS = 100;
/** How many recorded spans one replay may read. */
export const MAX_STEPS = 200;

/** It holds no content, which only the two traces have. */
export const Replay = z.object({
  trace_id: z.string().describe('Of the new trace'),
  source_trace_id: z.string(),
  source_span_id: z.string(),
  mode: z.enum(REPLAY_MODES),
  status: z.enum(['done', 'stopped', 'error']).describe('stopped: the loop could not go on with what was recorded'),
  model: Text,
  prompt: z.object({ name: z.string(), version: z.int() }).nullable(),
  model_calls: Count,
  tool_calls: Count,
  cost_usd: Amount.describe('Null when a model has no known price, and for live'),
  duration_ms: z.number(),
  created_by: z.string(),
  created_at: SavedTime,
});
export type Replay = z.infer<typeof Replay>;

export const ReplayResult = Replay.extend({
  output: Text,
  recorded_output: Text.describe('What the replayed part answered the first time'),
  reason: Text.describe('Why it stopped or failed'),
  unrecorded_call: ToolCall.nullable().describe('The tool call that it stopped at'),
  warnings: z.array(z.string()),
});
export type ReplayResult = z.infer<typeof ReplayResult>;

export const replayTrace = defineRoute({
  method: 'POST',
  path: '/traces/:trace_id/replay',
  scope: 'write',
  readsContent: true,
  summary: 'Run a stored trace again, as a new trace',
  description:
    'call repeats one model call. hybrid runs the loop with the model and the recorded tool results. mocked uses only ' +
    "what was recorded. live sends the input to the application's endpoint. Missing or redacted content is a 400, " +
    'before anything is spent.',
  params: z.object({ trace_id: TraceId }),
  body: z
    .strictObject({
      mode: z.enum(REPLAY_MODES).default('call'),
      span_id: SpanId.optional().describe('A model call, or a span above some. The default is the whole trace'),
      connection: z.string().optional().describe('Needed when the project has more than one'),
      model: z.string().min(1).max(255).optional().describe("The default is the prompt's, or else the recorded one"),
      prompt: PromptRef.optional().describe('Its system messages replace the recorded ones'),
      variables: JsonObject.optional().describe('With these, the whole prompt is rendered and replaces the input'),
      config: ModelConfig.optional().describe('Each key replaces the recorded one'),
      endpoint: z.string().optional().describe('For live: the name of an endpoint'),
      max_model_calls: z.int().min(1).max(MAX_MODEL_CALLS).default(25).describe('For hybrid'),
      allow_incomplete: z.boolean().default(false).describe('Go on although content was redacted or left out'),
    })
    .prefault({}),
  response: ReplayResult,
});

export const listReplays = defineRoute({
  method: 'GET',
  path: '/traces/:trace_id/replays',
  scope: 'read',
  summary: "A trace's replays, newest first",
  params: z.object({ trace_id: TraceId }),
  query: z.strictObject({ limit: pageFields.limit, cursor: pageFields.cursor }),
  response: pageOf(Replay).extend({ replay_of: Replay.nullable().describe('Set when this trace is itself a replay') }),
});
