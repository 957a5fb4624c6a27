import type { RowBatch } from '../sink.ts';
import { forEachRow } from './frames.ts';
import { FRAME_BYTES, SpanFrame } from './layout.ts';

/** Format 2 added `usage_flags` at the end of a span's facts and `pricing` at the end of its row. Empty, each is a 0. */
const ADDED_BYTES = 2;

function spansFromFormat1({ kind, rows, count }: RowBatch): RowBatch {
  const upgraded = Buffer.alloc(rows.length + count * ADDED_BYTES);
  let at = 0;
  forEachRow({ kind, rows }, (start, end) => {
    const factsEnd = rows.readUInt32LE(start + SpanFrame.factsEnd);
    if (factsEnd < FRAME_BYTES.spans || start + factsEnd > end) {
      throw new RangeError(`the facts of the row at byte ${start} do not fit it`);
    }
    rows.copy(upgraded, at, start, start + factsEnd);
    rows.copy(upgraded, at + factsEnd + 1, start + factsEnd, end);
    upgraded.writeUInt32LE(end - start + ADDED_BYTES, at);
    for (const field of Object.values(SpanFrame)) {
      const offset = rows.readUInt32LE(start + field);
      if (offset !== 0) upgraded.writeUInt32LE(offset + 1, at + field);
    }
    at += end - start + ADDED_BYTES;
  });
  return { kind, rows: upgraded, count };
}

/** Gives rows of an earlier format in the current one. A span keeps its version, so a copy stored earlier is its equal. */
export function upgradeRows(batch: RowBatch, format: number): RowBatch {
  return format === 1 && batch.kind === 'spans' ? spansFromFormat1(batch) : batch;
}
