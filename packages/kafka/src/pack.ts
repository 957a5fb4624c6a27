import { ROW_KINDS, type RowBatch, type RowKind } from '@spanhouse/model';
import { FRAME_BYTES, forEachRow, traceHashAt } from '@spanhouse/model/rows';
import { encodeRecord, HEADER_BYTES } from './record.ts';
import type { Topic } from './topics.ts';

/** Rows in one record, before compression. Small enough to stay in the CPU's cache while they are compressed. */
const RECORD_ROW_BYTES = 2 ** 20;
/** What Kafka adds around a batch of records and around each record, rounded up. */
const BATCH_OVERHEAD_BYTES = 80;
const RECORD_OVERHEAD_BYTES = 32;

export interface OutgoingRecord {
  partition: number;
  value: Buffer;
  headers?: Record<string, string>;
}

/** A record of one row, which is too long for the size that was asked for. */
export interface OversizedRecord extends OutgoingRecord {
  batch: RowBatch;
  row: Buffer;
}

/** Neighbouring rows of one batch that go to the same partition. */
interface Run {
  batch: RowBatch;
  start: number;
  end: number;
  count: number;
}

// Packing is synchronous, so one buffer serves every call.
const scratch = Buffer.allocUnsafeSlow(RECORD_ROW_BYTES);

export const largestRecordIn = (maxMessageBytes: number): number =>
  maxMessageBytes - BATCH_OVERHEAD_BYTES - RECORD_OVERHEAD_BYTES;

/** Turns rows into few, large records that the topic has room for, with all of a trace in one partition. */
export function packRecords(
  batches: readonly RowBatch[],
  topic: Pick<Topic, 'partitions' | 'maxMessageBytes'>,
): { records: OutgoingRecord[]; oversized: OversizedRecord[] } {
  const largestRecord = largestRecordIn(topic.maxMessageBytes);
  const rowBytes = Math.min(RECORD_ROW_BYTES, largestRecord - HEADER_BYTES);
  const records: OutgoingRecord[] = [];
  const oversized: OversizedRecord[] = [];
  for (const kind of ROW_KINDS) {
    for (const [partition, runs] of runsByPartition(kind, batches, topic.partitions, rowBytes)) {
      const fitting = runs.filter((run) => run.end - run.start <= rowBytes);
      for (const value of fillRecords(kind, fitting, rowBytes)) records.push({ partition, value });

      // A longer run is a single row, which may still fit once it is compressed.
      for (const { batch, start, end } of runs.filter((run) => run.end - run.start > rowBytes)) {
        const row = batch.rows.subarray(start, end);
        const value = encodeRecord({ kind, rows: row, count: 1 });
        if (value.length <= largestRecord) records.push({ partition, value });
        else oversized.push({ partition, value, batch, row });
      }
    }
  }
  return { records, oversized };
}

function runsByPartition(
  kind: RowKind,
  batches: readonly RowBatch[],
  partitions: number,
  longestRun: number,
): Map<number, Run[]> {
  const byPartition = new Map<number, Run[]>();
  for (const batch of batches.filter((candidate) => candidate.kind === kind)) {
    const view = new DataView(batch.rows.buffer, batch.rows.byteOffset, batch.rows.length);
    forEachRow(batch, (start, end) => {
      const partition = traceHashAt(view, start + FRAME_BYTES[kind]) % partitions;
      const runs = byPartition.get(partition);
      const last = runs?.at(-1);
      if (last?.batch === batch && last.end === start && end - last.start <= longestRun) {
        last.end = end;
        last.count++;
      } else if (runs) runs.push({ batch, start, end, count: 1 });
      else byPartition.set(partition, [{ batch, start, end, count: 1 }]);
    });
  }
  return byPartition;
}

function* fillRecords(kind: RowKind, runs: readonly Run[], rowBytes: number): Generator<Buffer> {
  let [length, count] = [0, 0];
  for (const run of runs) {
    if (length + run.end - run.start > rowBytes) {
      yield encodeRecord({ kind, rows: scratch.subarray(0, length), count });
      [length, count] = [0, 0];
    }
    length += run.batch.rows.copy(scratch, length, run.start, run.end);
    count += run.count;
  }
  if (count > 0) yield encodeRecord({ kind, rows: scratch.subarray(0, length), count });
}

/** Keeps each partition's records in order, and its share of a request within the topic's limit. */
export function splitIntoRequests(
  records: readonly OutgoingRecord[],
  { maxMessageBytes, maxRequestBytes }: Topic,
): OutgoingRecord[][] {
  const requests: { records: OutgoingRecord[]; bytes: number }[] = [];
  const filling = new Map<number, { index: number; bytes: number }>();
  for (const record of records) {
    const headerBytes = record.headers ? Buffer.byteLength(JSON.stringify(record.headers)) : 0;
    const bytes = record.value.length + headerBytes + RECORD_OVERHEAD_BYTES;
    let place = filling.get(record.partition) ?? { index: 0, bytes: BATCH_OVERHEAD_BYTES };
    let request = requests[place.index];
    while (
      request &&
      (place.bytes + bytes > maxMessageBytes || request.bytes + bytes + BATCH_OVERHEAD_BYTES > maxRequestBytes)
    ) {
      place = { index: place.index + 1, bytes: BATCH_OVERHEAD_BYTES };
      request = requests[place.index];
    }
    if (request) {
      request.records.push(record);
      request.bytes += bytes + BATCH_OVERHEAD_BYTES;
    } else requests.push({ records: [record], bytes });
    filling.set(record.partition, { index: place.index, bytes: place.bytes + bytes });
  }
  return requests.map((request) => request.records);
}
