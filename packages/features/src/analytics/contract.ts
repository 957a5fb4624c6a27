import {
  Amount,
  Count,
  defineRoute,
  filterFields,
  Interval,
  numberParam,
  parsedText,
  repeated,
  Text,
  Time,
  Usage,
  windowFields,
} from '@spanhouse/model/api';
import { z } from 'zod';

/** What rows can be grouped by, and what facets list the values of. */
export const DIMENSIONS = [
  'name',
  'status',
  'type',
  'model',
  'model_family',
  'provider',
  'tool_name',
  'agent_name',
  'service',
  'environment',
  'session_id',
  'user_id',
  'prompt_name',
  'prompt_version',
] as const;
export type Dimension = (typeof DIMENSIONS)[number];

export const ATTRIBUTE_PREFIX = 'attribute:';
export type GroupBy = Dimension | `attribute:${string}`;

const GroupBy = parsedText(`one of ${DIMENSIONS.join(', ')}, or attribute:KEY`, (text) =>
  DIMENSIONS.includes(text as Dimension) || /^attribute:./s.test(text) ? (text as GroupBy) : null,
);

export const ROW_KINDS = ['llm_calls', 'spans', 'traces'] as const;
export type RowKind = (typeof ROW_KINDS)[number];

const Percentiles = z.object({ p50: Amount, p95: Amount, p99: Amount });

export const AnalyticsRow = z.object({
  bucket: Time.nullable().describe('The start of the interval; null without one. Empty buckets are left out'),
  group: z.record(z.string(), Text).describe('The value of each group_by'),
  count: Count,
  error_count: Count.describe('The rows counted that failed'),
  error_rate: Amount,
  llm_calls: Count,
  ...Usage.shape,
  unpriced_calls: Count,
  partial_calls: Count,
  cache_hit_rate: Amount.describe('Cache reads over input tokens'),
  duration_ms: Percentiles,
  ttft_ms: Percentiles,
});
export type AnalyticsRow = z.infer<typeof AnalyticsRow>;

export const getAnalytics = defineRoute({
  method: 'GET',
  path: '/analytics',
  scope: 'read',
  summary: 'Counts, errors, tokens, cost and latency, by group and over time',
  description: 'Tokens and cost count each model call once, whatever is counted and however it is grouped.',
  query: z.strictObject({
    ...filterFields,
    of: z
      .enum(ROW_KINDS)
      .optional()
      .describe('What to count and time. By default spans when name, type or tool_name is used, else llm_calls'),
    group_by: repeated(GroupBy, 3),
    interval: Interval.optional(),
    sort: z.enum(['count', 'cost_usd', 'tokens', 'error_count']).default('count').describe('Ranks the groups'),
    limit: numberParam(z.int().min(1).max(1000)).default(100).describe('The most groups'),
  }),
  response: z.object({
    of: z.enum(ROW_KINDS),
    data: z.array(AnalyticsRow).describe('By bucket, then by rank'),
    truncated: z.boolean().describe('There are more groups than limit'),
  }),
});

export const FACETS = [...DIMENSIONS, 'tags', 'attribute', 'score'] as const;
export type Facet = (typeof FACETS)[number];

export const FacetValue = z.object({ value: z.string(), count: Count });
export type FacetValue = z.infer<typeof FacetValue>;

export const getFacets = defineRoute({
  method: 'GET',
  path: '/facets',
  scope: 'read',
  summary: 'The commonest values of each filter',
  description: 'The values of attribute are keys, and those of score are names.',
  query: z.strictObject({
    ...windowFields,
    of: z.enum(['traces', 'spans']).default('traces').describe('The list that the values are for'),
    field: repeated(z.enum(FACETS)).describe(
      'By default all but attribute, and for traces but type and prompt_version too',
    ),
    contains: z.string().max(256).optional().describe('Only values with this text, in any letter case'),
    limit: numberParam(z.int().min(1).max(1000)).default(50).describe('The most values of each field'),
  }),
  response: z.object({ data: z.partialRecord(z.enum(FACETS), z.array(FacetValue)) }),
});
