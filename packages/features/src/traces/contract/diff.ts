import { Amount, Count, defineRoute, TraceId } from '@spanhouse/model/api';
import { z } from 'zod';
import { SpansTruncated, sliceFields, Trace, TraceSpan } from './traces.ts';

/** b minus a. Null when either is unknown. */
export const Delta = z.object({ duration_ms: Amount, input_tokens: Amount, output_tokens: Amount, cost_usd: Amount });
export type Delta = z.infer<typeof Delta>;

/** The pieces that are not `added` make up a's text, and those that are not `removed` make up b's. */
export const TextDiff = z.array(z.object({ change: z.enum(['same', 'removed', 'added']), text: z.string() }));
export type TextDiff = z.infer<typeof TextDiff>;

export const DiffStep = z.object({
  change: z.enum(['same', 'changed', 'removed', 'added']).describe('removed is only in a, and added only in b'),
  depth: Count,
  a: TraceSpan.nullable(),
  b: TraceSpan.nullable(),
  changed_fields: z.array(z.enum(['status', 'model', 'prompt_version', 'input', 'output'])),
  input_diff: TextDiff.nullable().describe('Null when the inputs are equal, or past the limit on text'),
  output_diff: TextDiff.nullable(),
  delta: Delta.nullable().describe('Over the span and those below it'),
});
export type DiffStep = z.infer<typeof DiffStep>;

export const TraceDiff = z.object({
  a: Trace,
  b: Trace,
  delta: Delta,
  diverges_at: Count.nullable().describe('The position in steps of the first that only one trace has'),
  steps: z.array(DiffStep).describe('In tree order'),
  truncated: z.boolean().describe('Some changed texts are cut short or have no diff'),
  spans_truncated: SpansTruncated,
});
export type TraceDiff = z.infer<typeof TraceDiff>;

export const diffTraces = defineRoute({
  method: 'GET',
  path: '/diff',
  scope: 'read',
  readsContent: true,
  summary: 'Compare two traces',
  query: z.strictObject({ a: TraceId, b: TraceId }),
  response: TraceDiff,
});

export const TraceChanges = TraceDiff.omit({ diverges_at: true }).extend({
  matched: Count.describe('The steps that differ, before offset and limit'),
});
export type TraceChanges = z.infer<typeof TraceChanges>;

export const listTraceChanges = defineRoute({
  method: 'GET',
  path: '/diff/changes',
  scope: 'read',
  readsContent: true,
  summary: 'Compare two traces, and get only the steps that differ',
  query: z.strictObject({ a: TraceId, b: TraceId, ...sliceFields }),
  response: TraceChanges,
});
