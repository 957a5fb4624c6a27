import { messagesFromLogs } from '@spanhouse/genai';
import type { Message, SpanFacts, SpanTree } from '@spanhouse/model';
import {
  FactOffset,
  ROW_COLUMNS,
  RowReader,
  RowWriter,
  readSpanFacts,
  revisionOf,
  TWIN_REVISION,
  withRevision,
} from '@spanhouse/model/rows';
import { type Database, InsertTarget } from '../database.ts';
import { raw, sql } from '../query/sql.ts';
import { locatedRows, type TraceKey, type TraceLocation, traceKeyOf } from '../read/locate.ts';
import { readLogs, type StoredLog } from '../read/stored-logs.ts';
import { inSortOrder, rowsOfSpans, UNERASED } from './span-chunks.ts';

const SPAN_COLUMNS = ROW_COLUMNS.spans.slice(1);
const JOINED_SPANS = new InsertTarget('spanhouse.span_data', [
  ...SPAN_COLUMNS,
  ['log_input', 'String'],
  ['log_output', 'String'],
]);
const MAX_JOINED_RECORDS = TWIN_REVISION - 1;

const idOf = (span: TraceKey & { spanId: string }): string => span.spanId + traceKeyOf(span);
/** With content capture off, the records hold only roles. */
const hasParts = (messages: Message[]): boolean => messages.some(({ parts }) => parts.length > 0);
const asText = (messages: Message[]): string => (messages.length > 0 ? JSON.stringify(messages) : '');

/**
 * Writes spans again with the messages of their log records, so that the `spans` view and text search see them
 * without a join. A span's revision counts the records joined. The facts in `trees` are updated to match. Returns how many
 * records each trace has, by `traceKeyOf`.
 */
export async function joinLogs(
  db: Database,
  traces: readonly TraceLocation[],
  trees: readonly SpanTree[],
): Promise<Map<string, number>> {
  const recordsOfTrace = new Map<string, number>();
  const logged = traces.filter((trace) => trace.genAiLogRows > 0);
  if (logged.length === 0) return recordsOfTrace;
  const query = sql`
    SELECT project, trace_id AS traceId, span_id AS spanId, count() AS records FROM spanhouse_admin.log_rows
    WHERE ${locatedRows(logged, sql`time`)} AND is_genai GROUP BY project, trace_id, span_id`;
  const recordsOfSpan = new Map<string, number>();
  for (const row of await db.rows<TraceKey & { spanId: string; records: number }>(...query.render(), UNERASED)) {
    recordsOfSpan.set(idOf(row), Math.min(row.records, MAX_JOINED_RECORDS));
    recordsOfTrace.set(traceKeyOf(row), (recordsOfTrace.get(traceKeyOf(row)) ?? 0) + row.records);
  }
  const behind = trees
    .flatMap((tree) => tree.nodes.map((node) => node.span))
    .filter((span) => (recordsOfSpan.get(idOf(span)) ?? 0) > revisionOf(span.version));
  for (const spans of inSortOrder(behind)) {
    const keys = new Set(spans.map(traceKeyOf));
    await rewrite(
      db,
      logged.filter((trace) => keys.has(traceKeyOf(trace))),
      spans,
    );
  }
  return recordsOfTrace;
}

async function rewrite(db: Database, traces: TraceLocation[], spans: SpanFacts[]): Promise<void> {
  const filter = { spanIds: spans.map((span) => span.spanId), genAiOnly: true, limit: MAX_JOINED_RECORDS };
  const logsOf = new Map<string, StoredLog[]>(spans.map((span) => [idOf(span), []]));
  for (const log of await readLogs(db, traces, filter, UNERASED)) logsOf.get(idOf(log))?.push(log);
  const query = sql`
    SELECT formatRow('RowBinary', ${raw(SPAN_COLUMNS.map(([name]) => name).join(', '))})
    FROM spanhouse_admin.span_rows WHERE ${rowsOfSpans(spans)} AND NOT superseded`;
  const stored = new RowReader(await db.binary(...query.render(), UNERASED));

  const waiting = new Map(spans.map((span) => [idOf(span), span]));
  const out = new RowWriter();
  while (!stored.done) {
    const row = stored.sized();
    const copy = readSpanFacts(new RowReader(row));
    const span = waiting.get(idOf(copy));
    if (span?.version !== copy.version) continue;
    waiting.delete(idOf(span));

    const logs = logsOf.get(idOf(span)) ?? [];
    const messages = messagesFromLogs(logs);
    span.version = withRevision(span.version, logs.length);
    span.hasInput ||= hasParts(messages.input);
    span.hasOutput ||= hasParts(messages.output);
    row.writeBigUInt64LE(span.version, FactOffset.version);
    row[FactOffset.hasInput] = Number(span.hasInput);
    row[FactOffset.hasOutput] = Number(span.hasOutput);
    out.raw(row);
    out.string(asText(messages.input));
    out.string(asText(messages.output));
  }
  if (out.pos > 0) await db.insert(JOINED_SPANS, [out.written()]);
}
