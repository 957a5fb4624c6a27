import type { RowBatch, RowKind } from '@spanhouse/model';
import { FRAME_BYTES, RowWriter } from '@spanhouse/model/rows';

/** A row for each item, in a table whose columns begin with the trace and the project. `write` adds the rest. */
export function rowsOfTrace<Item>(
  kind: RowKind,
  project: string,
  traceId: string,
  items: readonly Item[],
  write: (out: RowWriter, item: Item, index: number) => void,
): RowBatch {
  const out = new RowWriter();
  for (const [index, item] of items.entries()) {
    const start = out.advance(FRAME_BYTES[kind]);
    out.ascii(traceId);
    out.string(project);
    write(out, item, index);
    out.endRow(start);
  }
  return { kind, rows: out.written(), count: items.length };
}

let lastReceipt = 0n;

/** The time in nanoseconds, and always later than the last, so that one process keeps the order of what it takes. */
export function receiptTime(): bigint {
  const now = BigInt(Date.now()) * 1_000_000n;
  lastReceipt = now > lastReceipt ? now : lastReceipt + 1n;
  return lastReceipt;
}
