import { FactOffset, type PackedPricing, ROW_COLUMNS } from '@spanhouse/model/rows';
import type { Database } from '../database.ts';
import { erasuresOf } from '../erasure/tombstones.ts';
import { sql } from '../query/sql.ts';
import { locatedRows, locatedTotals, type TraceLocation } from '../read/locate.ts';
import { STORED_SPAN_COLUMNS, type StoredSpan, type StoredSpanRow, toStoredSpan } from '../read/stored-span.ts';
import { type Exported, originKeyOf } from './records.ts';
import { type Selection, selectedSpans } from './selection.ts';
import { streamRows } from './stream.ts';

/** A stored span, with what it takes to write it again and to tell whether that would change it. */
export interface RewritableSpan extends Exported<StoredSpan> {
  version: bigint;
  /** The MD5 of its row from the project on, in hex. */
  digest: string;
  hasContent: boolean;
  finishReason: string;
  pricing: PackedPricing;
}

/** Where in a row, after its frame, the digest begins. */
export const DIGEST_OFFSET = FactOffset.project;
const COLUMNS = ROW_COLUMNS.spans.map(([name]) => name);
const DIGESTED = COLUMNS.slice(COLUMNS.indexOf('project')).join();

export async function selectedTraceIds(db: Database, selection: Selection, signal?: AbortSignal): Promise<string[]> {
  const [selected, params] = selectedSpans(selection);
  const query = `SELECT DISTINCT trace_id FROM spanhouse.spans WHERE ${selected} ORDER BY trace_id`;
  const rows = await db.rows<{ trace_id: string }>(query, params, { signal, settings: erasuresOf(selection.project) });
  return rows.map((row) => row.trace_id);
}

/** The selected spans of some traces, in no order. */
export async function* streamRewritable(
  db: Database,
  selection: Selection,
  traces: readonly TraceLocation[],
  signal?: AbortSignal,
): AsyncGenerator<RewritableSpan> {
  const [selected, params] = selectedSpans(selection);
  const [located, places] = locatedRows(traces).render();
  const query = `
    SELECT ${STORED_SPAN_COLUMNS}, toString(version) AS written, finish_reason, pricing,
      lower(hex(MD5(formatRow('RowBinary', ${DIGESTED})))) AS digest,
      notEmpty(content_values) OR arrayExists(role -> role != 0, content_roles) AS has_content
    FROM spanhouse_admin.current_spans WHERE ${located} AND ${selected}`;
  type Row = StoredSpanRow &
    Record<'written' | 'finish_reason' | 'pricing' | 'digest', string> & { has_content: number };
  for await (const row of streamRows<Row>(db, query, { ...params, ...places }, signal)) {
    yield {
      item: toStoredSpan(row),
      originKey: originKeyOf(row),
      version: BigInt(row.written),
      digest: row.digest,
      hasContent: Boolean(row.has_content),
      finishReason: row.finish_reason,
      pricing: JSON.parse(row.pricing || '{}'),
    };
  }
}

export interface ListedTotals {
  trace_id: string;
  span_count: number;
  llm_calls: number;
  tool_calls: number;
  unpriced_calls: number;
  tokens: number;
  pico: string;
}

/** What `traces` says of traces of one project now. */
export function readListedTotals(
  db: Database,
  traces: readonly TraceLocation[],
  signal?: AbortSignal,
): Promise<ListedTotals[]> {
  const query = sql`
    SELECT trace_id, span_count, llm_calls, tool_calls, unpriced_calls, ifNull(input_tokens, 0) + ifNull(output_tokens, 0) AS tokens,
      toString(toInt128(ifNull(cost_usd, 0) * 1000000000000)) AS pico
    FROM spanhouse.traces WHERE ${locatedTotals(traces)}`;
  return db.rows(...query.render(), { signal, settings: erasuresOf(traces[0]?.project ?? '') });
}
