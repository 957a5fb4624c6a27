import { createHash } from 'node:crypto';
import type { SpanChange } from '@spanhouse/ingest';
import { sizeOf } from '@spanhouse/model/rows';
import { locatedRows, STORED_SPAN_COLUMNS, type StoredSpanRow, toStoredSpan, UNPACKED } from '@spanhouse/store';
import { allOf, type ProjectReader, raw, type Sql, sql, string, strings } from '@spanhouse/store/query';
import { spanRequestOf } from '@spanhouse/transfer';

/** Holds a digest of the updates that a stored span has taken. */
export const UPDATES_ATTRIBUTE = 'spanhouse.updates';

const BYTES_PER_READ = 16 << 20;
const UPDATES_PER_READ = 2000;
/** A guess, since the version of an open span does not tell its size. */
const OPEN_SPAN_BYTES = 256 << 10;

export interface SpanKey {
  traceId: string;
  spanId: string;
}

interface UpdateInfo extends SpanKey {
  id: string;
  receivedAt: string;
  bytes: number;
}

/** A stored span that has updates. */
export interface UpdatedSpan extends SpanKey {
  /** In the order in which they apply. */
  updates: UpdateInfo[];
  digest: string;
  /** The stored copy has taken just these updates. */
  isCurrent: boolean;
  /** Finds the span's rows. */
  located: Parameters<typeof locatedRows>[0][number];
  /** About how large its row is. */
  bytes: number;
}

export const idOf = ({ traceId, spanId }: SpanKey): string => traceId + spanId;

const among = (spans: readonly SpanKey[]): Sql =>
  sql`trace_id IN ${strings(spans.map((span) => span.traceId))} AND concat(trace_id, span_id) IN ${strings(spans.map(idOf))}`;

const WINNERS = sql`ORDER BY version DESC, start_time LIMIT 1 BY trace_id, span_id`;

/** Those of the spans that have arrived. It reads no content. */
export async function readUpdatedSpans(reader: ProjectReader, spans: readonly SpanKey[]): Promise<UpdatedSpan[]> {
  const locations = await reader.locate([...new Set(spans.map((span) => span.traceId))]);
  if (locations.length === 0) return [];
  const copies = await reader.rows<SpanKey & { shown: string; stamp: string }>(sql`
    SELECT trace_id AS traceId, span_id AS spanId, toString(version) AS stamp,
      short_values[indexOf(${raw(UNPACKED.short_keys)}, ${string(UPDATES_ATTRIBUTE)})] AS shown
    FROM ${reader.from('span_rows', allOf(locatedRows(locations), among(spans), sql`NOT superseded`))} ${WINNERS}`);
  if (copies.length === 0) return [];
  const all = await reader.rows<UpdateInfo>(sql`
    SELECT trace_id AS traceId, span_id AS spanId, update_id AS id, bytes,
      toString(toUnixTimestamp64Nano(received_at)) AS receivedAt
    FROM ${reader.from('update_rows', among(copies))}
    ORDER BY sequence, received_at, update_id LIMIT 1 BY trace_id, span_id, update_id`);
  return copies.flatMap(({ shown, stamp, ...span }) => {
    const updates = all.filter((update) => idOf(update) === idOf(span));
    const digest = createHash('sha256')
      .update(updates.map(({ id }) => id).join())
      .digest('hex')
      .slice(0, 16);
    const located = locations.find(({ traceId }) => traceId === span.traceId) as UpdatedSpan['located'];
    return updates.length > 0
      ? {
          ...span,
          bytes: sizeOf(BigInt(stamp)) || OPEN_SPAN_BYTES,
          updates,
          digest,
          isCurrent: shown === digest,
          located,
        }
      : [];
  });
}

/** Runs of items that are small enough to be read at once. */
export function* inReads<Item>(items: readonly Item[], bytesOf: (item: Item) => number): Generator<Item[]> {
  let run: Item[] = [];
  let bytes = 0;
  for (const item of items) {
    if (run.length > 0 && (run.length === UPDATES_PER_READ || bytes + bytesOf(item) > BYTES_PER_READ)) {
      yield run;
      [run, bytes] = [[], 0];
    }
    run.push(item);
    bytes += bytesOf(item);
  }
  if (run.length > 0) yield run;
}

export interface StoredCopy {
  /** OTLP/JSON. */
  request: string;
  version: bigint;
}

export async function readCopies(reader: ProjectReader, spans: UpdatedSpan[]): Promise<Map<string, StoredCopy>> {
  const where = allOf(locatedRows(spans.map((span) => span.located)), among(spans), sql`NOT superseded`);
  const rows = await reader.rows<StoredSpanRow & { copy_version: string }>(sql`
    SELECT ${raw(STORED_SPAN_COLUMNS)}, toString(version) AS copy_version FROM ${reader.from('span_rows', where)} ${WINNERS}`);
  const copies = new Map<string, StoredCopy>();
  for (const row of rows) {
    const item = toStoredSpan(row);
    copies.set(idOf(item), { request: spanRequestOf(item), version: BigInt(row.copy_version) });
  }
  return copies;
}

/** Gives the updates' changes in the same order. One that has been erased meanwhile is left out. */
export async function readChanges(
  reader: ProjectReader,
  updates: readonly UpdateInfo[],
): Promise<(UpdateInfo & { change: SpanChange })[]> {
  const spans = [...new Map(updates.map((update) => [idOf(update), update])).values()];
  const rows = await reader.rows<{ id: string; change: string }>(sql`
    SELECT update_id AS id, change
    FROM ${reader.from('update_rows', allOf(among(spans), sql`update_id IN ${strings(updates.map(({ id }) => id))}`))}`);
  const changes = new Map(rows.map(({ id, change }) => [id, change]));
  return updates.flatMap((update) => {
    const text = changes.get(update.id);
    return text ? { ...update, change: JSON.parse(text) as SpanChange } : [];
  });
}
