import { RequestError } from '@spanhouse/model';
import type { Filters } from '@spanhouse/model/api';
import {
  allOf,
  attributeHolds,
  attributeValue,
  contentMatches,
  equalities,
  type FilterContext,
  given,
  hasAny,
  hasAttribute,
  IS_UNPRICED,
  instant,
  inTraceWithCounts,
  inWindow,
  joined,
  ranges,
  raw,
  SPAN_KEY,
  type Sql,
  scored,
  spansWhere,
  sql,
  timeRangeOf,
  tracesWhere,
  USAGE_COLUMNS,
} from '@spanhouse/store/query';
import { CALL_COLUMNS } from '../traces/contract.ts';
import { ATTRIBUTE_PREFIX, type GroupBy, type RowKind } from './contract.ts';

/*
 * Each source gives one row per thing counted, with `trace_id`, `start_time`, `status`, `state`, `duration_ms`, `ttft_ms`, `llm_calls`,
 * `unpriced_calls`, `partial_calls`, the usage columns, and its groups as the array `grouped`. Usage never comes from
 * `spans`. Calls have their `span_id` too.
 */
type Source = (context: FilterContext, filters: Filters & { q?: string }, groups: readonly GroupBy[]) => Promise<Sql>;

const TRACE_COLUMNS: readonly string[] = ['name', 'status', 'service', 'environment', 'session_id', 'user_id'];

const usageOf = (alias: string): Sql =>
  raw(USAGE_COLUMNS.map((column) => `${alias}.${column} AS ${column}`).join(', '));
const CALL_FIGURES = sql`${IS_UNPRICED} AS unpriced_calls, toUInt8(ifNull(c.cost_is_partial, false)) AS partial_calls, ${usageOf('c')}`;
const attributeKeyOf = (group: GroupBy): string | null =>
  group.startsWith(ATTRIBUTE_PREFIX) ? group.slice(ATTRIBUTE_PREFIX.length) : null;
const asGroups = (values: Sql[]): Sql =>
  sql`CAST([${joined(values.map((value) => sql`toString(${value})`))}], 'Array(Nullable(String))') AS grouped`;

function spanValue(context: FilterContext, group: GroupBy): Sql {
  const key = attributeKeyOf(group);
  return key === null ? raw(group) : attributeValue(context, key);
}

/** Joins `value`, as `found` of `alias`, from the earliest of each trace's spans that pass `condition`. */
const joinEarliest = ({ reader }: FilterContext, alias: Sql, value: Sql, condition: Sql, traceId: Sql): Sql => sql`
  GLOBAL ANY LEFT JOIN (
    SELECT trace_id AS of_trace, argMin(${value}, (start_time, span_id)) AS found FROM ${reader.from('spans', condition)} GROUP BY trace_id) AS ${alias} ON ${alias}.of_trace = ${traceId}`;

/** Leaves out the inner span of a tool call that both a client and a server trace. */
const isOutermostTool = ({ reader }: FilterContext, filters: Filters): Sql => sql`
  type != 'tool' OR sipHash64(trace_id, ifNull(parent_span_id, ''), ifNull(tool_name, '')) GLOBAL NOT IN (
    SELECT sipHash64(trace_id, toString(span_id), ifNull(tool_name, ''))
    FROM ${reader.from('spans', allOf(inWindow(filters), sql`type = 'tool'`))})`;

const spans: Source = async (context, filters, groups) => {
  const { reader } = context;
  const isByTool = groups.includes('tool_name') || filters.tool_name !== undefined;
  const where = allOf(spansWhere(context, filters, filters), isByTool && isOutermostTool(context, filters));
  return sql`
    SELECT s.trace_id AS trace_id, s.start_time AS start_time, s.status AS status, s.state AS state, s.duration_ms AS duration_ms, s.ttft_ms AS ttft_ms,
      s.grouped AS grouped, c.span_key IS NOT NULL AS llm_calls, ${CALL_FIGURES}
    FROM (
      SELECT ${SPAN_KEY} AS span_key, trace_id, start_time, status, state, duration_ms, ttft_ms,
        ${asGroups(groups.map((group) => spanValue(context, group)))}
      FROM ${reader.from('spans', where)}) AS s
    GLOBAL ANY LEFT JOIN (
      SELECT ${SPAN_KEY} AS span_key, cost_is_partial, ${raw(USAGE_COLUMNS.join(', '))} FROM ${reader.from('llm_calls', allOf(inWindow(filters), ...equalities(filters, ['trace_id', 'type', 'status'])))}) AS c ON c.span_key = s.span_key`;
};

const calls: Source = async (context, filters, groups) => {
  const { reader } = context;
  const { since, until, attribute = [] } = filters;
  const tagged = hasAny('tags', filters.tags, filters.tag);
  const touching = allOf(inWindow({ until }), since !== undefined && sql`end_time >= ${instant(since)}`);
  const needsTraces = attribute.length > 0 || groups.some(attributeKeyOf);
  const timeRange = (needsTraces && (await timeRangeOf(reader, touching))) || filters;

  const isCall = sql`${SPAN_KEY} GLOBAL IN (SELECT ${SPAN_KEY} FROM ${reader.from('llm_calls', inWindow(filters))})`;
  const joins: Sql[] = [];
  /** A value of the call's span. Where that lacks the attribute `key`, a span around the calls speaks for it. */
  const fromSpan = (value: Sql, key: string | null): Sql => {
    const own = raw(`own${joins.length}`);
    const hasKey = key !== null && hasAttribute(key);
    joins.push(sql`GLOBAL ANY LEFT JOIN (
      SELECT ${SPAN_KEY} AS span_key, ${value} AS found FROM ${reader.from('spans', allOf(inWindow(filters), hasKey, isCall))}) AS ${own} ON ${own}.span_key = c.span_key`);
    if (!hasKey) return sql`${own}.found`;
    const other = raw(`other${joins.length}`);
    const isOtherSpan = allOf(inWindow(timeRange), sql`type NOT IN ('generation', 'embedding')`, hasKey);
    joins.push(joinEarliest(context, other, value, isOtherSpan, sql`c.trace_id`));
    return sql`if(${own}.span_key IS NULL, ${other}.found, ${own}.found)`;
  };
  const values = groups.map((group) =>
    (CALL_COLUMNS as readonly string[]).includes(group)
      ? raw(`c.${group}`)
      : fromSpan(spanValue(context, group), attributeKeyOf(group)),
  );
  const onSpan = [
    ...equalities(filters, ['name', 'tool_name', 'release']).map((condition) => fromSpan(condition, null)),
    ...attribute.map((condition) => fromSpan(attributeHolds(context, condition), condition.key)),
    filters.q !== undefined && fromSpan(contentMatches(context.mapper, filters.q), null),
  ];
  const onCall = given([
    inWindow(filters),
    ...equalities(filters, CALL_COLUMNS),
    ...ranges(filters),
    inTraceWithCounts(reader, filters, filters),
    ...scored(reader, filters.score, 'trace'),
    tagged && sql`trace_id GLOBAL IN (SELECT trace_id FROM ${reader.from('traces', allOf(touching, tagged))})`,
  ]);
  return sql`
    SELECT c.trace_id AS trace_id, c.span_id AS span_id, c.start_time AS start_time, c.status AS status, c.state AS state, c.duration_ms AS duration_ms, c.ttft_ms AS ttft_ms,
      ${asGroups(values)}, 1 AS llm_calls, ${CALL_FIGURES}
    FROM (SELECT *, ${SPAN_KEY} AS span_key FROM ${reader.from('llm_calls', allOf(...onCall))}) AS c
    ${joined(joins, ' ')} WHERE ${allOf(...onSpan)}`;
};

const traces: Source = async (context, filters, groups) => {
  const { reader } = context;
  const where = (await tracesWhere(context, filters, inWindow(filters))) ?? sql`0`;
  const timeRange = (groups.some(attributeKeyOf) && (await timeRangeOf(reader, inWindow(filters)))) || filters;
  const joins: Sql[] = [];
  const values = groups.map((group) => {
    if (TRACE_COLUMNS.includes(group)) return raw(`t.${group}`);
    const key = attributeKeyOf(group);
    if (key === null) {
      throw new RequestError(
        'bad_request',
        `group_by: a trace can have more than one ${group}; use of=llm_calls or of=spans`,
      );
    }
    const alias = raw(`earliest${joins.length}`);
    joins.push(
      joinEarliest(
        context,
        alias,
        attributeValue(context, key),
        allOf(inWindow(timeRange), hasAttribute(key)),
        sql`t.trace_id`,
      ),
    );
    return sql`${alias}.found`;
  });
  return sql`
    SELECT t.trace_id AS trace_id, t.start_time AS start_time, t.status AS status, t.state AS state, t.duration_ms AS duration_ms,
      CAST(NULL, 'Nullable(Float64)') AS ttft_ms, ${asGroups(values)}, t.llm_calls AS llm_calls,
      t.unpriced_calls AS unpriced_calls, t.partial_calls AS partial_calls, ${usageOf('t')}
    FROM (SELECT * FROM ${reader.from('traces', where)}) AS t ${joined(joins, ' ')}`;
};

export const SOURCES: Record<RowKind, Source> = { spans, llm_calls: calls, traces };
