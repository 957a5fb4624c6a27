import type { SpanFilters } from '@spanhouse/model/api';
import { NS_PER_SECOND, type Page, type Parsed } from '@spanhouse/model/api';
import { atTimes, locatedRows, UNPACKED } from '@spanhouse/store';
import type { FilterContext, ProjectReader } from '@spanhouse/store/query';
import {
  allOf,
  columnsOf,
  inWindow,
  type PageRequest,
  pagingOf,
  type RowKey,
  raw,
  type Sql,
  scanKeys,
  snippetColumn,
  spansWhere,
  sql,
  strings,
  tidySnippet,
  tracesWhere,
} from '@spanhouse/store/query';
import { type ListedTrace, type listTraces, type SearchHit, Span, type searchSpans, Trace } from './contract.ts';

const TRACE_ID_LENGTH = 32;

export const TRACE_LIST = {
  view: 'traces',
  bucketSeconds: 3600,
  bucket: sql`toStartOfHour(start_time)`,
  id: sql`toString(trace_id)`,
} as const;

export const SPAN_LIST = {
  view: 'spans',
  bucketSeconds: 300,
  bucket: sql`toStartOfFiveMinutes(start_time)`,
  id: sql`concat(trace_id, span_id)`,
} as const;

/** Reads chosen rows through the sort key, in the order of `keys`. */
export async function readRows<Row extends { trace_id: string; span_id?: string }>(
  reader: ProjectReader,
  list: typeof TRACE_LIST | typeof SPAN_LIST,
  keys: readonly Pick<RowKey, 'bucket' | 'position_id'>[],
  columns: Sql,
): Promise<Row[]> {
  if (keys.length === 0) return [];
  const ids = keys.map((key) => key.position_id);
  const traceIds = [...new Set(ids.map((id) => id.slice(0, TRACE_ID_LENGTH)))];
  const chosen = sql`${atTimes(
    list.bucket,
    keys.map((key) => key.bucket),
  )}
      AND trace_id IN ${strings(traceIds)} AND ${list.id} IN ${strings(ids)}`;
  const since = BigInt(Math.min(...keys.map((key) => key.bucket))) * NS_PER_SECOND;
  const source = reader.from(list.view, allOf(inWindow({ since }), chosen));
  const rows = await reader.about(traceIds).rows<Row>(sql`SELECT ${columns} FROM ${source}`);
  const byId = new Map(rows.map((row) => [row.trace_id + (row.span_id ?? ''), row]));
  return [...new Set(ids)].flatMap((id) => byId.get(id) ?? []);
}

/** Logfire names a span by a template, and sends the filled-in name as an attribute. */
async function withDisplayNames(reader: ProjectReader, traces: Trace[]): Promise<ListedTrace[]> {
  const templated = traces.filter(({ name }) => /\{.+\}/.test(name));
  if (templated.length === 0) return traces;
  const traceIds = templated.map((trace) => trace.trace_id);
  const roots = sql`span_id IN ${strings(templated.map((trace) => trace.root_span_id))}`;
  const source = reader.from('span_rows', allOf(locatedRows(await reader.locate(traceIds)), roots));
  const rows = await reader.about(traceIds).rows<{ id: string; shown: string }>(sql`
    SELECT concat(trace_id, span_id) AS id, ${raw(UNPACKED.display_name)} AS shown FROM ${source} ORDER BY version`);
  const names = new Map(rows.map(({ id, shown }) => [id, shown || undefined]));
  return traces.map((trace) => ({ ...trace, display_name: names.get(trace.trace_id + trace.root_span_id) }));
}

export async function readTraces(
  context: FilterContext,
  query: Parsed<typeof listTraces, 'query'>,
): Promise<Page<ListedTrace>> {
  const { reader } = context;
  const { data, next_cursor } = await scanKeys(
    reader,
    {
      ...TRACE_LIST,
      where: (window) => tracesWhere(context, query, inWindow(window)),
      isSearch: query.q !== undefined,
      isLookup: Boolean(query.trace_id ?? query.session_id),
    },
    pagingOf(query),
  );
  const traces = await readRows<Trace>(reader, TRACE_LIST, data, columnsOf(Trace));
  return { data: await withDisplayNames(reader, traces), next_cursor };
}

export async function readSpans<Row extends Span = Span>(
  context: FilterContext,
  query: SpanFilters & { q?: string } & PageRequest,
  columns = columnsOf(Span),
): Promise<Page<Row>> {
  const { reader } = context;
  const { data, next_cursor } = await scanKeys(
    reader,
    {
      ...SPAN_LIST,
      where: async (window) => spansWhere(context, query, window),
      isSearch: query.q !== undefined,
      isLookup: Boolean(query.trace_id),
    },
    pagingOf(query),
  );
  return { data: await readRows<Row>(reader, SPAN_LIST, data, columns), next_cursor };
}

export async function readSearchHits(
  context: FilterContext,
  query: Parsed<typeof searchSpans, 'query'>,
): Promise<Page<SearchHit>> {
  const columns = sql`${columnsOf(Span)}, ${snippetColumn(context.mapper, query.q)}`;
  const { data, next_cursor } = await readSpans<SearchHit>(context, { ...query, sort: 'start_time' }, columns);
  return { data: data.map((hit) => ({ ...hit, snippet: tidySnippet(hit.snippet, query.q) })), next_cursor };
}
