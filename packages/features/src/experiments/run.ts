// One turn of a worker at an experiment.
//
// Invariants:
// - The table of results is the only record of progress, so a killed worker loses only the calls that were under way.
// - A result is `busy` from when it is taken up until it is recorded, and is not taken up again meanwhile.
// - No item starts once the experiment has stopped, its cap is spent, or outcomes cannot be recorded.
import { setTimeout as sleep } from 'node:timers/promises';
import { type Job, type JobKind, type JobOutcome, storableText } from '@spanhouse/state';
import { type CopyRules, copyRulesOf } from '../copies/index.ts';
import type { Services } from '../core/services.ts';
import type { Evaluator } from '../evaluators/contract.ts';
import { loadEvaluators } from '../evaluators/index.ts';
import { close } from './control.ts';
import { feed } from './feed.ts';
import { change, dbOf, findRow, isOverCap, RUN_JOB } from './lifecycle.ts';
import { nextDue, RECHECK_MS, takeWork, type Work } from './queue.ts';
import { Recorder } from './recorder.ts';
import { readTrace, resolveLink, runEvaluators, type Scoring, waitsForTrace } from './scoring.ts';
import { type ExperimentRow, evaluatorsOf, idOf, settingsOf } from './tables.ts';
import { type RunTask, taskOf } from './tasks.ts';

/** Then other experiments get a turn. The last items of a turn run alone, so slow items get longer turns. */
const TURN_MS = 60_000;
const POLL_MS = 250;
const DEFAULT_IDLE_SECONDS = 3600;

class Turn {
  private readonly busy = new Set<string>();
  private readonly recorder: Recorder;
  private readonly concurrency: number;
  private readonly task: RunTask | undefined;
  private readonly began = Date.now();
  private latest: ExperimentRow | undefined;
  private active = 0;
  private slowestMs = 0;
  private failure: unknown;
  private note: { text: string; at: number } | undefined;
  private wake = (): void => {};

  constructor(
    private readonly services: Services,
    private readonly experiment: ExperimentRow,
    private readonly evaluators: Evaluator[],
    private readonly rules: CopyRules,
    private readonly signal: AbortSignal,
  ) {
    this.latest = experiment;
    this.concurrency = settingsOf(experiment).concurrency;
    this.task = taskOf(services, experiment);
    this.recorder = new Recorder({
      services,
      experiment,
      signal,
      onWait: (cause) => this.tell(`It is waiting, because ${cause}`),
      onRecorded: (outcomes, row) => {
        for (const outcome of outcomes) this.busy.delete(idOf(outcome.row));
        if (
          this.note &&
          outcomes.some(({ row }) => row.state !== 'scoring') &&
          this.note.at < Date.now() - 2 * RECHECK_MS
        ) {
          this.note = undefined;
        }
        this.learn(row);
        this.wake();
      },
    });
  }

  async run(): Promise<void> {
    const over = new AbortController();
    const watching = this.watch(over.signal);
    await this.startAll().catch((error: unknown) => (this.failure ??= error));
    while (this.active > 0 || (this.busy.size > 0 && !this.recorder.failure)) await this.pause();
    over.abort();
    await watching;
    if (this.latest && (this.failure ?? this.recorder.failure)) throw this.failure ?? this.recorder.failure;
    await this.showNote();
  }

  private get isStopped(): boolean {
    return this.signal.aborted || this.latest?.status !== 'running';
  }

  private get isOver(): boolean {
    const isLong = Date.now() - this.began > Math.max(TURN_MS, 20 * this.slowestMs);
    const isOutdated = this.latest?.evaluators !== this.experiment.evaluators;
    return this.isStopped || isLong || isOutdated || Boolean(this.failure ?? this.recorder.failure);
  }

  private async startAll(): Promise<void> {
    let queue: Work[] = [];
    let lookAt = 0;
    while (!this.isOver) {
      const isSpent = isOverCap(this.latest as ExperimentRow, this.recorder.unrecordedCost);
      if (queue.length === 0 && (Date.now() >= lookAt || this.busy.size === 0)) {
        queue = await this.take();
        if (queue.length === 0 && this.busy.size === 0) return;
        if (queue.length === 0) lookAt = Date.now() + POLL_MS;
      } else if (queue.length === 0 || isSpent || this.active >= this.concurrency || this.recorder.isFull) {
        await this.pause();
      } else this.start(queue.shift() as Work);
    }
  }

  /** Scoring goes first, so that results are finished as the experiment goes. */
  private async take(): Promise<Work[]> {
    const { services, experiment, evaluators, busy, signal } = this;
    const scoring = await takeWork(services, experiment, 'scoring', { evaluators, busy, signal });
    while (scoring.work.length === 0 && !this.isOver) {
      const { work } = await takeWork(services, experiment, 'queued', { evaluators, busy, signal });
      if (work.length > 0) return work;
      if (!this.latest || this.latest.feed_after === null) break;
      this.learn(await feed(services, this.latest));
    }
    if (scoring.waiting > 0) this.tell("It is waiting for the application's spans.");
    return scoring.work;
  }

  private start(work: Work): void {
    const id = idOf(work.outcome.row);
    const abort = new AbortController();
    const signal = AbortSignal.any([this.signal, abort.signal]);
    const onWait = (cause: string): void =>
      this.isStopped ? abort.abort() : this.tell(`It is waiting, because ${cause}`);
    const started = Date.now();
    this.busy.add(id);
    this.active++;
    this.perform(work, { services: this.services, project: this.experiment.project, signal, onWait })
      .catch((error: unknown) => {
        if (!signal.aborted) this.failure ??= error;
      })
      .then(() => {
        // An output is kept even if its scoring was cut short.
        if (work.outcome.row.state === 'queued') this.busy.delete(id);
        else this.recorder.add(work.outcome);
        this.slowestMs = Math.max(this.slowestMs, Date.now() - started);
        this.active--;
        this.wake();
      });
  }

  private async perform({ outcome, missing, readsTrace, arrival }: Work, scoring: Scoring): Promise<void> {
    const { row } = outcome;
    const isNew = row.state === 'queued';
    if (isNew) {
      Object.assign(row, { trace_id: null, span_id: null, duration_ms: null, cost_usd: null, follows_trace: 0 });
      await this.task?.(outcome, scoring);
      if (row.state === 'queued') row.state = 'scoring';
    } else {
      // The stored output is redacted, so what it is held against must be too.
      outcome.item.expected = this.rules.scrub(outcome.item.expected);
    }
    const recorded = readsTrace ? await readTrace(scoring, outcome) : undefined;
    if (recorded && row.is_link) resolveLink(this.services, outcome, recorded, arrival, this.rules);
    if (row.state === 'failed') return;
    const now = missing.filter((evaluator) => !isNew || !waitsForTrace(outcome, evaluator));
    await runEvaluators(scoring, outcome, now, (typeof recorded === 'object' && recorded.trace) || undefined);
    if (now.length === missing.length) row.state = 'done';
  }

  private pause(): Promise<void> {
    return new Promise((resolve) => (this.wake = resolve));
  }

  private learn(row: ExperimentRow | undefined): void {
    if (!row || (this.latest && row.revision >= this.latest.revision)) this.latest = row;
  }

  private tell(text: string): void {
    this.note = { text: storableText(this.rules.scrub(text).toWellFormed()), at: Date.now() };
  }

  private async showNote(): Promise<void> {
    const status_reason = this.note?.text ?? null;
    if (this.latest?.status !== 'running' || this.latest.status_reason === status_reason) return;
    await dbOf(this.services)
      .updateTable('experiments')
      .set({ status_reason })
      .where((eb) => eb.and({ id: this.experiment.id, status: 'running' }))
      .execute();
  }

  /** Another process may pause the experiment. If the store stays down, the job's lease ends the turn. */
  private async watch(over: AbortSignal): Promise<void> {
    const { project, id } = this.experiment;
    while (await sleep(POLL_MS, true, { signal: over }).catch(() => false)) {
      await findRow(this.services, project, id)
        .then((row) => this.learn(row))
        .then(() => this.showNote())
        .catch(() => {});
      this.wake();
    }
  }
}

function idleAt(row: ExperimentRow): number {
  const { task } = settingsOf(row);
  if (!row.is_open || task.kind !== 'external') return Number.POSITIVE_INFINITY;
  return row.active_at + 1000 * (task.idle_seconds ?? DEFAULT_IDLE_SECONDS);
}

async function runTurn(services: Services, { project, key, signal }: Job): Promise<JobOutcome> {
  const before = await findRow(services, project, key);
  if (before?.status !== 'running') return undefined;
  const evaluators = await loadEvaluators(services, project, evaluatorsOf(before));
  await new Turn(services, before, evaluators, await copyRulesOf(services, project), signal).run();
  if (signal.aborted || !(await findRow(services, project, key))) return undefined;
  const row = await change(services, before, (tx, current) =>
    current.status === 'running' && idleAt(current) <= Date.now() ? close(tx, current) : undefined,
  );
  if (row.status !== 'running') return undefined;
  const due = row.feed_after === null ? await nextDue(services, row) : 0;
  return { againInMs: Math.max(Math.min(due ?? Date.now() + TURN_MS, idleAt(row)) - Date.now(), 0) };
}

export const runJob = (services: Services): JobKind => ({
  kind: RUN_JOB,
  concurrency: 16,
  run: (job) => runTurn(services, job),
});
