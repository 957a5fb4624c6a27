import { type Filters, type listSpans, type Parsed, SPAN_COLUMN_FILTERS } from '@spanhouse/model/api';
import type { ProjectReader } from '../project-reader.ts';
import { allOf, given, type Sql, sql, type Window, within } from '../sql.ts';
import { attributeHolds, equalities, type FilterContext, hasAny, ranges, scored } from './conditions.ts';
import { contentMatches } from './text-search.ts';

export type SpanFilters = Partial<Parsed<typeof listSpans, 'query'>>;
export type TraceFilters = Filters & { q?: string; models?: string[] };

/** The condition on `spans`. */
export const spansWhere = (context: FilterContext, filters: Omit<SpanFilters, 'sort'>, window: Window): Sql =>
  allOf(
    within(window),
    ...equalities(filters, SPAN_COLUMN_FILTERS),
    hasAny('tags', filters.tags, filters.tag),
    ...ranges(filters),
    ...scored(context.reader, filters.score, 'span'),
    ...(filters.attribute ?? []).map((condition) => attributeHolds(context, condition)),
    filters.q !== undefined && contentMatches(filters.q),
  );

/** From the first start to the last end of the traces that pass `condition`: where all their spans start. */
export async function reachOf(reader: ProjectReader, condition: Sql): Promise<Window | null> {
  const [reach] = await reader.rows<{ since: string; last: string }>(sql`
    SELECT toString(toUnixTimestamp64Nano(min(start_time))) AS since, toString(toUnixTimestamp64Nano(max(end_time))) AS last
    FROM ${reader.from('traces', condition)} HAVING count() > 0`);
  return reach ? { since: BigInt(reach.since), until: BigInt(reach.last) + 1n } : null;
}

/** The condition on `traces`, or null when no trace can pass. `bounds` is a cheap condition, such as a window. */
export async function tracesWhere(context: FilterContext, filters: TraceFilters, bounds: Sql): Promise<Sql | null> {
  const { reader } = context;
  const onTrace = given([
    ...equalities(filters, ['trace_id', 'name', 'status', 'service', 'environment', 'session_id', 'user_id']),
    hasAny('models', filters.model, filters.models),
    hasAny('model_families', filters.model_family),
    hasAny('providers', filters.provider),
    hasAny('tools', filters.tool_name),
    hasAny('agents', filters.agent_name),
    hasAny('prompts', filters.prompt_name),
    hasAny('tags', filters.tags, filters.tag),
    ...ranges(filters),
    ...scored(reader, filters.score, 'trace'),
  ]);
  const onSpans = given([
    ...equalities(filters, ['type', 'release']),
    filters.prompt_version && allOf(...equalities(filters, ['prompt_name', 'prompt_version'])),
    ...(filters.attribute ?? []).map((condition) => attributeHolds(context, condition)),
    filters.q !== undefined && contentMatches(filters.q),
  ]);
  const candidates = allOf(bounds, ...onTrace);
  if (onSpans.length === 0) return candidates;

  // A trace that starts in the window can have spans that start long after it.
  const reach = await reachOf(reader, candidates);
  if (!reach) return null;
  const amongCandidates =
    onTrace.length > 0 && sql`trace_id GLOBAL IN (SELECT trace_id FROM ${reader.from('traces', candidates)})`;
  return allOf(
    candidates,
    ...onSpans.map(
      (condition) => sql`trace_id GLOBAL IN (
        SELECT trace_id FROM ${reader.from('spans', allOf(within(reach), amongCandidates, condition))})`,
    ),
  );
}
