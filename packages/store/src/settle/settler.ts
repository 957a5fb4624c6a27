import type { Logger, Refusal, RowBatch } from '@spanhouse/model';
import { FactOffset, FRAME_BYTES, forEachRow } from '@spanhouse/model/rows';
import { describeError } from '../errors.ts';
import type { TraceKey } from '../read/locate.ts';
import type { WriterMetrics } from '../write/metrics.ts';
import { Attempts } from './attempts.ts';
import { Backlog, RECHECK_MS } from './backlog.ts';
import { History } from './history.ts';
import { Mark, MarkSweeper, RENEW_MS } from './marks.ts';
import { isOwn, Passes } from './passes.ts';
import type { RecentTrace } from './recent-traces.ts';
import { SetAside } from './set-aside.ts';
import type { SettleStore } from './store.ts';

/*
 * Settling writes a trace's row of `trace_data`, and its calls' rows, after the trace has gained spans.
 *
 * 1. Totals are `summarizeTrace` of the trace's stored spans that have not expired, and of nothing else.
 * 2. The totals with the highest version win. A version is the sum of the spans' versions, so it grows with them. Only
 *    expiry makes that sum fall, and then the version starts a new epoch. So any writer may settle any trace at any
 *    time, twice or in a race.
 * 3. A writer looks a trace up after its own insert has ended, so of several writers the last sees every row. Where
 *    history is long, it looks among the older rows a little later.
 * 4. A trace counts as settled only when a read has shown all that this writer stored of it.
 * 5. A stored row is always counted in its trace's totals, covered by an open mark, or named by a stored entry of
 *    `set_aside_traces`. So a writer may die at any moment.
 * 6. A trace that is not settled shows: in the delay while it is pending, and in the log and a gauge once set aside.
 * 7. Traces share an attempt only for speed. What fails is halved until the others pass, and a large trace is worked
 *    on by another thread.
 */

/** Past this, inserts wait for settling to catch up. */
const MAX_PENDING_TRACES = 30_000;
const MAX_UNSETTLED_TRACES = 4 * MAX_PENDING_TRACES;
const ADOPTION_CHECK_MS = 200;

interface Adopted {
  trace: RecentTrace;
  changes: number;
}

const now = (): number => performance.now();

export class Settler {
  private readonly backlog = new Backlog();
  private readonly history: History;
  private readonly setAside: SetAside;
  private readonly attempts: Attempts;
  private readonly passes: Passes;
  private readonly sweeper: MarkSweeper;
  private mark: Mark | undefined;
  /** When each insert under way began. */
  private readonly inserts = new Set<{ at: number }>();
  private lastInsertAt = Number.NEGATIVE_INFINITY;
  private readonly upkeepTimer = setInterval(() => this.upkeep(), RENEW_MS).unref();
  private readonly chores = new Map<string, Promise<void>>();
  private closed = false;

  constructor(
    private readonly store: SettleStore,
    private readonly logger: Logger,
    metrics: WriterMetrics,
  ) {
    this.history = new History(store, (traces) => this.adopt(traces));
    this.setAside = new SetAside(store, this.backlog, logger, metrics.setAside);
    this.attempts = new Attempts(store, this.history, this.backlog, this.setAside, logger, metrics);
    this.passes = new Passes(this.backlog, this.attempts, () => (this.inserts.size > 0 ? now() : this.lastInsertAt));
    this.sweeper = new MarkSweeper(
      store,
      (traces) => this.adopt(traces),
      (error) => this.warn(error, 'finish the work of a dead writer'),
    );
    this.upkeep();
  }

  /** The age of the oldest row that is neither settled nor set aside. */
  get delayMs(): number {
    let oldest = this.oldestInsertAt();
    for (const { dirtySince } of this.backlog.pending) oldest = Math.min(oldest, dirtySince ?? oldest);
    return now() - oldest;
  }

  get setAsideCount(): number {
    return this.setAside.count;
  }

  /** Runs an insert of span or log batches, and takes on the settling of their traces. */
  async track(batches: readonly RowBatch[], insert: () => Promise<Refusal[]>): Promise<Refusal[]> {
    if (this.isBehind()) await this.passes.catchUp();
    if (this.backlog.pending.size + this.setAside.unsaved.size > MAX_UNSETTLED_TRACES) {
      throw new Error('too many traces wait for their totals');
    }
    const began = { at: now() };
    this.inserts.add(began);
    this.mark ??= new Mark(this.store, () => now() - this.coveredSince());
    const { mark } = this;
    let isBegun = false;
    let refusals: Refusal[] | undefined;
    try {
      await mark.ensureOpen();
      for (const batch of batches) stamp(batch, mark.id);
      isBegun = true;
      refusals = await insert();
      return refusals;
    } finally {
      // A failed insert may still land, unseen. Its mark is left open, to be swept like a dead writer's.
      if (!refusals && this.mark === mark) this.mark = undefined;
      if (isBegun) this.absorb(batches, refusals, began.at);
      this.inserts.delete(began);
    }
  }

  /** Resolves once the rows stored so far, of one project or all, have had their try. It waits for no large trace. */
  settle(project?: string): Promise<void> {
    return this.passes.settle(project);
  }

  /** Settles what it can of its own rows. The rest is left marked for the next writer. */
  async close(): Promise<void> {
    clearInterval(this.upkeepTimer);
    this.closed = true;
    this.sweeper.stop();
    await Promise.all(this.chores.values());
    await this.passes.close();
    try {
      // What this finds is left to the next writer, by the mark.
      await this.history.check(true);
      await this.setAside.save();
      if (this.isIdle()) await this.mark?.close();
      else if ([...this.backlog.pending].some(isOwn)) this.logger.warn({}, 'some totals are left for the next writer');
    } catch (error) {
      this.logger.warn({ cause: describeError(error) }, 'some totals are left for the next writer');
    }
  }

  private absorb(batches: readonly RowBatch[], refusals: Refusal[] | undefined, insertedAt: number): void {
    const { backlog } = this;
    this.lastInsertAt = now();
    for (const trace of backlog.recent.absorb(batches, refusals?.length === 0, now())) {
      trace.hasLostFacts ||= Boolean(refusals?.length);
      trace.insertedAt = Math.max(trace.insertedAt ?? insertedAt, insertedAt);
      backlog.add(trace);
    }
    backlog.recent.evict(now());
    this.passes.schedule();
  }

  private isBehind(): boolean {
    return this.backlog.pending.size - this.attempts.searching > MAX_PENDING_TRACES;
  }

  /** True once each trace is settled, or set aside where other writers find it. False if this writer stops first. */
  async adopt(keys: TraceKey[]): Promise<boolean> {
    const { backlog, setAside } = this;
    const hasRoom = (): boolean => backlog.pending.size < MAX_PENDING_TRACES;
    const isOnlyInMemory = ({ trace, changes }: Adopted): boolean =>
      trace.setAside ? setAside.unsaved.has(trace.key) : trace.dirtySince !== null && trace.settledChanges < changes;
    let adopted: Adopted[] = [];
    for (const key of keys) {
      if (this.closed) return false;
      if (!hasRoom()) {
        if (!(await this.waitUntil(hasRoom))) return false;
        adopted = adopted.filter(isOnlyInMemory);
      }
      const trace = backlog.recent.touchUnknown(key, now());
      trace.mustExist = true;
      backlog.add(trace);
      adopted.push({ trace, changes: trace.changes });
      this.passes.schedule();
    }
    return this.waitUntil(() => !adopted.some(isOnlyInMemory));
  }

  private async waitUntil(isDone: () => boolean): Promise<boolean> {
    while (!isDone() && !this.closed) await new Promise((resolve) => setTimeout(resolve, ADOPTION_CHECK_MS).unref());
    return !this.closed;
  }

  private oldestInsertAt(): number {
    return Math.min(now(), ...Array.from(this.inserts, ({ at }) => at));
  }

  /**
   * The traces that the mark has to cover. That holds for a while after one is set aside, since only this writer knows
   * which rows a lagging replica has yet to show.
   */
  private *covered(): Generator<RecentTrace> {
    yield* this.backlog.pending;
    yield* this.backlog.rechecks;
    for (const trace of this.setAside.traces) {
      const isFresh = trace.insertedAt !== null && now() - trace.insertedAt < 2 * RECHECK_MS;
      if (isFresh || this.setAside.unsaved.has(trace.key)) yield trace;
    }
  }

  private coveredSince(): number {
    let oldest = Math.min(this.oldestInsertAt(), this.history.uncheckedSince);
    for (const { insertedAt } of this.covered()) oldest = Math.min(oldest, insertedAt ?? oldest);
    return oldest;
  }

  private isIdle(): boolean {
    for (const { insertedAt } of this.covered()) if (insertedAt !== null) return false;
    return this.inserts.size === 0 && this.history.uncheckedSince === Number.POSITIVE_INFINITY;
  }

  private upkeep(): void {
    const { backlog, setAside } = this;
    this.chore('update the mark', async () => {
      const { mark } = this;
      if (!this.isIdle() || now() - this.lastInsertAt <= RENEW_MS) return mark?.renew();
      this.mark = undefined;
      await mark?.close();
    });
    this.chore('look for the work of dead writers', () => this.sweeper.sweep(() => this.mark?.id));
    this.chore('keep the list of traces that are set aside', () => setAside.save().then(() => setAside.poll()));
    this.chore('look for older parts of traces', () => this.history.check());
    this.attempts.retry(setAside.due());
    backlog.beginRechecks();
    backlog.recent.evict(now());
    this.passes.schedule();
  }

  /** Each runs once at a time, and none waits for another. */
  private chore(name: string, work: () => Promise<void>): void {
    if (this.chores.has(name)) return;
    const done = work().catch((error) => this.warn(error, name));
    this.chores.set(
      name,
      done.finally(() => this.chores.delete(name)),
    );
  }

  private warn(error: unknown, what: string): void {
    this.logger.warn({ cause: describeError(error) }, `could not ${what}; will try again`);
  }
}

function stamp(batch: RowBatch, writer: number): void {
  const offset = FRAME_BYTES[batch.kind] + FactOffset.writer;
  forEachRow(batch, (start, end) => {
    if (start + offset + 4 <= end) batch.rows.writeUInt32LE(writer, start + offset);
  });
}
