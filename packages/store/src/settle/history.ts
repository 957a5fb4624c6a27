import type { TraceKey, TraceLocation } from '../read/locate.ts';
import type { Task } from './backlog.ts';
import type { SettleStore } from './store.ts';

/*
 * A new span may belong to a trace of any age, and finding that out means a read in every part of `trace_index`. With a
 * long history that would cost more than the span. So a trace with recent spans is then looked up in recent parts only,
 * and its id is checked against the rest later, with many others, in one read. The rare one that is found is settled again.
 */

/** With fewer rows, a look-up in all of them is cheap enough. */
export const LONG_HISTORY_ROWS = 500_000;
const SIZE_POLL_MS = 60_000;
const RECENT_MS = 3_600_000;
/** A check waits this many times as long as the last one took. */
const REST_FACTOR = 50;
/** What waits is settled afresh after a crash, so these bound that work too. */
const MAX_REST_MS = 120_000;
const MAX_UNCHECKED = 250_000;

interface Unchecked {
  ids: Set<string>;
  /** When the first of their inserts began. */
  since: number;
}

const nothing = (): Unchecked => ({ ids: new Set(), since: Number.POSITIVE_INFINITY });
const windowStart = (): number => Math.floor((Date.now() - 2 * RECENT_MS) / 1000);

export class History {
  private isLong = false;
  private sizeAt = Number.NEGATIVE_INFINITY;
  private checkAt = 0;
  private waiting = nothing();
  /** Checks that have begun, until what they found is settled. */
  private readonly begun = new Set<Unchecked>();

  /** `adopt` resolves to true once the traces need the mark no more. */
  constructor(
    private readonly store: SettleStore,
    private readonly adopt: (traces: TraceKey[]) => Promise<boolean>,
  ) {}

  /** The writer's mark has to cover inserts from this time on. */
  get uncheckedSince(): number {
    return Math.min(this.waiting.since, ...Array.from(this.begun, ({ since }) => since));
  }

  async locate(tasks: readonly Task[]): Promise<Iterable<TraceLocation>> {
    const [recent, others]: [string[], string[]] = [[], []];
    const mayDefer = this.isLong && this.waiting.ids.size < 2 * MAX_UNCHECKED;
    const recentMs = Date.now() - RECENT_MS;
    for (const { trace } of tasks) {
      const { traceId, insertedAt } = trace;
      const isPlain = !trace.mustExist && !trace.awaited && !trace.setAside && trace.oldestMs >= recentMs;
      if (!mayDefer || !isPlain || insertedAt === null) others.push(traceId);
      else {
        recent.push(traceId);
        this.waiting.ids.add(traceId);
        this.waiting.since = Math.min(this.waiting.since, insertedAt);
      }
    }
    if (recent.length === 0) return this.store.locate(others);
    const found = await Promise.all([
      this.store.locate(recent, windowStart()),
      others.length > 0 ? this.store.locate(others) : [],
    ]);
    // Of two locations for one trace, the later one counts.
    return [...found[0], ...found[1]];
  }

  /** Resolves when the traces with older rows have been found. */
  async check(isLast = false): Promise<void> {
    const began = performance.now();
    if (began - this.sizeAt >= SIZE_POLL_MS && !isLast) {
      this.isLong = (await this.store.indexRows()) >= LONG_HISTORY_ROWS;
      this.sizeAt = began;
    }
    const batch = this.waiting;
    if (batch.ids.size === 0 || (!isLast && began < this.checkAt && batch.ids.size < MAX_UNCHECKED)) return;
    this.waiting = nothing();
    this.begun.add(batch);
    try {
      const older = await this.store.withOlderRows([...batch.ids], windowStart());
      this.checkAt = performance.now() + Math.min(MAX_REST_MS, REST_FACTOR * (performance.now() - began));
      if (older.length === 0) this.begun.delete(batch);
      else void this.adopt(older).then((isDone) => isDone && this.begun.delete(batch));
    } catch (error) {
      for (const id of batch.ids) this.waiting.ids.add(id);
      this.waiting.since = Math.min(this.waiting.since, batch.since);
      this.begun.delete(batch);
      throw error;
    }
  }
}
