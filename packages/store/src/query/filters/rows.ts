import { type Filters, SPAN_COLUMN_FILTERS, type SpanFilters, TRACE_COUNTS } from '@spanhouse/model/api';
import type { ProjectReader } from '../project-reader.ts';
import { allOf, given, instant, inWindow, raw, type Sql, sql, type Window } from '../sql.ts';
import { attributeHolds, between, equalities, type FilterContext, hasAny, ranges, scored } from './conditions.ts';
import { contentMatches } from './text-search.ts';

export type TraceFilters = Filters & { q?: string; models?: string[] };

const counts = (filters: Filters): Sql[] =>
  TRACE_COUNTS.flatMap((count) => between(raw(count), filters[`min_${count}`], filters[`max_${count}`]));

/** For the spans or calls of a window: that their trace passes the filters on counts. False when there are none. */
export function inTraceWithCounts(reader: ProjectReader, filters: Filters, { since, until }: Window): Sql | false {
  const conditions = counts(filters);
  if (conditions.length === 0) return false;
  const traces = allOf(inWindow({ until }), since !== undefined && sql`end_time >= ${instant(since)}`, ...conditions);
  return sql`trace_id GLOBAL IN (SELECT trace_id FROM ${reader.from('traces', traces)})`;
}

/** The condition on `spans`. */
export const spansWhere = (context: FilterContext, filters: SpanFilters & { q?: string }, window: Window): Sql =>
  allOf(
    inWindow(window),
    ...equalities(filters, SPAN_COLUMN_FILTERS),
    hasAny('tags', filters.tags, filters.tag),
    ...ranges(filters),
    inTraceWithCounts(context.reader, filters, window),
    ...scored(context.reader, filters.score, 'span'),
    ...(filters.attribute ?? []).map((condition) => attributeHolds(context, condition)),
    filters.q !== undefined && contentMatches(context.mapper, filters.q),
  );

/** From the first start to the last end of the traces that pass `condition`: where all their spans start. */
export async function timeRangeOf(reader: ProjectReader, condition: Sql): Promise<Window | null> {
  const [timeRange] = await reader.rows<{ since: string; last: string }>(sql`
    SELECT toString(toUnixTimestamp64Nano(min(start_time))) AS since, toString(toUnixTimestamp64Nano(max(end_time))) AS last
    FROM ${reader.from('traces', condition)} HAVING count() > 0`);
  return timeRange ? { since: BigInt(timeRange.since), until: BigInt(timeRange.last) + 1n } : null;
}

/** The condition on `traces`, or null when no trace can pass. `bounds` is a cheap condition, such as a window. */
export async function tracesWhere(context: FilterContext, filters: TraceFilters, bounds: Sql): Promise<Sql | null> {
  const { reader } = context;
  const onTrace = given([
    ...equalities(filters, ['trace_id', 'name', 'status', 'state', 'service', 'environment', 'session_id', 'user_id']),
    hasAny('models', filters.model, filters.models),
    hasAny('model_families', filters.model_family),
    hasAny('providers', filters.provider),
    hasAny('tools', filters.tool_name),
    hasAny('agents', filters.agent_name),
    hasAny('prompts', filters.prompt_name),
    hasAny('tags', filters.tags, filters.tag),
    ...ranges(filters),
    ...counts(filters),
    ...scored(reader, filters.score, 'trace'),
  ]);
  const onSpans = given([
    ...equalities(filters, ['type', 'release']),
    filters.prompt_version && allOf(...equalities(filters, ['prompt_name', 'prompt_version'])),
    ...(filters.attribute ?? []).map((condition) => attributeHolds(context, condition)),
    filters.q !== undefined && contentMatches(context.mapper, filters.q),
  ]);
  const candidates = allOf(bounds, ...onTrace);
  if (onSpans.length === 0) return candidates;

  // A trace that starts in the window can have spans that start long after it.
  const timeRange = await timeRangeOf(reader, candidates);
  if (!timeRange) return null;
  const amongCandidates =
    onTrace.length > 0 && sql`trace_id GLOBAL IN (SELECT trace_id FROM ${reader.from('traces', candidates)})`;
  return allOf(
    candidates,
    ...onSpans.map(
      (condition) => sql`trace_id GLOBAL IN (
        SELECT trace_id FROM ${reader.from('spans', allOf(inWindow(timeRange), amongCandidates, condition))})`,
    ),
  );
}
