import { MAX_COST_USD, MAX_TOKENS, SPAN_KINDS, SPAN_STATUSES, SPAN_TYPES } from '@spanhouse/model';
import { AnyJson, Count, defineRoute, Instant, JsonObject, Rejected, SpanId, TraceId } from '@spanhouse/model/api';
import { z } from 'zod';

const text = z.string().nullish();
const tokens = z.int().min(0).max(MAX_TOKENS).nullish();
const attributes = JsonObject.nullish();

/** A span in the names of the `spans` view, for programs with no OpenTelemetry SDK. */
export const PlainSpan = z.strictObject({
  trace_id: TraceId,
  span_id: SpanId,
  parent_span_id: z.preprocess((id: string | null) => id || null, SpanId.nullable()).optional(),
  name: z.string(),
  start_time: Instant,
  end_time: Instant.nullish().describe('By default start_time plus duration_ms'),
  duration_ms: z.number().min(0).max(1e12).nullish(),
  open: z.boolean().nullish().describe('With no end, the span is running until a PATCH gives it one'),
  type: z.enum(SPAN_TYPES).nullish(),
  kind: z.enum(SPAN_KINDS).nullish(),
  status: z.enum(SPAN_STATUSES).nullish(),
  status_message: text,
  service: text,
  environment: text,
  release: text,
  scope_name: text,
  scope_version: text,
  operation: text,
  provider: text,
  model: text,
  request_model: text,
  response_id: text,
  finish_reason: text,
  ttft_ms: z.number().min(0).nullish(),
  input_tokens: tokens.describe('Including cache reads and writes'),
  output_tokens: tokens.describe('Including reasoning'),
  cache_read_tokens: tokens,
  cache_write_tokens: tokens,
  reasoning_tokens: tokens,
  cost_usd: z.number().min(0).max(MAX_COST_USD).nullish(),
  tool_name: text,
  tool_call_id: text,
  agent_name: text,
  agent_id: text,
  session_id: text,
  user_id: text,
  prompt_name: text,
  prompt_version: z.union([z.string(), z.number()]).nullish(),
  tags: z.array(z.string()).nullish(),
  input: AnyJson.optional().describe('Text, a list of messages, or any other JSON'),
  output: AnyJson.optional(),
  input_messages: z.array(JsonObject).nullish(),
  output_messages: z.array(JsonObject).nullish(),
  attributes,
  resource: attributes,
  events: z.array(z.strictObject({ name: z.string(), time: Instant.nullish(), attributes })).nullish(),
  links: z.array(z.strictObject({ trace_id: TraceId, span_id: SpanId, trace_state: text, attributes })).nullish(),
});
export type PlainSpan = z.input<typeof PlainSpan>;

export const createSpans = defineRoute({
  method: 'POST',
  path: '/spans',
  scope: 'ingest',
  summary: 'Send one plain JSON span or a list',
  description: 'A bad span is reported in rejected and the others are stored. When all are bad the status is 400.',
  body: z.union([PlainSpan, z.array(PlainSpan), z.strictObject({ spans: z.array(PlainSpan) })]),
  response: z.object({
    accepted: Count,
    rejected: Count,
    errors: z.array(Rejected.partial({ index: true })).describe('Why spans were rejected, up to 100 reasons'),
  }),
});

export const SpanPatch = PlainSpan.partial().extend({
  end_time: Instant.nullish(),
  open: z.boolean().nullish().describe('False ends the span now. Nothing opens a span that has ended'),
  sequence: z.int().min(0).default(0).describe('Of two updates to one field the higher wins, and then the later'),
});

export const updateSpan = defineRoute({
  method: 'PATCH',
  path: '/traces/:trace_id/spans/:span_id',
  scope: 'ingest',
  summary: 'Change or end a span',
  description:
    'What is not named is kept, and null removes. Attributes are set by key, and events and links are added. ' +
    'An end_time or a duration_ms ends an open span. The span may arrive later.',
  params: z.object({ trace_id: TraceId, span_id: SpanId }),
  body: SpanPatch,
  response: z.object({ accepted: z.literal(true) }),
});
