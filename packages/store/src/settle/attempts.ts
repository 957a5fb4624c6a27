import type { Logger } from '@spanhouse/model';
import { describeError } from '../errors.ts';
import { KeyedQueue } from '../keyed-queue.ts';
import { isLarge } from '../read/locate.ts';
import type { WriterMetrics } from '../write/metrics.ts';
import type { Backlog, Task } from './backlog.ts';
import { type Located, settleFromMemory } from './from-memory.ts';
import type { History } from './history.ts';
import { type Expectation, inChunks, type Outcome, readBack } from './read-back.ts';
import type { RecentTrace } from './recent-traces.ts';
import type { SetAside } from './set-aside.ts';
import type { SettleStore } from './store.ts';

export const STALE = 'reads show fewer rows than were stored';
const RETRY_MS = 1000;
/** A trace whose rows do not show for this long is set aside. */
const MAX_STALE_MS = 10_000;
/** After this long the missing rows count as lost, and the trace is settled with those that show. */
export const LAST_TRY_MS = 15 * 60_000;
/** What the search for failing traces has not cleared by then is set aside with them. */
const MAX_SEARCH_MS = 30_000;
/** A large trace that keeps growing waits this many times as long as it took, so it takes a fifth of a core. */
const REST_FACTOR = 4;

interface Failure {
  tasks: Task[];
  error: unknown;
}

const now = (): number => performance.now();

/** Tries to settle traces, and keeps those that fail or are large from holding up the others. Nothing here rejects. */
export class Attempts {
  /** How many traces the searches for failing ones hold. */
  searching = 0;
  /** Those searches, and the work on large traces. */
  readonly background = new Set<Promise<unknown>>();
  private readonly searches = new KeyedQueue(4);

  constructor(
    private readonly store: SettleStore,
    private readonly history: History,
    private readonly backlog: Backlog,
    private readonly setAside: SetAside,
    private readonly logger: Logger,
    private readonly metrics: WriterMetrics,
  ) {}

  /** Resolves after one try for all the traces together. `search` resolves when those that failed are dealt with. */
  async run(traces: readonly RecentTrace[]): Promise<{ search: Promise<unknown> }> {
    const failures = await this.attempt(this.backlog.take(traces));
    const deadline = now() + MAX_SEARCH_MS;
    return { search: this.inBackground(Promise.all(failures.map((failure) => this.search(failure, deadline)))) };
  }

  /** For traces that are set aside. They take their turn with those that are failing now. */
  retry(traces: readonly RecentTrace[]): void {
    const byProject = Map.groupBy(this.backlog.take(traces), ({ trace }) => trace.project);
    for (const tasks of byProject.values()) void this.inBackground(this.tryInTurn(tasks, now() + MAX_SEARCH_MS));
  }

  private inBackground(work: Promise<unknown>): Promise<unknown> {
    this.background.add(work);
    return work.finally(() => this.background.delete(work));
  }

  /** The tasks that fail are still held afterwards. */
  private async attempt(tasks: Task[]): Promise<Failure[]> {
    if (tasks.length === 0) return [];
    let others: Located[];
    try {
      const result = await settleFromMemory(this.store, this.history, tasks);
      for (const task of result.settled) this.finish(task, 'settled');
      this.metrics.settled.inc({ source: 'memory' }, result.settled.length);
      others = result.others;
    } catch (error) {
      return [{ tasks, error }];
    }
    const small = others.filter((located) => {
      const { task, location } = located;
      const isTaken = task.trace.isLarge && task.trace.attempts > 1;
      task.trace.isLarge = isLarge(location);
      if (!task.trace.isLarge) return true;
      if (isTaken) this.backlog.release(task);
      else void this.inBackground(this.settleLarge(located));
      return false;
    });
    const failures: Failure[] = [];
    for (const chunk of inChunks(small)) {
      try {
        await this.readBack(chunk, (traces) => readBack(this.store, traces));
      } catch (error) {
        failures.push({ tasks: chunk.map(({ task }) => task), error });
      }
    }
    return failures;
  }

  private async settleLarge(located: Located): Promise<void> {
    const { task } = located;
    const began = now();
    try {
      await this.readBack([located], async ([trace]) => [await this.store.readBackLarge(trace as Expectation)]);
    } catch (error) {
      const failure = { tasks: [task], error };
      if (!(await this.isOutage(failure))) this.giveUp(failure);
    }
    task.trace.notBefore = now() + Math.max(RETRY_MS, REST_FACTOR * (now() - began));
  }

  private async readBack(chunk: Located[], read: (traces: Expectation[]) => Promise<Outcome[]>): Promise<void> {
    const mayBeLast = chunk.some(({ task }) => hasWaitedLongEnough(task)) && (await this.store.isComplete());
    const expectations = chunk.map((located) => expectationOf(located, mayBeLast));
    const outcomes = await read(expectations);
    const overdue: Task[] = [];
    for (const [index, { task }] of chunk.entries()) {
      const { trace, awaited } = task;
      const outcome = outcomes[index] as Outcome;
      if (outcome !== 'stale') {
        if (expectations[index]?.isLastTry) this.stopExpecting(trace);
        this.backlog.recent.forget(trace, awaited.spanRows);
        this.metrics.settled.inc({ source: 'storage' });
        this.finish(task, outcome);
        continue;
      }
      if (isOpen(task)) trace.awaited ??= awaited;
      if (trace.setAside || now() - awaited.at >= MAX_STALE_MS) overdue.push(task);
      else this.postpone(task);
    }
    this.putAside(overdue, STALE);
  }

  private stopExpecting(trace: RecentTrace): void {
    const { project, traceId } = trace;
    this.logger.warn({ project, traceId }, 'some stored rows of a trace never showed; its totals count those that do');
    this.backlog.recent.forget(trace);
    trace.spanRows = trace.logRows = 0;
    trace.mustExist = false;
  }

  private finish(task: Task, outcome: Exclude<Outcome, 'stale'>): void {
    if (isOpen(task)) this.setAside.remove(task.trace);
    this.backlog.settled(task, outcome);
    this.backlog.release(task);
  }

  private postpone(task: Task): void {
    task.trace.notBefore = now() + RETRY_MS;
    this.backlog.release(task);
  }

  private putAside(tasks: Task[], cause: string): void {
    this.setAside.add(
      tasks.filter(isOpen).map(({ trace }) => trace),
      cause,
    );
    for (const task of tasks) this.backlog.release(task);
  }

  private giveUp({ tasks, error }: Failure): void {
    this.putAside(tasks, describeError(error));
  }

  /** If no trace is to blame, the tasks go back to wait for the store. */
  private async isOutage({ tasks, error }: Failure): Promise<boolean> {
    this.metrics.settleFailures.inc();
    if (!(await this.store.isOutage(error))) return false;
    this.logger.warn({ cause: describeError(error) }, 'could not write the totals of traces; will try again');
    for (const task of tasks) this.postpone(task);
    return true;
  }

  /** Halves what failed until single traces are left. One that has failed alone before is set aside. */
  private async search(failure: Failure, deadline: number, hasFailedAlone = false): Promise<void> {
    if (await this.isOutage(failure)) return;
    const { tasks } = failure;
    if (tasks.length === 1 && (hasFailedAlone || tasks[0]?.trace.setAside)) return this.giveUp(failure);
    await Promise.all(halves(tasks).map((half) => this.tryInTurn(half, deadline, failure)));
  }

  private async tryInTurn(tasks: Task[], deadline: number, before?: Failure): Promise<void> {
    this.searching += tasks.length;
    const failures = await this.searches.run((tasks[0] as Task).trace.project, async () => {
      if (before && now() > deadline) {
        this.giveUp({ tasks, error: before.error });
        return [];
      }
      // Another attempt may have dealt with some of them meanwhile.
      for (const task of tasks) if (!isOpen(task)) this.backlog.release(task);
      return this.attempt(tasks.filter(isOpen));
    });
    this.searching -= tasks.length;
    await Promise.all(failures.map((failure) => this.search(failure, deadline, before?.tasks.length === 1)));
  }
}

const isOpen = ({ trace, awaited }: Task): boolean =>
  trace.dirtySince !== null && awaited.changes > trace.settledChanges;

function hasWaitedLongEnough({ trace: { setAside, insertedAt } }: Task): boolean {
  const isQuiet = insertedAt === null || now() - insertedAt >= LAST_TRY_MS;
  return setAside?.cause === STALE && Date.now() - setAside.since >= LAST_TRY_MS && isQuiet;
}

function expectationOf({ task, location }: Located, mayBeLast: boolean): Expectation {
  const { chunks, mustExist, oldestMs, newestMs } = task.trace;
  const { spanRows, logRows } = task.awaited;
  const unseenFacts = chunks.reduce((facts, chunk) => (chunk.upTo <= spanRows ? facts + chunk.facts : facts), '');
  const isLastTry = mayBeLast && hasWaitedLongEnough(task);
  return { location, spanRows, logRows, unseenFacts, mustExist, oldestMs, newestMs, isLastTry };
}

/** Projects are parted first, so that one project's search does not hold another's traces. One task stays whole. */
function halves(tasks: Task[]): Task[][] {
  const projects = [...new Set(tasks.map(({ trace }) => trace.project))];
  const firstProjects = new Set(projects.slice(0, projects.length >> 1));
  const isFirst = ({ trace }: Task, index: number): boolean =>
    projects.length > 1 ? firstProjects.has(trace.project) : index < tasks.length / 2;
  return [tasks.filter(isFirst), tasks.filter((task, index) => !isFirst(task, index))].filter(
    (half) => half.length > 0,
  );
}
