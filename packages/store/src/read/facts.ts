import type { SpanFacts } from '@spanhouse/model';
import { RowReader, readSpanFacts, SPAN_FACT_COLUMNS } from '@spanhouse/model/rows';
import type { Database, QueryOptions } from '../database.ts';
import { raw, sql } from '../query/sql.ts';
import { UNPACKED } from '../schema/unpacked.ts';
import { locatedRows, type TraceLocation, traceKeyOf } from './locate.ts';

/** What to select from `span_rows` for `readSpanFacts`. */
export const FACT_COLUMN_LIST = SPAN_FACT_COLUMNS.map(([name]) =>
  name === 'other_response_id' ? UNPACKED.response_id : name,
).join(', ');

/** Every stored copy of each span, by `traceKeyOf`. It reads no payloads. */
export async function readFacts(
  db: Database,
  traces: readonly TraceLocation[],
  options?: QueryOptions,
): Promise<Map<string, SpanFacts[]>> {
  const query = sql`SELECT ${raw(FACT_COLUMN_LIST)} FROM spanhouse_admin.span_rows WHERE ${locatedRows(traces)}`;
  const rows = new RowReader(await db.binary(...query.render(), options));
  const byTrace = new Map<string, SpanFacts[]>();
  while (!rows.done) {
    const facts = readSpanFacts(rows);
    const copies = byTrace.get(traceKeyOf(facts));
    if (copies) copies.push(facts);
    else byTrace.set(traceKeyOf(facts), [facts]);
  }
  return byTrace;
}
