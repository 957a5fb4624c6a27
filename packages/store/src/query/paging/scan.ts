import { RequestError } from '@spanhouse/model';
import { NS_PER_SECOND, nowNanos, type Page } from '@spanhouse/model/api';
import type { ProjectReader } from '../project-reader.ts';
import { allOf, type Sql, sql, uint32, type Window } from '../sql.ts';
import { encodeCursor, type Paging } from './cursor.ts';
import { orderingOf, type Positioned, timeOf, toPage } from './ordering.ts';

/** A list whose view is sorted by buckets of `start_time`. */
export interface Scanned {
  view: 'traces' | 'spans';
  bucketSeconds: number;
  id: Sql;
  /** The condition on the rows that start in a window, or null when there are none. */
  where(window: Window): Promise<Sql | null>;
  /** The condition reads payloads, so a page may end early rather than run out of time. */
  isSearch: boolean;
  /** The condition names ids that an index finds, so one query over the whole window is the quickest. */
  isLookup: boolean;
}

/** A row's place in the list, and in its table. */
export interface RowKey extends Positioned {
  bucket: number;
}

const GROWTH = 8;
const NEAR_NS = 86_400n * NS_PER_SECOND;
/** Shares of the time limit: what one step of a search should take, and when a search stops stepping. */
const SEARCH_STEP = 0.1;
const SEARCH_BUDGET = 0.4;

async function keysIn(
  reader: ProjectReader,
  list: Scanned,
  paging: Paging,
  window: Window,
  limit: number,
): Promise<RowKey[]> {
  const where = await list.where(window);
  if (!where) return [];
  const { position, after, orderBy } = orderingOf(paging, list.id);
  const width = uint32(list.bucketSeconds);
  return reader.rows<RowKey>(sql`
    SELECT ${position}, intDiv(toUnixTimestamp(start_time), ${width}) * ${width} AS bucket
    FROM ${reader.from(list.view, allOf(where, after))} ORDER BY ${orderBy} LIMIT ${uint32(limit)}`);
}

const earlier = (a: bigint | undefined, b: bigint): bigint => (a !== undefined && a < b ? a : b);
const later = (a: bigint | undefined, b: bigint): bigint => (a !== undefined && a > b ? a : b);

/** Looking through the whole window opens every part, so the day at its near end is tried first. */
async function nextBucket(
  reader: ProjectReader,
  { view }: Scanned,
  window: Window,
  order: Paging['order'],
): Promise<number | undefined> {
  const { since, until } = window;
  const near: Window =
    order === 'desc'
      ? { since: later(since, (until ?? nowNanos()) - NEAR_NS), until }
      : { since, until: since === undefined ? until : earlier(until, since + NEAR_NS) };
  const second = await reader.outermostBucket(view, near, order);
  if (second !== undefined || (near.since === since && near.until === until)) return second;
  return reader.outermostBucket(view, window, order);
}

/** Fills a page from windows that start at the cursor and widen, so that it costs what lies near the cursor. */
async function scanByTime(reader: ProjectReader, list: Scanned, paging: Paging): Promise<Page<RowKey>> {
  const isBackward = paging.order === 'desc';
  const bucketNs = BigInt(list.bucketSeconds) * NS_PER_SECOND;
  const rest: Window = { since: paging.since, until: paging.until };
  if (paging.after && isBackward) rest.until = earlier(rest.until, timeOf(paging.after) + 1n);
  else if (paging.after) rest.since = later(rest.since, timeOf(paging.after));

  const keys: RowKey[] = [];
  let scannedTo: bigint | undefined;
  const endEarly = (): Page<RowKey> => ({
    data: keys,
    next_cursor: encodeCursor(paging, { key: String(scannedTo), id: '' }),
  });
  for (let buckets = 2; keys.length <= paging.limit;) {
    const second = await nextBucket(reader, list, rest, paging.order);
    if (second === undefined) break;
    if (list.isSearch && scannedTo !== undefined && reader.spent > SEARCH_BUDGET) return endEarly();
    const first = BigInt(second - (second % list.bucketSeconds)) * NS_PER_SECOND;
    const width = BigInt(buckets) * bucketNs;
    const edge = isBackward ? later(rest.since ?? 0n, first + bucketNs - width) : earlier(rest.until, first + width);
    const step = isBackward ? { since: edge, until: rest.until } : { since: rest.since, until: edge };
    const spentBefore = reader.spent;
    try {
      keys.push(...(await keysIn(reader, list, paging, step, paging.limit + 1 - keys.length)));
    } catch (error) {
      const isTooCostly = error instanceof RequestError && error.code === 'query_too_costly';
      if (list.isSearch && isTooCostly && scannedTo !== undefined && reader.spent < 1) return endEarly();
      throw error;
    }
    scannedTo = edge;
    rest[isBackward ? 'until' : 'since'] = edge;
    if (rest.since === rest.until) break;
    const growth = list.isSearch ? Math.min(GROWTH, SEARCH_STEP / (reader.spent - spentBefore)) : GROWTH;
    buckets = Math.min(Math.ceil(buckets * growth), 1_000_000);
  }
  return toPage(paging, keys);
}

/** Chooses a page from narrow columns. The caller then reads only those rows. */
export async function scanKeys(reader: ProjectReader, list: Scanned, paging: Paging): Promise<Page<RowKey>> {
  if (paging.sort === 'start_time' && !list.isLookup) return scanByTime(reader, list, paging);
  return toPage(paging, await keysIn(reader, list, paging, paging, paging.limit + 1));
}
