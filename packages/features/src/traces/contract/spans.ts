import {
  COST_SOURCES,
  SERVICE_TIERS,
  SPAN_KINDS,
  SPAN_STATES,
  SPAN_STATUSES,
  SPAN_TYPES,
  UNIT_NAMES,
} from '@spanhouse/model';
import {
  Amount,
  AnyJson,
  Count,
  defineRoute,
  JsonObject,
  pageFields,
  pageOf,
  SearchText,
  SpanId,
  sortParam,
  spanFilterFields,
  Text,
  Time,
  TraceId,
  Usage,
} from '@spanhouse/model/api';
import { z } from 'zod';
import { Score } from '../../scores/contract.ts';

/** A row of the `spans` view without its payloads. The usage is what the span itself said: do not add it up. */
export const Span = z.object({
  project: z.string(),
  trace_id: z.string(),
  span_id: z.string(),
  parent_span_id: Text,
  name: z.string(),
  type: z.enum(SPAN_TYPES),
  kind: z.enum(SPAN_KINDS),
  status: z.enum(SPAN_STATUSES),
  status_message: Text,
  state: z.enum(SPAN_STATES).describe('Until it has ended, end_time is the last that was heard of it'),
  start_time: Time,
  end_time: Time,
  duration_ms: z.number(),
  service: Text,
  environment: Text,
  release: Text,
  scope_name: z.string(),
  scope_version: z.string(),
  operation: Text,
  provider: Text,
  model: Text,
  model_family: Text,
  request_model: Text,
  response_id: Text,
  finish_reason: Text,
  ttft_ms: Amount,
  ...Usage.shape,
  cost_source: z.enum(COST_SOURCES).nullable(),
  cost_is_partial: z.boolean().describe('Part of the usage, or the service tier, has no known rate'),
  input_is_guess: z.boolean().describe('Nothing says whether the emitter counted cached tokens in its input'),
  tool_name: Text,
  tool_call_id: Text,
  agent_name: Text,
  agent_id: Text,
  session_id: Text,
  user_id: Text,
  prompt_name: Text,
  prompt_version: Text,
  tags: z.array(z.string()),
});
export type Span = z.infer<typeof Span>;

export const Message = z.object({
  role: z.string(),
  parts: z.array(z.object({ type: z.string() }).catchall(AnyJson)),
  name: z.string().optional(),
  finish_reason: z.string().optional(),
});
export type Message = z.infer<typeof Message>;

export const SpanLog = z.object({
  time: Time,
  event_name: z.string(),
  is_genai: z.boolean().describe('The record holds messages of the span'),
  severity_number: Count,
  severity_text: z.string(),
  body: AnyJson,
  attributes: JsonObject,
});
export type SpanLog = z.infer<typeof SpanLog>;

export const CostLine = z.object({
  unit: z.enum(UNIT_NAMES),
  quantity: z.number().describe('No two lines count the same token'),
  rate_usd: Amount,
  per: z.number().describe('The quantity that rate_usd buys'),
  cost_usd: Amount,
  rate_is_known: z.boolean().describe('When false, rate_usd is null or is that of a like unit'),
});
export type CostLine = z.infer<typeof CostLine>;

export const CostBreakdown = z.object({
  service_tier: z.enum(SERVICE_TIERS).nullable().describe('Null stands for standard too'),
  tier_is_unpriced: z.boolean().describe('The tier has no known rates, so the lines have the standard ones'),
  lacks_modalities: z
    .boolean()
    .describe('The model also makes costlier images or speech, and the span has no count of them'),
  is_cache_hit: z.boolean().describe("The answer came from a gateway's cache, and cost nothing"),
  usage_details: z.partialRecord(z.enum(UNIT_NAMES), z.number()).describe('The counts besides the five token counts'),
  rates: z.partialRecord(z.enum(UNIT_NAMES), z.number()).describe('Those of the lines, and others of the model'),
  lines: z.array(CostLine).describe('They add up to cost_usd. Empty for a reported cost'),
});
export type CostBreakdown = z.infer<typeof CostBreakdown>;

/** The whole row, with typed values and with the content in one shape for every dialect. */
export const SpanDetail = Span.extend({
  input: Text,
  output: Text,
  cost_breakdown: CostBreakdown.nullable().describe('With the rates in force when the span was priced'),
  attributes: JsonObject,
  resource: JsonObject,
  scope_attributes: JsonObject,
  trace_state: z.string(),
  flags: Count,
  events: z.array(z.object({ time: Time, name: z.string(), attributes: JsonObject, dropped_attributes_count: Count })),
  links: z.array(
    z.object({
      trace_id: z.string(),
      span_id: z.string(),
      trace_state: z.string(),
      flags: Count,
      attributes: JsonObject,
      dropped_attributes_count: Count,
    }),
  ),
  dropped_attributes_count: Count,
  dropped_events_count: Count,
  dropped_links_count: Count,
  input_messages: z.array(Message),
  output_messages: z.array(Message),
  documents: z.array(z.object({ id: Text, content: Text, score: Amount, metadata: AnyJson })),
  model_parameters: JsonObject,
  tool_definitions: z.array(z.object({ name: z.string(), description: Text, parameters: AnyJson })),
  errors: z.array(z.object({ type: Text, message: Text, stacktrace: Text })),
  logs: z.array(SpanLog),
  logs_truncated: z.boolean().describe('The span has more log records than are shown; the logs view has them all'),
  scores: z.array(Score),
});
export type SpanDetail = z.infer<typeof SpanDetail>;

export const getSpan = defineRoute({
  method: 'GET',
  path: '/traces/:trace_id/spans/:span_id',
  scope: 'read',
  readsContent: true,
  summary: 'Get a span with its content',
  params: z.object({ trace_id: TraceId, span_id: SpanId }),
  response: SpanDetail,
});

export const listSpans = defineRoute({
  method: 'GET',
  path: '/spans',
  scope: 'read',
  readsContent: true,
  summary: 'List spans',
  query: z.strictObject({
    ...spanFilterFields,
    ...pageFields,
    sort: sortParam('start_time'),
    q: SearchText.optional(),
  }),
  response: pageOf(Span),
});

export const SearchHit = Span.extend({
  /** The first match, with the text around it. */
  snippet: z.object({
    field: z.enum(['input', 'output', 'system']),
    before: z.string(),
    match: z.string(),
    after: z.string(),
  }),
});
export type SearchHit = z.infer<typeof SearchHit>;

export const searchSpans = defineRoute({
  method: 'GET',
  path: '/search',
  scope: 'read',
  readsContent: true,
  summary: 'Search inputs, outputs and system instructions',
  description: 'A page can be short, or empty, when the scan runs out of time. Go on while next_cursor is set.',
  query: z.strictObject({ ...spanFilterFields, ...pageFields, q: SearchText }),
  response: pageOf(SearchHit),
});
