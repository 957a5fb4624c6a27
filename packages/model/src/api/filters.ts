import { z } from 'zod';
import { COST_SOURCES, SPAN_KINDS, SPAN_STATES, SPAN_STATUSES, SPAN_TYPES } from '../span.ts';
import { anyOf, JsonObject, numberParam, parsedText, repeated, SpanId, TraceId, windowFields } from './fields.ts';

export type Comparison = '=' | '!=' | '<' | '<=' | '>' | '>=';

/** A test of an attribute or a score. Without a comparison it asks only that there is one. */
export interface Condition {
  key: string;
  comparison: Comparison | null;
  value: string;
}

const CONDITION = /^((?:\\.|[^\\=!<>]|!(?!=))+)(?:(!=|<=|>=|=|<|>)(.*))?$/s;

function parseCondition(text: string): Condition | null {
  const [, key, comparison, value = ''] = CONDITION.exec(text) ?? [];
  if (key === undefined) return null;
  if (/[<>]/.test(comparison ?? '') && !(value.trim() && Number.isFinite(Number(value)))) return null;
  return { key: key.replace(/\\(.)/gs, '$1'), comparison: (comparison as Comparison) ?? null, value };
}

const conditions = repeated(
  parsedText('NAME, NAME=VALUE, NAME!=VALUE, or NAME with <, <=, > or >= and a number', parseCondition),
  10,
);
const bound = numberParam(z.number().min(0)).optional();

export const SearchText = z
  .string()
  .min(1)
  .max(500)
  .describe('Text in an input, an output or system instructions, in any letter case');

/** Filters on the totals of a row. Both ends are included, and tokens are input plus output. */
export const rangeFields = {
  min_duration_ms: bound,
  max_duration_ms: bound,
  min_cost_usd: bound,
  max_cost_usd: bound,
  min_tokens: bound,
  max_tokens: bound,
};

/** The columns of a trace that count its spans. */
export const TRACE_COUNTS = ['span_count', 'llm_calls', 'tool_calls', 'error_count'] as const;

/** Filters on a trace's counts. A span or a call passes when its trace does. */
const countFields = Object.fromEntries(
  TRACE_COUNTS.flatMap((count) => [`min_${count}`, `max_${count}`]).map((name) => [name, bound]),
) as Record<`${'min' | 'max'}_${(typeof TRACE_COUNTS)[number]}`, typeof bound>;

const columnFields = {
  trace_id: repeated(TraceId),
  name: anyOf,
  status: repeated(z.enum(SPAN_STATUSES)),
  state: repeated(z.enum(SPAN_STATES)),
  type: repeated(z.enum(SPAN_TYPES)),
  model: anyOf,
  model_family: anyOf,
  provider: anyOf,
  tool_name: anyOf,
  agent_name: anyOf,
  service: anyOf,
  environment: anyOf,
  release: anyOf,
  session_id: anyOf,
  user_id: anyOf,
  prompt_name: anyOf,
  prompt_version: anyOf,
};

/** What traces, spans and analytics can all be filtered by. A row must pass every filter that is given. */
export const filterFields = {
  ...windowFields,
  ...columnFields,
  tags: anyOf,
  tag: anyOf.describe('The same as tags'),
  /** Of a span or its resource, such as `http.status_code>=500`. Every condition must hold. */
  attribute: conditions,
  /** Such as `helpful=true`, `tone=rude` or `accuracy<0.5`. Every condition must hold. */
  score: conditions,
  ...rangeFields,
  ...countFields,
};

export type Filters = z.output<z.ZodObject<typeof filterFields>>;

const TimelessFilters = z
  .strictObject({ ...filterFields, models: anyOf, q: SearchText.optional() })
  .omit({ since: true, until: true });

/** The trace list's parameters without its window, for what looks again and again. It is kept as it was written. */
export const SavedFilter = JsonObject.superRefine((filter, context) => {
  for (const issue of TimelessFilters.safeParse(filter).error?.issues ?? []) context.addIssue({ ...issue });
}).describe('Parameters of the trace list, other than since and until');
export type SavedFilter = z.infer<typeof SavedFilter>;

export function parseSavedFilter(filter: SavedFilter): Filters & { q?: string } {
  const { models, ...filters } = TimelessFilters.parse(filter);
  return models ? { ...filters, model: [...(filters.model ?? []), ...models] } : filters;
}

const spanColumnFields = {
  span_id: repeated(SpanId),
  parent_span_id: repeated(SpanId),
  kind: repeated(z.enum(SPAN_KINDS)),
  cost_source: repeated(z.enum(COST_SOURCES)),
  operation: anyOf,
  request_model: anyOf,
  response_id: anyOf,
  finish_reason: anyOf,
  tool_call_id: anyOf,
  agent_id: anyOf,
  scope_name: anyOf,
  scope_version: anyOf,
};

export const spanFilterFields = { ...filterFields, ...spanColumnFields };
export type SpanFilters = z.output<z.ZodObject<typeof spanFilterFields>>;

/** The filters of a span list that are named after a column, and compared with it. */
export const SPAN_COLUMN_FILTERS = Object.keys({ ...columnFields, ...spanColumnFields }) as (
  | keyof typeof columnFields
  | keyof typeof spanColumnFields
)[];

const SORT_COLUMNS = { time: 'start_time', duration: 'duration_ms', cost: 'cost_usd' } as const;
export const SORTS = ['start_time', 'duration_ms', 'cost_usd', 'tokens'] as const;
export type Sort = (typeof SORTS)[number];

/** The usual sorts, their short names, and a list's own. */
export function sortParam<const Own extends string = never>(
  fallback: NoInfer<Sort | Own>,
  own: readonly Own[] = [],
): z.ZodType<Sort | Own, Sort | Own | keyof typeof SORT_COLUMNS | undefined> {
  const names: string[] = [...SORTS, ...own, ...Object.keys(SORT_COLUMNS)];
  return z
    .enum(names)
    .default(fallback)
    .transform((name) => SORT_COLUMNS[name as keyof typeof SORT_COLUMNS] ?? name) as never;
}
