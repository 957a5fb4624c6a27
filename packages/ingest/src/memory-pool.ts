import { freeNow } from '@spanhouse/model/rows';

const SMALLEST_BYTES = 1 << 14;
/** The body and the rows of one request of the largest size. */
const MAX_KEPT_BYTES = 128 << 20;
const IDLE_MS = 10_000;

/** Reuses request and row buffers: touching fresh memory costs more than the work done in it. */
export class MemoryPool {
  private readonly free = new Map<number, ArrayBuffer[]>();
  private keptBytes = 0;
  private readonly idleTimer = setTimeout(() => this.empty(), IDLE_MS).unref();

  /** `room` is how much the pool may keep besides what is in use. */
  constructor(private readonly room: () => number) {}

  /** At least `bytes` of memory that is not cleared. Pages that are never written take no room. */
  take(bytes: number): ArrayBuffer {
    const size = 2 ** Math.ceil(Math.log2(Math.max(bytes, SMALLEST_BYTES)));
    const kept = this.free.get(size)?.pop();
    if (kept) this.keptBytes -= size;
    else if (this.keptBytes + size > this.room()) this.empty();
    return kept ?? (Buffer.allocUnsafeSlow(size).buffer as ArrayBuffer);
  }

  give(memory: ArrayBuffer): void {
    const size = memory.byteLength;
    if (size < SMALLEST_BYTES || this.keptBytes + size > Math.min(MAX_KEPT_BYTES, this.room())) {
      freeNow(memory);
      return;
    }
    this.keptBytes += size;
    this.free.getOrInsert(size, []).push(memory);
    this.idleTimer.refresh();
  }

  private empty(): void {
    for (const memory of [...this.free.values()].flat()) freeNow(memory);
    this.free.clear();
    this.keptBytes = 0;
  }
}
