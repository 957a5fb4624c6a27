import type { ClickHouseConnection, SpanFacts } from '@spanhouse/model';
import { type Column, RowReader } from '@spanhouse/model/rows';
import { Database, EVERY_SHARD, InsertTarget, LOOKUP_SETTINGS } from '../database.ts';
import { errorType, isDiskFull } from '../errors.ts';
import { raw, sql } from '../query/sql.ts';
import { locatedTotals, locateIds, ofTraces, type TraceKey, type TraceLocation } from '../read/locate.ts';
import { readRetention } from '../schema/migrate.ts';
import type { Retention } from '../schema/retention.ts';
import type { ReadBackStore, StoredTotals, StoredTrace } from './store.ts';
import { readStoredTraces } from './stored-traces.ts';
import { CALL_COLUMNS, type SummaryRows, TRACE_COLUMNS } from './summary-rows.ts';
import { markTwins, readTwins, type Twins } from './twins.ts';

const TRACES = new InsertTarget('spanhouse.trace_data', TRACE_COLUMNS);
const CALLS = new InsertTarget('spanhouse.call_data', CALL_COLUMNS);
const RETENTION_CACHE_MS = 5000;
/** Smaller attempts would only make these worse. */
const OVERLOADED = new Set(['TOO_MANY_PARTS', 'TOO_MANY_SIMULTANEOUS_QUERIES']);

const namesOf = (columns: readonly Column[]): string[] => columns.map(([name]) => name);

/** The reads and writes of totals. Each statement has a time limit, and reads go on without a shard that is down. */
export class TotalsTables implements ReadBackStore {
  protected readonly db: Database;
  private known: { retention: Retention; at: number } | undefined;

  constructor(connection: ClickHouseConnection, maxSeconds: number) {
    const settings = { skip_unavailable_shards: 1, max_execution_time: maxSeconds } as const;
    this.db = new Database(connection, settings, maxSeconds * 1000);
  }

  locate(traceIds: readonly string[], since?: number): Promise<Iterable<TraceLocation>> {
    return locateIds(this.db, traceIds, undefined, since);
  }

  /** While the shard that holds it is down, the last answer stands. */
  async retention(): Promise<Retention> {
    const { known } = this;
    if (known && performance.now() - known.at < RETENTION_CACHE_MS) return known.retention;
    const retention = await readRetention(this.db).catch((error) => known?.retention ?? Promise.reject(error));
    this.known = { retention, at: performance.now() };
    return retention;
  }

  async erased(traces: readonly TraceKey[]): Promise<Set<string>> {
    const query = sql`SELECT concat(id, project) AS key FROM spanhouse.erased_ids WHERE ${ofTraces(traces, sql`id`)}`;
    const rows = await this.db.rows<{ key: string }>(...query.render(), { settings: LOOKUP_SETTINGS });
    return new Set(rows.map(({ key }) => key));
  }

  /** A row that is not live outlasts the live one, and still tells how far back the trace may have begun. */
  async totals(traces: readonly TraceLocation[]): Promise<Map<string, StoredTotals>> {
    const query = sql`
      SELECT concat(trace_id, project) AS key, toString(max(version)) AS highest,
        min(toUnixTimestamp64Milli(start_time) - if(live, 0, toInt64(intDiv(duration_ns, 1000000) + 1))) AS earliestMs
      FROM spanhouse.trace_data WHERE ${locatedTotals(traces)} GROUP BY key`;
    type Row = { key: string; highest: string; earliestMs: number };
    const rows = await this.db.rows<Row>(...query.render(), { settings: LOOKUP_SETTINGS });
    return new Map(rows.map(({ key, highest, earliestMs }) => [key, { version: BigInt(highest), earliestMs }]));
  }

  traces(traces: readonly TraceLocation[]): Promise<Map<string, StoredTrace>> {
    return readStoredTraces(this.db, traces);
  }

  twins(spans: readonly SpanFacts[]): Promise<Twins> {
    return readTwins(this.db, spans);
  }

  markTwins(spans: readonly SpanFacts[]): Promise<void> {
    return markTwins(this.db, spans);
  }

  async callRows(traces: readonly TraceLocation[]): Promise<Set<string>> {
    const columns = namesOf(CALL_COLUMNS).filter((name) => name !== 'version');
    const query = sql`
      SELECT formatRow('RowBinary', ${raw(columns.join())}) FROM spanhouse.call_data FINAL WHERE ${locatedTotals(traces)}`;
    const settings = { do_not_merge_across_partitions_select_final: 1 } as const;
    const rows = new RowReader(await this.db.binary(...query.render(), { settings }));
    const found = new Set<string>();
    while (!rows.done) found.add(rows.sized().toString('latin1'));
    return found;
  }

  /** Calls go first, so that a trace's row never shows before its calls do. */
  async write({ calls, traces }: SummaryRows): Promise<void> {
    if (calls.pos > 0) await this.db.insert(CALLS, [calls.written()]);
    if (traces.pos > 0) await this.db.insert(TRACES, [traces.written()]);
  }

  isComplete(): Promise<boolean> {
    const query = "SELECT count() FROM spanhouse.trace_index WHERE trace_id = ''";
    return this.db.rows(query, {}, { settings: EVERY_SHARD }).then(
      () => true,
      () => false,
    );
  }

  async isOutage(error: unknown): Promise<boolean> {
    return isDiskFull(error) || OVERLOADED.has(errorType(error) ?? '') || !(await this.db.isUp());
  }

  close(): Promise<void> {
    return this.db.close();
  }
}
