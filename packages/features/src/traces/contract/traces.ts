import { SPAN_STATES, SPAN_TYPES } from '@spanhouse/model';
import {
  Amount,
  ApiError,
  anyOf,
  Count,
  defineRoute,
  filterFields,
  numberParam,
  pageFields,
  pageOf,
  SearchText,
  SpanId,
  sortParam,
  Text,
  Time,
  TRACE_COUNTS,
  TraceId,
  Usage,
} from '@spanhouse/model/api';
import { z } from 'zod';
import { Score } from '../../scores/contract.ts';
import { Span } from './spans.ts';

const names = z.array(z.string());

/** A row of the `traces` view. */
export const Trace = z.object({
  project: z.string(),
  trace_id: z.string(),
  root_span_id: z.string(),
  name: z.string(),
  status: z.enum(['ok', 'error']),
  state: z.enum(SPAN_STATES).describe('running if any span is, else abandoned if any is, else ended'),
  start_time: Time,
  end_time: Time,
  duration_ms: z.number(),
  span_count: Count,
  error_count: Count,
  llm_calls: Count,
  tool_calls: Count,
  retrieval_calls: Count,
  ...Usage.shape,
  unpriced_calls: Count,
  partial_calls: Count.describe('Calls whose cost is partial'),
  models: names,
  model_families: names,
  providers: names,
  tools: names,
  agents: names,
  prompts: names,
  service: Text,
  environment: Text,
  session_id: Text,
  user_id: Text,
  tags: names,
  input_preview: Text,
  output_preview: Text,
});
export type Trace = z.infer<typeof Trace>;

export const ListedTrace = Trace.extend({
  display_name: z.string().optional().describe('The name filled in, only where it is a template'),
});
export type ListedTrace = z.infer<typeof ListedTrace>;

export const listTraces = defineRoute({
  method: 'GET',
  path: '/traces',
  scope: 'read',
  readsContent: true,
  summary: 'List traces',
  description:
    'A filter on something that only spans have keeps the traces with such a span. With q, a page can be short, ' +
    'or empty, when the scan runs out of time. Go on while next_cursor is set.',
  query: z.strictObject({
    ...filterFields,
    ...pageFields,
    models: anyOf.describe('The same as model'),
    sort: sortParam('start_time', TRACE_COUNTS),
    starred: z.enum(['true']).optional().describe('Only starred traces. It needs the second store'),
    q: SearchText.optional(),
  }),
  response: pageOf(ListedTrace),
});

/**
 * Why a span's usage is not in the totals under its own name.
 * - `duplicate`: `span_id` describes the same call, and stands for it. It is null for a span in another trace.
 * - `wraps_calls`: it is a model span around several calls, which count instead.
 * - `rolled_up`: it repeats the usage of spans below it.
 * - `lent`: the call `span_id` below it reported no usage, and counts with this span's.
 */
export const NotCounted = z.object({
  reason: z.enum(['duplicate', 'wraps_calls', 'rolled_up', 'lent']),
  span_id: Text,
});
export type NotCounted = z.infer<typeof NotCounted>;

export const TraceSpan = Span.extend({
  display_name: z.string().describe('The name, filled in where it is a template'),
  depth: Count,
  orphan: z.boolean().describe('Its parent is missing, or is its own descendant'),
  counted: z.boolean().describe('It stands for a row of llm_calls'),
  not_counted: NotCounted.nullable().describe('Null when it is counted, or has nothing to count'),
  unpriced: z.boolean().describe('It is counted and has usage, but its model has no price'),
  own_duration_ms: z.number().describe('The time in which none of its children ran'),
  subtree_duration_ms: z.number().describe('From the first start to the last end of it and the spans below'),
  own_cost_usd: Amount.describe('What it adds to the cost of the trace'),
  subtree_cost_usd: Amount,
  subtree_input_tokens: Amount,
  subtree_output_tokens: Amount,
});
export type TraceSpan = z.infer<typeof TraceSpan>;

/** Of a trace with more, the earliest are served. */
export const MAX_SERVED_SPANS = 120_000;
export const SpansTruncated = z.boolean().describe(`Only the earliest ${MAX_SERVED_SPANS} spans of a trace were read`);

export const TraceDetail = Trace.extend({
  scores: z.array(Score).describe('On the trace and on its spans'),
  spans: z.array(TraceSpan).describe('In tree order'),
  spans_truncated: SpansTruncated,
});
export type TraceDetail = z.infer<typeof TraceDetail>;

export const getTrace = defineRoute({
  method: 'GET',
  path: '/traces/:trace_id',
  scope: 'read',
  readsContent: true,
  summary: 'Get a trace with its tree of spans',
  params: z.object({ trace_id: TraceId }),
  response: TraceDetail,
});

/** A stretch of a list that is worked out whole for each request. */
export const sliceFields = {
  offset: numberParam(z.int().min(0)).default(0),
  limit: numberParam(z.int().min(1).max(1000)).default(100),
};

export const TraceOutline = TraceDetail.extend({
  matched: Count.describe('The spans that were selected, before offset and limit'),
  failed: z.array(TraceSpan).describe('The first five errors with no error below them'),
  slowest: z.array(TraceSpan).describe('Five, by own_duration_ms'),
  costliest: z.array(TraceSpan).describe('Five, by own_cost_usd'),
});
export type TraceOutline = z.infer<typeof TraceOutline>;

export const getTraceOutline = defineRoute({
  method: 'GET',
  path: '/traces/:trace_id/outline',
  scope: 'read',
  readsContent: true,
  summary: "Get a part of a trace's tree, and the spans that stand out",
  params: z.object({ trace_id: TraceId }),
  query: z.strictObject({
    span_id: SpanId.optional().describe('Only this span and those below it'),
    max_depth: numberParam(z.int().min(0)).optional().describe('The most levels below the root, or below span_id'),
    status: z.enum(['error']).optional(),
    ...sliceFields,
  }),
  response: TraceOutline,
});

/** The spans of one type and name, under one agent. */
export const GraphNode = z.object({
  id: z.string(),
  name: z.string(),
  type: z.enum(SPAN_TYPES),
  agent_name: Text,
  count: Count,
  error_count: Count,
  status: z.enum(['ok', 'error']),
  duration_ms: z.number().describe('The sum over its spans'),
  input_tokens: Amount,
  output_tokens: Amount,
  cost_usd: Amount.describe('Of its own calls, so the nodes add up to the trace'),
  span_ids: names,
});
export type GraphNode = z.infer<typeof GraphNode>;

/** `child` leads from a step to one that it began with, and `next` to the step that followed under the same parent. */
export const GraphEdge = z.object({ from: z.string(), to: z.string(), kind: z.enum(['child', 'next']), count: Count });
export type GraphEdge = z.infer<typeof GraphEdge>;

export const TraceGraph = z.object({
  nodes: z.array(GraphNode),
  edges: z.array(GraphEdge),
  spans_truncated: SpansTruncated,
});
export type TraceGraph = z.infer<typeof TraceGraph>;

export const getTraceGraph = defineRoute({
  method: 'GET',
  path: '/traces/:trace_id/graph',
  scope: 'read',
  readsContent: true,
  summary: 'Get the agent graph of a trace',
  params: z.object({ trace_id: TraceId }),
  response: TraceGraph,
});

/** The data of each server-sent event, by the event's name. A trace is sent again whenever it changes. */
export const TailEvents = z.object({
  ready: z.object({}),
  trace: Trace,
  span: Span,
  /** More arrived than the stream carries; list to catch up. */
  gap: z.object({}),
  /** The last event of a stream that failed. */
  error: ApiError,
});
export type TailEvents = z.infer<typeof TailEvents>;

export const tail = defineRoute({
  method: 'GET',
  path: '/tail',
  scope: 'read',
  readsContent: true,
  summary: 'Follow a project or a trace, as server-sent events',
  description:
    'Sends ready, then a trace event for each new or changed trace that passes the filters. With trace_id it also ' +
    'sends span events, starting with the spans already stored. The schema gives the data of each event.',
  query: z.strictObject(filterFields).omit({ since: true, until: true }),
  response: TailEvents,
  contentType: 'text/event-stream',
});
