import type { Mapper } from '@spanhouse/genai';
import { attributesToJson, RequestError, valueToJson } from '@spanhouse/model';
import { formatIsoTime } from '@spanhouse/model/api';
import { ContentRole } from '@spanhouse/model/rows';
import type { StoredLog, TraceLocation } from '@spanhouse/store';
import { STORED_SPAN_COLUMNS, type StoredSpan, type StoredSpanRow, toStoredSpan } from '@spanhouse/store';
import type { ProjectReader } from '@spanhouse/store/query';
import { allOf, columnsOf, raw, sql } from '@spanhouse/store/query';
import { scoresOnTrace } from '../../scores/index.ts';
import { Span, type SpanDetail, type SpanLog } from '../contract.ts';
import { toCostBreakdown } from './cost-breakdown.ts';
import { locateOrFail, spansAt } from './load.ts';

/** For each span, of the records that hold messages and of the others. */
export const MAX_MESSAGE_LOGS = 4096;
const MAX_SHOWN_LOGS = 1000;

type Sides = Pick<SpanDetail, 'input' | 'output'>;
type Row = StoredSpanRow & Record<'pricing' | 'log_input' | 'log_output', string> & { content_roles: number[] };

/** As the view `spans` has them. Asking the view would decompress the content a second time. */
function sidesOf(row: Row): Sides {
  const contents = row.content_values.concat(row.event_entries.flat().map(([, value]) => value));
  const side = (name: keyof Sides): string | null =>
    row[`log_${name}`] ||
    contents.filter((_, index) => row.content_roles[index] === ContentRole[name]).join('\n') ||
    null;
  return { input: side('input'), output: side('output') };
}

/** The winning copy of each of some spans of a trace, as it was sent, with its `pricing` column. */
export async function readStoredSpans(
  reader: ProjectReader,
  location: TraceLocation,
  spanIds: readonly string[],
): Promise<(StoredSpan & { pricing: string; sides: Sides })[]> {
  const rows = await reader.about([location.traceId]).rows<Row>(sql`
    SELECT ${raw(STORED_SPAN_COLUMNS)}, pricing, content_roles, log_input, log_output
    FROM ${reader.from('span_rows', allOf(spansAt(location, spanIds), sql`NOT superseded`))}
    ORDER BY version DESC, start_time LIMIT 1 BY span_id`);
  return rows.map((row) => ({ ...toStoredSpan(row), pricing: row.pricing, sides: sidesOf(row) }));
}

const toSpanLog = (log: StoredLog): SpanLog => ({
  time: formatIsoTime(log.timeUnixNano),
  event_name: log.eventName,
  is_genai: log.isGenAi,
  severity_number: log.severityNumber,
  severity_text: log.severityText,
  body: valueToJson(log.body),
  attributes: attributesToJson(log.attributes),
});

export async function readSpanDetail(
  reader: ProjectReader,
  mapper: Mapper,
  traceId: string,
  spanId: string,
): Promise<SpanDetail> {
  const location = await locateOrFail(reader, traceId);
  // Settling is what brings the messages of log records into `input` and `output`.
  if (location.genAiLogRows > 0) await reader.settle();
  const spanIds = [spanId];
  const [rows, [span], logs, scores] = await Promise.all([
    reader
      .about([traceId])
      .rows<Span>(sql`SELECT ${columnsOf(Span)} FROM ${reader.from('spans', spansAt(location, spanIds))}`),
    readStoredSpans(reader, location, spanIds),
    reader.logs(location, { spanIds, limit: MAX_SHOWN_LOGS + 1 }),
    scoresOnTrace(reader, traceId, spanId),
  ]);
  // Until the trace settles, the view can hold a copy with another start time as well.
  const row = span && (rows.find(({ start_time }) => start_time === formatIsoTime(span.startTimeUnixNano)) ?? rows[0]);
  if (!span || !row) throw new RequestError('not_found', `the trace has no span ${spanId}`);

  const isTruncated = logs.length > MAX_SHOWN_LOGS;
  const messageLogs = isTruncated
    ? await reader.logs(location, { spanIds, genAiOnly: true, limit: MAX_MESSAGE_LOGS })
    : logs.filter((log) => log.isGenAi);
  return {
    ...row,
    ...span.sides,
    cost_breakdown: toCostBreakdown(row, span.pricing),
    attributes: attributesToJson(span.attributes),
    resource: attributesToJson(span.resource),
    scope_attributes: attributesToJson(span.scopeAttributes),
    trace_state: span.traceState,
    flags: span.flags,
    events: span.events.map((event) => ({
      time: formatIsoTime(event.timeUnixNano),
      name: event.name,
      attributes: attributesToJson(event.attributes),
      dropped_attributes_count: event.droppedAttributesCount,
    })),
    links: span.links.map((link) => ({
      trace_id: link.traceId,
      span_id: link.spanId,
      trace_state: link.traceState,
      flags: link.flags,
      attributes: attributesToJson(link.attributes),
      dropped_attributes_count: link.droppedAttributesCount,
    })),
    dropped_attributes_count: span.droppedAttributesCount,
    dropped_events_count: span.droppedEventsCount,
    dropped_links_count: span.droppedLinksCount,
    ...mapper.content(span, { ...row, ...span.sides }, messageLogs),
    logs: logs.slice(0, MAX_SHOWN_LOGS).map(toSpanLog),
    logs_truncated: isTruncated,
    scores,
  };
}
