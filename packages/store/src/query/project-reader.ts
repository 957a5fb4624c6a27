import type { ClickHouseSettings } from '@clickhouse/client';
import { RequestError } from '@spanhouse/model';
import { type Database, type QueryOptions, WHOLE_REPLY_SETTINGS } from '../database.ts';
import { erasuresOf } from '../erasure/tombstones.ts';
import { errorType } from '../errors.ts';
import { locateIds, type TraceLocation } from '../read/locate.ts';
import { type LogFilter, readLogs, type StoredLog } from '../read/stored-logs.ts';
import { inTheirMonths, inWindow, raw, type Sql, sql, string, type Window } from './sql.ts';

export interface ReadOptions {
  db: Database;
  limits: { maxSeconds: number; maxMemoryBytes: number };
  /** Resolves once the views reflect what this process has stored for the project. */
  settle: (project: string) => Promise<void>;
  /** Cancels whatever is running. */
  signal?: AbortSignal;
}

const MEMORY_ERRORS = new Set(['MEMORY_LIMIT_EXCEEDED', 'SET_SIZE_LIMIT_EXCEEDED']);
const TIME_ERRORS = new Set(['TIMEOUT_EXCEEDED', 'TOO_SLOW']);
const ADVICE = 'narrow it with since, until or a filter';

/** Runs the queries of one request. Together they have one time limit, and each has a memory limit. */
export class CappedReader {
  constructor(
    readonly options: ReadOptions,
    private readonly settings: ClickHouseSettings = {},
    protected readonly started = performance.now(),
  ) {}

  /** The share of the time limit that has passed. */
  get spent(): number {
    return (performance.now() - this.started) / 1000 / this.options.limits.maxSeconds;
  }

  rows<Row>(query: Sql, settings?: ClickHouseSettings): Promise<Row[]> {
    return this.capped((db, options) => db.rows<Row>(...query.render(), options), settings);
  }

  binary(query: Sql, settings?: ClickHouseSettings): Promise<Buffer> {
    return this.capped((db, options) => db.binary(...query.render(), options), settings);
  }

  protected async capped<T>(
    work: (db: Database, options: QueryOptions) => Promise<T>,
    tuning?: ClickHouseSettings,
  ): Promise<T> {
    const { db, limits, signal } = this.options;
    const tooSlow = `the query ran for more than ${limits.maxSeconds} s (--max-query-seconds); ${ADVICE}`;
    const secondsLeft = Math.round((1 - this.spent) * limits.maxSeconds * 1000) / 1000;
    if (secondsLeft <= 0) throw new RequestError('query_too_costly', tooSlow);
    const spillAt = String(Math.floor(limits.maxMemoryBytes / 3));
    const settings: ClickHouseSettings = {
      ...this.settings,
      ...tuning,
      ...WHOLE_REPLY_SETTINGS,
      readonly: '2',
      max_execution_time: secondsLeft,
      max_memory_usage: String(limits.maxMemoryBytes),
      max_bytes_before_external_group_by: spillAt,
      max_bytes_before_external_sort: spillAt,
      cancel_http_readonly_queries_on_client_close: 1,
      join_use_nulls: 1,
    };
    try {
      signal?.throwIfAborted();
      return await work(db, { settings, signal });
    } catch (error) {
      if (signal?.aborted) throw new RequestError('unavailable', 'the request was cancelled');
      const type = errorType(error) ?? '';
      if (TIME_ERRORS.has(type)) throw new RequestError('query_too_costly', tooSlow);
      if (!MEMORY_ERRORS.has(type)) throw error;
      throw new RequestError(
        'query_too_costly',
        `the query needs more memory than ClickHouse has, or than ${limits.maxMemoryBytes} bytes (--max-query-memory); ${ADVICE}`,
      );
    }
  }
}

const VIEWS = {
  spans: 'spanhouse.spans',
  llm_calls: 'spanhouse.llm_calls',
  traces: 'spanhouse.traces',
  sessions: 'spanhouse.sessions',
  scores: 'spanhouse.scores',
  attachments: 'spanhouse.attachments',
  /** Not a view: a file is read only through an attachment, which is what expires or is erased. */
  file_pieces: 'spanhouse.file_data',
  update_rows: 'spanhouse_admin.update_rows',
  span_rows: 'spanhouse_admin.span_rows',
  current_spans: 'spanhouse_admin.current_spans',
} as const;
/** Their ids go in the URL. */
const MAX_NARROWED_TRACES = 100;

export type View = keyof typeof VIEWS;

const OF_SPANS: ReadonlySet<View> = new Set(['spans', 'span_rows', 'current_spans']);

/** The one place that confines the API to a project: no query names a view, and each takes its sources from here. */
export class ProjectReader extends CappedReader {
  private readonly name: Sql;

  constructor(
    readonly project: string,
    options: ReadOptions,
    narrowed?: { traceIds: readonly string[]; started: number },
  ) {
    super(options, erasuresOf(project, narrowed?.traceIds), narrowed?.started);
    this.name = string(project);
  }

  /** For the spans, logs and totals of a few traces. Its queries do not load the project's other erasures. */
  about(traceIds: readonly string[]): ProjectReader {
    if (traceIds.length > MAX_NARROWED_TRACES) return this;
    return new ProjectReader(this.project, this.options, { traceIds, started: this.started });
  }

  settle(): Promise<void> {
    return this.options.settle(this.project);
  }

  /**
   * What follows FROM, up to the end of WHERE: the project's rows of a view that pass `condition`. Views hide what has
   * expired or been erased; tables do not.
   */
  from(view: View, condition: Sql, alias = 'v'): Sql {
    const where = OF_SPANS.has(view) ? inTheirMonths(condition) : condition;
    return sql`${raw(`${VIEWS[view]} AS ${alias}`)} WHERE project = ${this.name} AND (${where})`;
  }

  /**
   * The first or last bucket of a window, in seconds since 1970, that may hold a span or a trace. It only says where to
   * look, so it asks the table, which every shard can answer from one end of its sort key.
   */
  async outermostBucket(view: 'spans' | 'traces', window: Window, order: 'asc' | 'desc'): Promise<number | undefined> {
    const [table, bucket, isInWindow] =
      view === 'spans'
        ? [sql`span_data`, sql`toStartOfFiveMinutes(start_time)`, inTheirMonths(inWindow(window))]
        : [sql`trace_data`, sql`toStartOfHour(start_time)`, inWindow(window)];
    const [row] = await this.rows<{ second: number }>(sql`
      SELECT toUnixTimestamp(${bucket}) AS second FROM spanhouse.${table}
      WHERE project = ${this.name} AND ${isInWindow} ORDER BY ${bucket} ${raw(order)} LIMIT 1`);
    return row?.second;
  }

  /** The hours, in seconds since 1970, in which a trace of the sessions that `ids` selects may start. */
  async hoursOfSessions(ids: Sql): Promise<number[]> {
    const rows = await this.rows<{ second: number }>(sql`
      SELECT DISTINCT toUnixTimestamp(start_hour) AS second FROM spanhouse.trace_data
      WHERE project = ${this.name} AND session_hash GLOBAL IN (
        SELECT cityHash64(assumeNotNull(session_id)) FROM ${ids} WHERE session_id IS NOT NULL)`);
    return rows.map(({ second }) => second);
  }

  /** Where the rows of those traces are that have any. They may still have expired or been erased. */
  async locate(traceIds: readonly string[]): Promise<TraceLocation[]> {
    const found = await this.capped((db, options) => locateIds(db, traceIds, options));
    return [...found].filter(({ project }) => project === this.project);
  }

  logs(trace: TraceLocation, filter: LogFilter): Promise<StoredLog[]> {
    return this.about([trace.traceId]).capped((db, options) =>
      readLogs(db, [{ ...trace, project: this.project }], filter, options),
    );
  }
}
