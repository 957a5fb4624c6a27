import { randomUUID } from 'node:crypto';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { type ClickHouseClient, ClickHouseLogLevel, type ClickHouseSettings, createClient } from '@clickhouse/client';
import type { ClickHouseConnection } from '@spanhouse/model';
import { type Column, rowHeader, TRACE_ID_LENGTH } from '@spanhouse/model/rows';
import { throwAsStorageError } from './errors.ts';
import { quote } from './schema/sql-text.ts';

export type Params = Record<string, unknown>;

export interface QueryOptions {
  settings?: ClickHouseSettings;
  signal?: AbortSignal;
}

/** A table and the columns that its rows arrive in. */
export class InsertTarget {
  readonly header: Buffer;
  readonly query: string;
  readonly structure: string;

  constructor(table: string, columns: readonly Column[]) {
    this.query = `INSERT INTO ${table} (${columns.map(([name]) => name).join(', ')}) FORMAT RowBinaryWithNamesAndTypes`;
    this.structure = columns.map((column) => column.join(' ')).join(', ');
    this.header = rowHeader(columns);
  }
}

const REQUEST_TIMEOUT_MS = 300_000;
const PING_TIMEOUT_MS = 3000;

const JSON_SETTINGS: ClickHouseSettings = {
  output_format_json_quote_64bit_integers: 0,
  output_format_json_named_tuples_as_objects: 1,
  date_time_output_format: 'iso',
};

/** Fails rather than go on without a shard that is down. */
export const EVERY_SHARD: ClickHouseSettings = { skip_unavailable_shards: 0 };

/** What makes a finished insert durable, whatever the server's own defaults are. */
const INSERT_SETTINGS: ClickHouseSettings = {
  ...EVERY_SHARD,
  async_insert: 0,
  distributed_foreground_insert: 1,
  insert_deduplicate: 0,
  max_partitions_per_insert_block: '0',
};

/** The server holds a reply until it is whole, so that an error cannot pass for rows. Only a long one goes to its disk. */
export const WHOLE_REPLY_SETTINGS: ClickHouseSettings = {
  wait_end_of_query: 1,
  http_response_buffer_size: String(1 << 20),
};

/** For a query that reads a few granules by key. Threads, compiling, caching and profiling then cost more than they save. */
export const LOOKUP_SETTINGS: ClickHouseSettings = {
  max_threads: 1,
  compile_expressions: 0,
  compile_aggregate_expressions: 0,
  use_query_condition_cache: 0,
  local_filesystem_read_method: 'pread',
  output_format_parallel_formatting: 0,
  query_profiler_real_time_period_ns: '0',
  query_profiler_cpu_time_period_ns: '0',
};

const ROW_SETTINGS: ClickHouseSettings = {
  ...INSERT_SETTINGS,
  // RowBinary is parsed on one thread, and more for the index's view cost more than they save.
  max_threads: 1,
  // Looking for copies within an insert rewrites it row by row. FINAL and merges find them anyway.
  optimize_on_insert: 0,
  compile_aggregate_expressions: 0,
};

type Request = Parameters<ClickHouseClient['exec']>[0];

const MAX_LIST_IN_URL = 20;

const bodyOf = (chunks: Buffer[]): Readable => Readable.from(chunks, { objectMode: false });

const literal = (item: unknown): string => (typeof item === 'string' ? quote(item) : String(Number(item)));

type FormField = [disposition: string, content: Buffer];

function formData(fields: FormField[]): { values: Readable; http_headers: Record<string, string> } {
  const boundary = randomUUID();
  const parts = fields.flatMap(([disposition, content]) => [
    Buffer.from(`--${boundary}\r\nContent-Disposition: form-data; ${disposition}\r\n\r\n`),
    content,
    Buffer.from('\r\n'),
  ]);
  return {
    values: bodyOf([Buffer.concat([...parts, Buffer.from(`--${boundary}--\r\n`)])]),
    http_headers: { 'Content-Type': `multipart/form-data; boundary=${boundary}` },
  };
}

/** Long lists go in the body, since proxies limit URLs. The client does that only for its text formats. */
function boundParams(params: Params): Omit<Request, 'query'> & { values?: Readable } {
  const isLong = (value: unknown): boolean =>
    Array.isArray(value) && value.length > MAX_LIST_IN_URL && value.every((item) => typeof item !== 'object');
  const entries = Object.entries(params);
  const fields = entries.flatMap(([name, value]) =>
    isLong(value) ? [[name, `[${(value as unknown[]).map(literal)}]`]] : [],
  );
  if (fields.length === 0) return { query_params: params };
  return {
    query_params: Object.fromEntries(entries.filter(([, value]) => !isLong(value))),
    ...formData(fields.map(([name, text]) => [`name="param_${name}"`, Buffer.from(text as string)])),
  };
}

/** One user's connection to ClickHouse. Values reach a query only as bound parameters. */
export class Database {
  private readonly client: ClickHouseClient;

  constructor(
    readonly connection: ClickHouseConnection,
    settings: ClickHouseSettings = {},
    timeoutMs = REQUEST_TIMEOUT_MS,
  ) {
    const url = new URL(connection.url);
    this.client = createClient({
      url: url.origin,
      pathname: url.pathname,
      username: connection.username,
      password: connection.password,
      tls: connection.ca ? { ca_cert: Buffer.from(connection.ca) } : undefined,
      application: 'spanhouse',
      request_timeout: timeoutMs,
      max_open_connections: 32,
      use_multipart_params_auto: true,
      clickhouse_settings: settings,
      log: { level: ClickHouseLogLevel.OFF },
    });
  }

  /** Counts and decimals are numbers, and times are ISO 8601 in UTC. */
  rows<Row>(query: string, params: Params = {}, options: QueryOptions = {}): Promise<Row[]> {
    return this.client
      .query({
        query,
        query_params: params,
        format: 'JSONEachRow',
        abort_signal: options.signal,
        clickhouse_settings: { ...JSON_SETTINGS, ...options.settings },
      })
      .then((result) => result.json<Row>())
      .catch(throwAsStorageError);
  }

  /** The result as RowBinary. */
  binary(query: string, params: Params = {}, options: QueryOptions = {}): Promise<Buffer> {
    return this.send({ query: `${query} FORMAT RowBinary`, ...boundParams(params) }, options);
  }

  /** Like `binary`, for a query that reads the table `ids`. A table has no limit on its size, and is quicker than a parameter. */
  binaryWithIds(query: string, params: Params, ids: readonly string[], options: QueryOptions = {}): Promise<Buffer> {
    if (ids.some((id) => id.length !== TRACE_ID_LENGTH)) throw new RangeError('a trace id must have 32 hex digits');
    return this.send(
      {
        query: `${query} FORMAT RowBinary`,
        query_params: params,
        ...formData([['name="ids"; filename="ids"', Buffer.from(ids.join(''), 'latin1')]]),
      },
      { ...options, settings: { ...options.settings, ids_structure: 'id FixedString(32)', ids_format: 'RowBinary' } },
    );
  }

  async command(query: string, params: Params = {}, options: QueryOptions = {}): Promise<void> {
    await this.send(
      { query, ...boundParams(params) },
      { ...options, settings: { ...INSERT_SETTINGS, ...options.settings } },
    );
  }

  /** Inserts RowBinary. The chunks go to the socket as they are. */
  async insert(target: InsertTarget, chunks: readonly Buffer[]): Promise<void> {
    const values = bodyOf([target.header, ...chunks]);
    await this.send({ query: target.query, values }, { settings: ROW_SETTINGS });
  }

  /** Has ClickHouse read the rows as it would for an insert, without a table or a shard. Rejects if it cannot. */
  async parse(target: InsertTarget, chunks: readonly Buffer[]): Promise<void> {
    await this.send(
      { query: 'SELECT count() FROM rows', ...formData([['name="rows"; filename="rows"', Buffer.concat(chunks)]]) },
      { settings: { rows_structure: target.structure, rows_format: 'RowBinary' } },
    );
  }

  /** Inserts a few rows, whose keys are the columns. Times may be ISO 8601. */
  async insertObjects(table: string, values: readonly object[], signal?: AbortSignal): Promise<void> {
    const clickhouse_settings: ClickHouseSettings = { ...INSERT_SETTINGS, date_time_input_format: 'best_effort' };
    await this.client
      .insert({ table, values, format: 'JSONEachRow', abort_signal: signal, clickhouse_settings })
      .catch(throwAsStorageError);
  }

  /** The reply as it comes, for a result that is too large to hold. */
  stream(request: Request): Promise<Readable> {
    return this.client.exec(request).then(({ stream }) => stream, throwAsStorageError);
  }

  /** True when ClickHouse answers a query from this user. */
  async isUp(): Promise<boolean> {
    return this.rows('SELECT 1', {}, { signal: AbortSignal.timeout(PING_TIMEOUT_MS) }).then(
      () => true,
      () => false,
    );
  }

  close(): Promise<void> {
    return this.client.close();
  }

  private async send(request: Request, { signal, settings }: QueryOptions): Promise<Buffer> {
    const clickhouse_settings: ClickHouseSettings = { ...WHOLE_REPLY_SETTINGS, ...settings };
    const reply = await this.stream({ ...request, abort_signal: signal, clickhouse_settings });
    return buffer(reply).catch(throwAsStorageError);
  }
}
