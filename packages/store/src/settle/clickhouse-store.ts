import { RowReader, TRACE_ID_LENGTH } from '@spanhouse/model/rows';
import { type Database, EVERY_SHARD, LOOKUP_SETTINGS } from '../database.ts';
import { LargeWork } from '../large-work.ts';
import { bind, sql } from '../query/sql.ts';
import type { TraceKey } from '../read/locate.ts';
import { settleLargeTrace } from './large-trace.ts';
import type { Expectation, Outcome } from './read-back.ts';
import type { MarkRenewal, OpenMark, SetAsideEntry, SettleStore } from './store.ts';
import { TotalsTables } from './totals-tables.ts';

const MAX_STATEMENT_SECONDS = 20;

/** Adds to the tables of totals those that let one writer finish another's work. */
export class ClickHouseSettleStore extends TotalsTables implements SettleStore {
  private readonly large: LargeWork<Expectation, Outcome>;

  constructor(
    private readonly main: Database,
    workerScript?: string,
  ) {
    super(main.connection, MAX_STATEMENT_SECONDS);
    this.large = new LargeWork(main, settleLargeTrace, workerScript);
  }

  readBackLarge(trace: Expectation): Promise<Outcome> {
    return this.large.run(trace.location.project, trace);
  }

  async withOlderRows(traceIds: readonly string[], before: number): Promise<TraceKey[]> {
    const bytes = await this.main.binaryWithIds(
      'SELECT DISTINCT trace_id, project FROM spanhouse.trace_index WHERE trace_id IN ids AND bucket < toDateTime({before:UInt32})',
      { before },
      traceIds,
      { settings: { ...LOOKUP_SETTINGS, ...EVERY_SHARD } },
    );
    const found: TraceKey[] = [];
    for (const rows = new RowReader(bytes); !rows.done;) {
      found.push({ traceId: rows.ascii(TRACE_ID_LENGTH), project: rows.string() });
    }
    return found;
  }

  async indexRows(): Promise<number> {
    const [row] = await this.db.rows<{ rows: number }>('SELECT count() AS rows FROM spanhouse.trace_index');
    return row?.rows ?? 0;
  }

  writeMark(renewal: MarkRenewal): Promise<void> {
    return this.db.command(
      `INSERT INTO spanhouse_admin.settle_marks (writer, sequence, open, since, renewed_at)
       SELECT {writer:UInt32}, {sequence:UInt64}, {open:Bool}, now() - {ageSeconds:UInt32}, now()`,
      { ...renewal },
      { settings: LOOKUP_SETTINGS },
    );
  }

  openMarks(): Promise<OpenMark[]> {
    return this.db.rows(
      `SELECT writer, sequence, toUInt32(since) AS from, now() - renewed_at AS silence
       FROM spanhouse_admin.settle_marks FINAL WHERE open`,
      {},
      { settings: LOOKUP_SETTINGS },
    );
  }

  /** A crash can fall between a row and its index entry, so the entries are written again. It needs every shard. */
  async recover({ writer, from }: OpenMark): Promise<TraceKey[]> {
    const stamped = 'ingested_at >= toDateTime({from:UInt32}) AND writer = {writer:UInt32}';
    const params = { writer, from };
    await this.main.command(
      `INSERT INTO spanhouse.trace_index (trace_id, project, bucket, span_rows, first_start, last_start)
       SELECT trace_id, project, toStartOfFiveMinutes(start_time) AS bucket, count(), toDateTime(min(start_time)), toDateTime(max(start_time))
       FROM spanhouse.span_data WHERE ${stamped} GROUP BY trace_id, project, bucket`,
      params,
    );
    await this.main.command(
      `INSERT INTO spanhouse.trace_index (trace_id, project, bucket, genai_log_rows)
       SELECT trace_id, project, toStartOfFiveMinutes(time) AS bucket, countIf(is_genai)
       FROM spanhouse.log_data WHERE ${stamped} GROUP BY trace_id, project, bucket`,
      params,
    );
    return this.main.rows<TraceKey>(
      `SELECT project, trace_id AS traceId FROM spanhouse_admin.span_rows WHERE ${stamped}
       UNION DISTINCT SELECT project, trace_id FROM spanhouse.log_data WHERE ${stamped} AND is_genai`,
      params,
      { settings: EVERY_SHARD },
    );
  }

  writeSetAside(entries: readonly SetAsideEntry[]): Promise<void> {
    const rows = entries.map(({ traceId, hasRows, since, retryAt, ...rest }) => ({
      ...rest,
      trace_id: traceId,
      has_rows: hasRows,
      since: Math.floor(since / 1000),
      retry_at: Math.ceil(retryAt / 1000),
    }));
    return this.db.insertObjects('spanhouse_admin.set_aside_traces', rows);
  }

  async readSetAside(limit: number): Promise<{ total: number; next: SetAsideEntry[] }> {
    const query = sql`
      SELECT project, trace_id AS traceId, sequence, open, has_rows AS hasRows, cause,
        toUInt32(v.since) * 1000 AS since, toUInt32(retry_at) * 1000 AS retryAt, count() OVER () AS total
      FROM spanhouse_admin.set_aside_traces AS v FINAL WHERE open ORDER BY retry_at LIMIT ${bind(limit, 'UInt32')}`;
    const rows = await this.db.rows<SetAsideEntry & { total: number }>(...query.render());
    return { total: rows[0]?.total ?? 0, next: rows.map(({ total: _, ...entry }) => entry) };
  }
}
