import { RequestError } from '@spanhouse/model';
import { formatIsoTime, NS_PER_SECOND } from '@spanhouse/model/api';
import { type Sql, sql, uint32 } from './sql.ts';

export const MAX_BUCKET_ROWS = 50_000;

/** In seconds since 1970, so that buckets are aligned in UTC whatever the server's time zone. */
export const bucketOf = (time: Sql, seconds: number): Sql =>
  sql`intDiv(toUnixTimestamp(${time}), ${uint32(seconds)}) * ${uint32(seconds)}`;

export const bucketTime = (second: number): string => formatIsoTime(BigInt(second) * NS_PER_SECOND);

export function checkBucketCount(rows: number): void {
  if (rows <= MAX_BUCKET_ROWS) return;
  throw new RequestError(
    'bad_request',
    `interval: gives more than ${MAX_BUCKET_ROWS} rows; use a longer one or a shorter window`,
  );
}
