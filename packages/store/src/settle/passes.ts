import type { Attempts } from './attempts.ts';
import type { Backlog } from './backlog.ts';
import type { RecentTrace } from './recent-traces.ts';

const CHECK_MS = 100;
const MIN_INTERVAL_MS = 1000;
/** A pass has a fixed cost worth thousands of spans, so while inserts go on it waits this long, or for this many traces. */
const BUSY_INTERVAL_MS = 4000;
const TRACES_PER_PASS = 8000;
const MAX_TRACES_PER_ATTEMPT = 2 * TRACES_PER_PASS;
/** Under load, a trace that is still growing waits, so that it is settled once rather than every second. */
const QUIET_MS = 300;
const OVERDUE_MS = 3000;
/** Longer than small requests wait to share an insert. */
const LULL_MS = 1500;
const LIGHT_LOAD_TRACES = 200;
/** So that the next pass need not wait for one that a slow query holds. */
const MAX_PASSES = 3;

const now = (): number => performance.now();

/** Any other trace was taken over, and the mark or the entry that it came from still stands. */
export const isOwn = (trace: RecentTrace): boolean => trace.insertedAt !== null;

/** Decides when pending traces get their try. */
export class Passes {
  private readonly running = new Set<Promise<unknown>>();
  /** By project: the pass that a query has asked for, and the one that later queries will share. */
  private readonly asked = new Map<string | undefined, { done: Promise<void>; next?: Promise<void> }>();
  private lastPassAt = Number.NEGATIVE_INFINITY;
  private timer: NodeJS.Timeout | undefined;
  private closed = false;

  constructor(
    private readonly backlog: Backlog,
    private readonly attempts: Attempts,
    private readonly lastInsertAt: () => number,
  ) {}

  schedule(): void {
    if (this.timer || this.closed || this.backlog.pending.size === 0) return;
    this.timer = setTimeout(
      () => {
        this.timer = undefined;
        if (this.isDue()) this.start(this.backlog.pending.size <= LIGHT_LOAD_TRACES);
        this.schedule();
      },
      Math.max(CHECK_MS, this.lastPassAt + MIN_INTERVAL_MS - now()),
    );
  }

  /** Resolves when a pass has ended. */
  async catchUp(): Promise<void> {
    this.start(true);
    if (this.running.size > 0) await Promise.race(this.running);
  }

  /** A pass of the project's own, which waits for no other project's traces. */
  settle(project?: string): Promise<void> {
    const current = this.asked.get(project);
    if (current) {
      current.next ??= current.done.then(() => this.settle(project));
      return current.next;
    }
    const traces = this.select((trace) => !trace.isLarge && (project === undefined || trace.project === project));
    if (traces.length === 0) return Promise.resolve();
    const done = this.run(traces)
      .then(async (searches) => void (await Promise.all(searches)))
      .finally(() => this.asked.delete(project));
    this.asked.set(project, { done });
    return done;
  }

  /** Gives each of the writer's own traces one more try, the large ones too. */
  async close(): Promise<void> {
    this.closed = true;
    clearTimeout(this.timer);
    await Promise.all(this.running);
    await Promise.all(this.attempts.background);
    await this.run(this.select(isOwn));
    while (this.attempts.background.size > 0) await Promise.all(this.attempts.background);
  }

  private isDue(): boolean {
    const { size } = this.backlog.pending;
    if (size >= TRACES_PER_PASS || now() - this.lastPassAt >= BUSY_INTERVAL_MS) return true;
    return now() - this.lastInsertAt() >= (size > LIGHT_LOAD_TRACES ? QUIET_MS : LULL_MS);
  }

  private start(growingToo: boolean): void {
    const began = now();
    this.lastPassAt = began;
    if (this.running.size >= MAX_PASSES) return;
    const isRipe = ({ dirtySince, touchedAt }: RecentTrace): boolean =>
      growingToo || began - (dirtySince ?? began) >= OVERDUE_MS || began - touchedAt >= QUIET_MS;
    const traces = this.select((trace) => trace.attempts === 0 && trace.notBefore <= began && isRipe(trace));
    if (traces.length === 0) return;
    const pass = this.run(traces.slice(0, MAX_TRACES_PER_ATTEMPT)).finally(() => this.running.delete(pass));
    this.running.add(pass);
  }

  private select(isWanted: (trace: RecentTrace) => boolean): RecentTrace[] {
    return [...this.backlog.pending].filter(isWanted);
  }

  /** Gives the searches that failures have started. */
  private async run(traces: RecentTrace[]): Promise<Promise<unknown>[]> {
    const searches: Promise<unknown>[] = [];
    for (let from = 0; from < traces.length; from += MAX_TRACES_PER_ATTEMPT) {
      const pending = traces
        .slice(from, from + MAX_TRACES_PER_ATTEMPT)
        .filter((trace) => this.backlog.pending.has(trace));
      searches.push((await this.attempts.run(pending)).search);
    }
    return searches;
  }
}
