import type { Readable } from 'node:stream';
import { type ClickHouseConnection, errorMessage, RequestError } from '@spanhouse/model';
import { RowReader } from '@spanhouse/model/rows';
import { Database } from './database.ts';
import { ClickHouseError, COLD_IS_AWAY, isColdAway } from './errors.ts';
import { checkReach, checkSettings } from './sql-guard.ts';

export interface SqlLimits {
  maxSeconds: number;
  maxMemoryBytes: number;
  /** Zero for no limit. */
  maxResultBytes: number;
}

const TOO_COSTLY = new Set(['TIMEOUT_EXCEEDED', 'MEMORY_LIMIT_EXCEEDED', 'TOO_MANY_ROWS_OR_BYTES', 'TOO_SLOW']);
const PASSING = new Set(['TOO_MANY_SIMULTANEOUS_QUERIES', 'ALL_CONNECTION_TRIES_FAILED', 'AUTHENTICATION_FAILED']);

/** The main user, standing in for a read-only one. ClickHouse stops it from writing, and `checkReach` from straying. */
export class BorrowedReader extends Database {
  constructor(connection: ClickHouseConnection) {
    super(connection, { readonly: '1' });
  }
}

/** Gives the text to run. Where a check depends on it, that is the very text that was checked. */
async function vetted(reader: Database, query: string, limits: SqlLimits): Promise<string> {
  const isBorrowed = reader instanceof BorrowedReader;
  if (!isBorrowed && !/settings/i.test(query)) return query;
  const result = await reader.binary('SELECT formatQuerySingleLine({query:String})', { query });
  const printed = new RowReader(result).string();
  checkSettings(printed, {
    max_execution_time: limits.maxSeconds,
    max_memory_usage: limits.maxMemoryBytes,
    max_result_bytes: limits.maxResultBytes || Number.POSITIVE_INFINITY,
  });
  if (isBorrowed) await checkReach(reader, printed);
  return printed;
}

/** Runs a user's query as `reader`, and gives its result in one of ClickHouse's formats. */
export async function runUserSql(
  reader: Database,
  query: string,
  format: string,
  limits: SqlLimits,
  signal?: AbortSignal,
): Promise<Readable> {
  try {
    return await reader.stream({
      query: await vetted(reader, query, limits),
      abort_signal: signal,
      http_headers: { 'X-ClickHouse-Format': format, 'X-ClickHouse-Database': 'spanhouse' },
      clickhouse_settings: {
        max_execution_time: limits.maxSeconds,
        max_memory_usage: String(limits.maxMemoryBytes),
        max_result_bytes: String(limits.maxResultBytes),
        wait_end_of_query: 1,
        http_write_exception_in_output_format: 0,
        cancel_http_readonly_queries_on_client_close: 1,
        output_format_json_quote_64bit_integers: 0,
        output_format_json_validate_utf8: 1,
        date_time_output_format: 'iso',
      },
    });
  } catch (error) {
    if (isColdAway(error)) throw new RequestError('unavailable', COLD_IS_AWAY);
    // The client leaves unparsed what ClickHouse reports from the C++ library, as it does for a path that it cannot use.
    if (errorMessage(error).includes('std::exception')) {
      throw new RequestError('bad_request', 'ClickHouse could not run the query; it may not name a file');
    }
    if (!(error instanceof ClickHouseError) || PASSING.has(error.type ?? '')) throw error;
    // The author of the query may see what ClickHouse says of it.
    const code = TOO_COSTLY.has(error.type ?? '') ? 'query_too_costly' : 'bad_request';
    throw new RequestError(code, `${error.message.trim()} (${error.type})`);
  }
}
