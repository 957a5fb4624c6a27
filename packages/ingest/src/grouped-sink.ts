import { countsInTotals, type Refusal, type RowBatch, type Sink } from '@spanhouse/model';
import { storageTooSlow, writeAllowanceMs } from './deadline.ts';
import { InsertSharing } from './insert-sharing.ts';

interface Waiter {
  batches: readonly RowBatch[];
  bytes: number;
  at: number;
  isUrgent: boolean;
  resolve: (refusals: Refusal[]) => void;
  reject: (error: unknown) => void;
}

export interface GroupingOptions {
  /** Whether rows are about to come. */
  isMoreComing?: () => boolean;
  /** The longest that small requests wait for each other. */
  maxWaitMs?: number;
}

const MAX_GROUP_BYTES = 64 << 20;
/** Each insert makes a part. This keeps a stream of tiny requests from making them faster than they merge. */
const MIN_INTERVAL_MS = 20;
const MAX_GATHER_MS = 250;
const GATHER_STEP_MS = 5;
const AMPLE_BYTES = 24 << 20;
const MAX_WRITES = 2;
/** A smaller group waits for the write that is under way, since its own would be mostly fixed cost. */
const PARALLEL_BYTES = 2 << 20;
/** An exporter that fills batches this large has a queue behind them. */
const FULL_BATCH_ROWS = 128;
/** Longer than a request's `Deadline`, so that the rows of a sender that never retries still get their chance. */
const GIVE_UP_MS = 9000;

/** A simple span processor sends one span at a time, and its application waits for the reply. So do API calls. */
function isUrgent(batches: readonly RowBatch[]): boolean {
  const rows = batches.reduce((total, { kind, count }) => total + (countsInTotals(kind) ? count : 0), 0);
  return rows <= 1 || rows >= FULL_BATCH_ROWS;
}

/**
 * Group commit: requests share a write, and each is answered after its own. A write that is given up on may still be
 * reading its batches.
 */
export class GroupedSink implements Sink {
  private readonly waiting = new Set<Waiter>();
  private waitingBytes = 0;
  private urgentWaiters = 0;
  private readonly writes = new Set<Promise<void>>();
  private readonly sharing: InsertSharing;
  private timer: NodeJS.Timeout | undefined;
  private lastStart = Number.NEGATIVE_INFINITY;
  private gatherUntil: number | undefined;
  private isDraining = false;

  constructor(
    private readonly inner: Sink,
    private readonly options: GroupingOptions = {},
  ) {
    this.sharing = new InsertSharing(options.maxWaitMs ?? 0);
  }

  write(batches: readonly RowBatch[]): Promise<Refusal[]> {
    const bytes = batches.reduce((total, batch) => total + batch.rows.length, 0);
    let timer: NodeJS.Timeout;
    return new Promise<Refusal[]>((resolve, reject) => {
      const waiter: Waiter = { batches, bytes, at: performance.now(), isUrgent: isUrgent(batches), resolve, reject };
      timer = setTimeout(() => {
        this.remove(waiter);
        reject(storageTooSlow());
      }, GIVE_UP_MS + writeAllowanceMs(bytes));
      this.waiting.add(waiter);
      this.waitingBytes += bytes;
      if (waiter.isUrgent) this.urgentWaiters++;
      else this.sharing.arrived(waiter.at);
      queueMicrotask(() => this.advance());
    }).finally(() => clearTimeout(timer));
  }

  /** From now on nothing waits to share a write. Resolves when all is written. */
  async drain(): Promise<void> {
    this.isDraining = true;
    this.advance();
    while (this.writes.size > 0) await Promise.all(this.writes);
  }

  private remove(waiter: Waiter): void {
    if (!this.waiting.delete(waiter)) return;
    this.waitingBytes -= waiter.bytes;
    if (waiter.isUrgent) this.urgentWaiters--;
  }

  /** Starts a write if one is due, else sets the timer for when it may be. */
  private advance(): void {
    clearTimeout(this.timer);
    const mayWrite = this.writes.size < (this.waitingBytes >= PARALLEL_BYTES ? MAX_WRITES : 1);
    if (this.waiting.size === 0 || !mayWrite) return;
    const now = performance.now();
    const dueAt = this.dueAt(now);
    if (dueAt > now) {
      this.timer = setTimeout(() => this.advance(), Math.ceil(dueAt - now));
      return;
    }
    this.sharing.ended();
    this.lastStart = now;
    this.gatherUntil = undefined;
    const write = this.writeGroup(this.takeGroup()).then(() => {
      this.writes.delete(write);
      this.advance();
    });
    this.writes.add(write);
    this.advance();
  }

  private dueAt(now: number): number {
    if (this.isDraining || this.waitingBytes >= AMPLE_BYTES) return now;
    if (now < this.lastStart + MIN_INTERVAL_MS) return this.lastStart + MIN_INTERVAL_MS;
    if (this.urgentWaiters === 0 && this.gatherUntil === undefined) {
      const [oldest] = this.waiting;
      const sharedUntil = this.sharing.waitUntil(now, this.waiting.size, (oldest as Waiter).at);
      if (sharedUntil > now || now - (oldest as Waiter).at >= MAX_GATHER_MS) return sharedUntil;
    }
    // An insert has a fixed cost worth thousands of spans, so it waits a little for rows that are nearly ready.
    this.gatherUntil ??= now + MAX_GATHER_MS;
    return now < this.gatherUntil && this.options.isMoreComing?.() ? now + GATHER_STEP_MS : now;
  }

  private takeGroup(): Waiter[] {
    const group: Waiter[] = [];
    let bytes = 0;
    for (const waiter of this.waiting) {
      bytes += waiter.bytes;
      if (group.length > 0 && bytes > MAX_GROUP_BYTES) break;
      group.push(waiter);
      this.remove(waiter);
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
