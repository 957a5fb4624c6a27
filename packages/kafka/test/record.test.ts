import { crc32 } from 'node:zlib';
import { ROW_KINDS } from '@spanhouse/model';
import { rowTraceId, splitRows } from '@spanhouse/model/rows';
import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { packRecords } from '../src/pack.ts';
import { decodeRecord, encodeRecord, UnreadableRecord } from '../src/record.ts';
import { batchOf, fingerprints, row, spans } from './rows.ts';

const SEEDED = { seed: 4, numRuns: 100 };
const body = fc.oneof(
  fc.uint8Array({ maxLength: 1500, size: 'max' }),
  fc.nat(5000).map((length) => 'a'.repeat(length)),
);
const batch = fc
  .tuple(fc.constantFrom(...ROW_KINDS), fc.array(fc.tuple(fc.nat(5), body), { minLength: 1 }))
  .map(([kind, rows]) =>
    batchOf(
      kind,
      rows.map(([trace, bytes]) => row(kind, trace, bytes)),
    ),
  );

const reseal = (record: Buffer) => record.writeUInt32LE(crc32(record.subarray(8)), 4);

it('packs every row once, within the limit, with each trace in one partition', async () => {
  const topics = fc.record({
    partitions: fc.integer({ min: 1, max: 7 }),
    maxMessageBytes: fc.integer({ min: 400, max: 6000 }),
  });
  const property = fc.property(fc.array(batch), topics, (batches, topic) => {
    const { records, oversized } = packRecords(batches, topic);
    const refused = oversized.map((record) => batchOf(record.batch.kind, [record.row]));
    expect(fingerprints([...records.map(({ value }) => decodeRecord(value)), ...refused])).toEqual(
      fingerprints(batches),
    );
    for (const alone of refused) expect(encodeRecord(alone).length).toBeGreaterThan(topic.maxMessageBytes - 112);

    const homes = new Map();
    for (const { partition, value } of records) {
      expect(value.length).toBeLessThan(topic.maxMessageBytes);
      const decoded = decodeRecord(value);
      for (const trace of splitRows(decoded).map((bytes) => rowTraceId(decoded.kind, bytes, 0))) {
        expect(homes.get(trace) ?? partition).toBe(partition);
        homes.set(trace, partition);
      }
    }
  });
  await fc.assert(property, SEEDED);
});

it('notices any changed byte and any cut', async () => {
  const property = fc.property(batch, fc.nat(), fc.integer({ min: 1, max: 255 }), (rows, position, change) => {
    const record = encodeRecord(rows);
    const at = position % record.length;
    expect(() => decodeRecord(record.subarray(0, at))).toThrow(UnreadableRecord);
    record[at]! ^= change;
    expect(() => decodeRecord(record)).toThrow(expect.objectContaining({ reason: 'corrupt' }));
  });
  await fc.assert(property, SEEDED);
});

it.each([
  ['kind', 10],
  ['codec', 11],
  ['row count', 12],
  ['length', 16],
  ['payload', 20],
])('refuses a wrong %s under a right checksum', (_, at) => {
  const record = encodeRecord(spans(3));
  record[at] = 99;
  reseal(record);
  expect(() => decodeRecord(record)).toThrow(expect.objectContaining({ reason: 'corrupt' }));
});

it('tells a newer format from damage', () => {
  const record = encodeRecord(spans(1));
  record.writeUInt16LE(999, 8);
  reseal(record);
  expect(() => decodeRecord(record)).toThrow(expect.objectContaining({ reason: 'newer_format' }));
});

it('reads format 1 as docs/kafka.md describes it', () => {
  const rows = row('logs', 1, 'hello');
  // Snappy: the length, then one literal.
  const payload = Buffer.concat([Buffer.from([rows.length, (rows.length - 1) << 2]), rows]);
  const header = Buffer.from(['53504e48', '00000000', '0100', '01', '01', '01000000', '29000000'].join(''), 'hex');
  const record = Buffer.concat([header, payload]);
  reseal(record);
  expect(decodeRecord(record)).toEqual({ kind: 'logs', rows, count: 1 });
});
