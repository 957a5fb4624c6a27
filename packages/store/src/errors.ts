import { ClickHouseError } from '@clickhouse/client';
import { errorMessage } from '@spanhouse/model';

export { ClickHouseError };

/** What a malformed row causes. So does a connection that closes midway, or a damaged reply from a shard. */
const MALFORMED_DATA = new Set([
  'ATTEMPT_TO_READ_AFTER_EOF',
  'CANNOT_PARSE_INPUT_ASSERTION_FAILED',
  'CANNOT_PARSE_TEXT',
  'CANNOT_READ_ALL_DATA',
  'INCORRECT_DATA',
  'TOO_LARGE_ARRAY_SIZE',
  'TOO_LARGE_STRING_SIZE',
]);

/** What a row's values cause. Any error in neither list may pass, so the insert is worth trying again. */
const REFUSED_VALUE = new Set([
  'ARGUMENT_OUT_OF_BOUND',
  'BAD_ARGUMENTS',
  'CANNOT_CONVERT_TYPE',
  'CANNOT_INSERT_NULL_IN_ORDINARY_COLUMN',
  'DECIMAL_OVERFLOW',
  'FUNCTION_THROW_IF_VALUE_IS_NON_ZERO',
  'SIZES_OF_ARRAYS_DONT_MATCH',
  'UNKNOWN_ELEMENT_OF_ENUM',
  'VALUE_IS_OUT_OF_RANGE_OF_DATA_TYPE',
  'VIOLATED_CONSTRAINT',
]);

/** ClickHouse's name for an error of its own, such as `TIMEOUT_EXCEEDED`. */
export const errorType = (error: unknown): string | undefined =>
  error instanceof ClickHouseError ? error.type : undefined;

export const isMalformedData = (error: unknown): boolean => MALFORMED_DATA.has(errorType(error) ?? '');
export const isRefusedValue = (error: unknown): boolean => REFUSED_VALUE.has(errorType(error) ?? '');

export const DISK_IS_FULL = 'the disk of ClickHouse is full';

/** ClickHouse either sees that a part will not fit, or passes on the words of the system, under many names. */
export const isDiskFull = (error: unknown): boolean =>
  errorType(error) === 'NOT_ENOUGH_SPACE' ||
  (error as Error | null)?.message === DISK_IS_FULL ||
  (!isMalformedData(error) &&
    !isRefusedValue(error) &&
    /No space left on device|Disk quota exceeded/.test(errorMessage(error)));

export const COLD_IS_AWAY = 'cold storage is unavailable, and this needs it; recent days do not';

/** The embedded engine reaches a cold folder through a link of this name. */
const COLD_FILE_ERROR = /(?:filesystem error|Cannot [a-z ]+ file)[^\n]*\/engine-cold-storage\//;

export const isColdAway = (error: unknown): boolean =>
  errorType(error) === 'S3_ERROR' ||
  (error as Error | null)?.message === COLD_IS_AWAY ||
  (!isMalformedData(error) && !isRefusedValue(error) && COLD_FILE_ERROR.test(errorMessage(error)));

const LACKS_GRANT = 'the ClickHouse user lacks the grant';

/** Names a cause that lasts until an operator mends it. It quotes no row, so a client may be told. */
export function lastingCause(error: unknown): string | undefined {
  if (isDiskFull(error)) return DISK_IS_FULL;
  if (isColdAway(error)) return COLD_IS_AWAY;
  if (error instanceof StorageError) return error.message.startsWith(LACKS_GRANT) ? error.message : undefined;
  if (errorType(error) !== 'ACCESS_DENIED') return undefined;
  const grant = /necessary to have (?:the )?grant (.+?)(?:\.?$|[.:] | \()/m.exec(errorMessage(error))?.[1];
  return grant && `${LACKS_GRANT} ${grant}`;
}

/** Safe to log. ClickHouse's messages quote queries and rows, so only the name of its error is given. */
export function describeError(error: unknown): string {
  const lasting = lastingCause(error);
  if (lasting) return lasting;
  if (error instanceof ClickHouseError) return `ClickHouse error ${error.code} (${error.type})`;
  const { code, message } = error as NodeJS.ErrnoException;
  return message?.split(/[\r\n]/, 1)[0]?.slice(0, 200) || code || 'an empty reply';
}

/** ClickHouse, or the way to it, failed. The message quotes no row, so it may be logged anywhere. */
export class StorageError extends Error {
  /** Node's name for the cause, such as `ECONNREFUSED`. */
  readonly code: string | undefined;

  constructor(cause: unknown) {
    super(describeError(cause));
    this.code = cause instanceof ClickHouseError ? undefined : (cause as NodeJS.ErrnoException).code;
  }
}

/** What ClickHouse says of a query that can never work. */
const FAULTY_QUERY = new Set([
  'BAD_QUERY_PARAMETER',
  'ILLEGAL_AGGREGATION',
  'ILLEGAL_TYPE_OF_ARGUMENT',
  'NOT_AN_AGGREGATE',
  'NO_COMMON_TYPE',
  'NUMBER_OF_ARGUMENTS_DOESNT_MATCH',
  'SYNTAX_ERROR',
  'TYPE_MISMATCH',
  'UNKNOWN_FUNCTION',
  'UNKNOWN_QUERY_PARAMETER',
]);

/** True for trouble with storage, which may pass. Any other error is a bug. */
export function isStorageError(error: unknown): boolean {
  if (error instanceof ClickHouseError) return !FAULTY_QUERY.has(error.type ?? '');
  // A reply that is read as a stream fails with the socket's own error.
  return error instanceof StorageError || (error as NodeJS.ErrnoException | null)?.code === 'ECONNRESET';
}

/** For whatever ClickHouse's client throws. */
export function throwAsStorageError(error: unknown): never {
  throw error instanceof ClickHouseError ? error : new StorageError(error);
}
