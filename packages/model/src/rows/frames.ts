import type { RowBatch, RowKind } from '../sink.ts';
import { FRAME_BYTES, TRACE_ID_LENGTH } from './layout.ts';

/** Calls `visit` with the bounds of each row. Throws when the frames do not add up to the batch. */
export function forEachRow(batch: Pick<RowBatch, 'kind' | 'rows'>, visit: (start: number, end: number) => void): void {
  const { rows } = batch;
  const shortest = FRAME_BYTES[batch.kind] + TRACE_ID_LENGTH;
  for (let start = 0; start < rows.length;) {
    const length = start + shortest <= rows.length ? rows.readUInt32LE(start) : 0;
    if (length < shortest || start + length > rows.length) {
      throw new RangeError(`the frame of the row at byte ${start} does not fit its batch`);
    }
    visit(start, start + length);
    start += length;
  }
}

/** Each row as a slice of the batch. */
export function splitRows(batch: Pick<RowBatch, 'kind' | 'rows'>): Buffer[] {
  const slices: Buffer[] = [];
  forEachRow(batch, (start, end) => slices.push(batch.rows.subarray(start, end)));
  return slices;
}

export function rowTraceId(kind: RowKind, rows: Buffer, start: number): string {
  const at = start + FRAME_BYTES[kind];
  return rows.toString('latin1', at, at + TRACE_ID_LENGTH);
}

/** A well-spread unsigned 32-bit number for the trace id that starts at `start`. */
export function traceHashAt(view: DataView, start: number): number {
  let hash = 0;
  for (let at = start; at < start + TRACE_ID_LENGTH; at += 4) {
    hash = Math.imul(hash ^ view.getInt32(at, true), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash >>> 0;
}
