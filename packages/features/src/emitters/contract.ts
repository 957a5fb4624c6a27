import { SPAN_TYPES } from '@spanhouse/model';
import { Amount, Count, defineRoute, Time, windowFields } from '@spanhouse/model/api';
import { z } from 'zod';

/** In the order in which an emitter's findings are listed. */
export const FINDING_CODES = [
  'call_in_two_traces',
  'unknown_dialect',
  'no_usage',
  'no_model',
  'no_price',
  'partial_price',
  'no_cache_counts',
  'input_is_guess',
  'dropped_attributes',
  'missing_parents',
  'no_content',
] as const;
export type FindingCode = (typeof FINDING_CODES)[number];

export const Finding = z.object({
  code: z.enum(FINDING_CODES),
  count: Count.describe('The calls or spans that it is about'),
  message: z.string(),
  remedy: z.string().describe('Settings and commands are in backticks'),
  affects_cost: z.boolean(),
  example_trace_id: z.string(),
  example_span_id: z.string(),
});
export type Finding = z.infer<typeof Finding>;

export const Emitter = z.object({
  scope_name: z.string(),
  scope_version: z.string(),
  span_count: Count,
  spans_by_type: z.partialRecord(z.enum(SPAN_TYPES), Count),
  llm_calls: Count.describe('The counted calls that one of its spans stands for'),
  cost_usd: Amount,
  models: z.array(z.string()).describe('Of those calls; up to 50'),
  services: z.array(z.string()).describe('Up to 50'),
  last_seen: Time,
  findings: z.array(Finding),
});
export type Emitter = z.infer<typeof Emitter>;

export const listEmitters = defineRoute({
  method: 'GET',
  path: '/emitters',
  scope: 'read',
  summary: 'List each instrumentation library and release, with what it sends and what may be wrong with that',
  query: z.strictObject(windowFields),
  response: z.object({
    data: z.array(Emitter).describe('The most spans first'),
    truncated: z.boolean().describe('Past 500 emitters or 10,000 models, the rarest are left out'),
    sample: z
      .object({ since: Time, span_count: Count, codes: z.array(z.enum(FINDING_CODES)) })
      .nullable()
      .describe('The findings with these codes were sought only in the latest spans. Null when all were examined'),
  }),
});
