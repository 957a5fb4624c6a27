import { isOpen, RequestError, SPAN_KINDS, type SpanFacts, summarizeTrace, type TraceSummary } from '@spanhouse/model';
import { RowReader, readSpanFacts } from '@spanhouse/model/rows';
import {
  FACT_COLUMN_LIST,
  LOOKUP_SETTINGS,
  locatedRows,
  type TraceLocation,
  toDetails,
  UNPACKED,
} from '@spanhouse/store';
import type { ProjectReader } from '@spanhouse/store/query';
import { allOf, instant, raw, type Sql, sql, string, strings, uint32 } from '@spanhouse/store/query';
import { MAX_SERVED_SPANS, type TraceSpan } from '../contract.ts';

/** The columns of a span, other than payloads, that no total depends on. */
export type SpanExtras = Pick<
  TraceSpan,
  | 'display_name'
  | 'kind'
  | 'state'
  | 'status_message'
  | 'release'
  | 'scope_version'
  | 'operation'
  | 'finish_reason'
  | 'tool_call_id'
  | 'agent_id'
>;

export interface LoadedTrace {
  location: TraceLocation;
  summary: TraceSummary;
  extras: Map<SpanFacts, SpanExtras>;
  /** The trace has more spans than are served, and these are the earliest. */
  isTruncated: boolean;
}

export const noSuchTrace = (traceId: string): RequestError =>
  new RequestError('not_found', `there is no trace ${traceId}`);

/** Finds a trace's spans, or some of them, through the sort key. */
export const spansAt = (location: TraceLocation, spanIds?: readonly string[]): Sql =>
  allOf(locatedRows([location]), spanIds && sql`span_id IN ${strings(spanIds)}`);

export async function locateOrFail(reader: ProjectReader, traceId: string): Promise<TraceLocation> {
  const [location] = await reader.locate([traceId]);
  if (!location) throw noSuchTrace(traceId);
  return location;
}

/** Holds for the spans that are served, if the trace has more. */
async function earliestSpans(reader: ProjectReader, location: TraceLocation): Promise<Sql | undefined> {
  if (location.spanRows <= MAX_SERVED_SPANS) return undefined;
  const [next] = await reader.rows<{ nanos: string; span_id: string }>(sql`
    SELECT toString(toUnixTimestamp64Nano(min(start_time))) AS nanos, span_id
    FROM ${reader.from('span_rows', spansAt(location))}
    GROUP BY span_id ORDER BY min(start_time), span_id LIMIT 1 OFFSET ${uint32(MAX_SERVED_SPANS)}`);
  if (!next) return undefined;
  const start = instant(BigInt(next.nanos));
  return sql`start_time < ${start} OR (start_time = ${start} AND span_id < ${string(next.span_id)})`;
}

/** How long a span may be silent is a setting of the views. */
async function markAbandoned(
  reader: ProjectReader,
  location: TraceLocation,
  extras: LoadedTrace['extras'],
): Promise<void> {
  const open = [...extras.keys()].filter(isOpen);
  if (open.length === 0) return;
  const rows = await reader
    .about([location.traceId])
    .rows<{ span_id: string }>(
      sql`SELECT span_id FROM ${reader.from('spans', allOf(spansAt(location), sql`state = 'abandoned'`))}`,
    );
  const abandoned = new Set(rows.map((row) => row.span_id));
  for (const span of open) if (abandoned.has(span.spanId)) (extras.get(span) as SpanExtras).state = 'abandoned';
}

/** Summarizes a trace straight from its spans, so it is right before the writer has settled it. */
export async function loadTrace(reader: ProjectReader, location: TraceLocation): Promise<LoadedTrace> {
  const earliest = await earliestSpans(reader, location);
  const rows = new RowReader(
    await reader.about([location.traceId]).binary(
      sql`
      SELECT ${raw(FACT_COLUMN_LIST)}, kind, details, release, ${raw(UNPACKED.scope_version)}, operation, finish_reason,
        ${raw(UNPACKED.tool_call_id)}, ${raw(UNPACKED.display_name)}
      FROM ${reader.from('span_rows', allOf(spansAt(location), earliest))}`,
      LOOKUP_SETTINGS,
    ),
  );
  const extras = new Map<SpanFacts, SpanExtras>();
  while (!rows.done) {
    const facts = readSpanFacts(rows);
    const kind = SPAN_KINDS[rows.uint8()] ?? 'unspecified';
    const details = toDetails(rows.string());
    extras.set(facts, {
      kind,
      state: isOpen(facts) ? 'running' : 'ended',
      status_message: details.status_message ?? details.error_message ?? null,
      agent_id: details.agent_id ?? null,
      release: rows.string() || null,
      scope_version: rows.string(),
      operation: rows.string() || null,
      finish_reason: rows.string() || null,
      tool_call_id: rows.string() || null,
      display_name: rows.string() || facts.name,
    });
  }
  if (extras.size === 0) throw noSuchTrace(location.traceId);
  await markAbandoned(reader, location, extras);
  return { location, summary: summarizeTrace([...extras.keys()]), extras, isTruncated: earliest !== undefined };
}
