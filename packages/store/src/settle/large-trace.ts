import type { Database } from '../database.ts';
import { sql } from '../query/sql.ts';
import { locatedRows } from '../read/locate.ts';
import { type Expectation, type Outcome, readBack } from './read-back.ts';
import { TotalsTables } from './totals-tables.ts';

/** A trace with more keeps the totals that it has, and is set aside. */
const MAX_SETTLED_SPANS = 1_000_000;
const MAX_STATEMENT_SECONDS = 300;

export async function settleLargeTrace(db: Database, trace: Expectation): Promise<Outcome> {
  if (trace.location.spanRows > MAX_SETTLED_SPANS) {
    const query = sql`SELECT uniqExact(span_id) AS spans FROM spanhouse_admin.span_rows WHERE ${locatedRows([trace.location])}`;
    const [{ spans = 0 } = {}] = await db.rows<{ spans: number }>(...query.render());
    if (spans > MAX_SETTLED_SPANS) throw new RangeError(`the trace has more than ${MAX_SETTLED_SPANS} spans`);
  }
  const tables = new TotalsTables(db.connection, MAX_STATEMENT_SECONDS);
  const [outcome] = await readBack(tables, [trace]).finally(() => tables.close());
  return outcome as Outcome;
}
