import { setTimeout as sleep } from 'node:timers/promises';
import type { Refusal, RowBatch, Sink } from '@spanhouse/model';
import { storageTooSlow, writeAllowanceMs } from './deadline.ts';

interface Waiter {
  batches: readonly RowBatch[];
  bytes: number;
  resolve: (refusals: Refusal[]) => void;
  reject: (error: unknown) => void;
}

const MAX_GROUP_BYTES = 64 << 20;
/** Each insert makes a part. This keeps a stream of tiny requests from making them faster than they merge. */
const MIN_INTERVAL_MS = 25;
const MAX_GATHER_MS = 250;
const GATHER_STEP_MS = 5;
const AMPLE_BYTES = 24 << 20;
/** Longer than a request's `Deadline`, so that the rows of a sender that never retries still get their chance. */
const GIVE_UP_MS = 9000;

/**
 * Group commit: requests that arrive during a write share the next one, and each is answered after its own.
 * A request on an idle sink waits for nothing. A write that is given up on may still be reading its batches.
 */
export class GroupedSink implements Sink {
  private readonly waiting = new Set<Waiter>();
  private flushing: Promise<void> | undefined;
  private lastStart = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly inner: Sink,
    private readonly isMoreComing: () => boolean = () => false,
  ) {}

  write(batches: readonly RowBatch[]): Promise<Refusal[]> {
    const bytes = batches.reduce((total, batch) => total + batch.rows.length, 0);
    let timer: NodeJS.Timeout;
    return new Promise<Refusal[]>((resolve, reject) => {
      const waiter: Waiter = { batches, bytes, resolve, reject };
      timer = setTimeout(() => {
        this.waiting.delete(waiter);
        reject(storageTooSlow());
      }, GIVE_UP_MS + writeAllowanceMs(bytes));
      this.waiting.add(waiter);
      this.flushing ??= this.flush();
    }).finally(() => clearTimeout(timer));
  }

  async drain(): Promise<void> {
    await this.flushing;
  }

  private async flush(): Promise<void> {
    do {
      const early = this.lastStart + MIN_INTERVAL_MS - performance.now();
      if (early > 0) await sleep(early);
      await this.gather();
      this.lastStart = performance.now();
      await this.writeGroup(this.takeGroup());
    } while (this.waiting.size > 0);
    this.flushing = undefined;
  }

  /** An insert has a fixed cost worth thousands of spans, so it waits a little for rows that are nearly ready. */
  private async gather(): Promise<void> {
    const until = performance.now() + MAX_GATHER_MS;
    const bytes = (): number => [...this.waiting].reduce((total, waiter) => total + waiter.bytes, 0);
    while (this.isMoreComing() && performance.now() < until && bytes() < AMPLE_BYTES) await sleep(GATHER_STEP_MS);
  }

  private takeGroup(): Waiter[] {
    const group: Waiter[] = [];
    let bytes = 0;
    for (const waiter of this.waiting) {
      bytes += waiter.bytes;
      if (group.length > 0 && bytes > MAX_GROUP_BYTES) break;
      group.push(waiter);
      this.waiting.delete(waiter);
    }
    return group;
  }

  private async writeGroup(group: Waiter[]): Promise<void> {
    try {
      const refusals = await this.inner.write(group.flatMap((waiter) => waiter.batches));
      for (const waiter of group) waiter.resolve(refusals.filter(({ batch }) => waiter.batches.includes(batch)));
    } catch (error) {
      for (const waiter of group) waiter.reject(error);
    }
  }
}
