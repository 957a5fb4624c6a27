import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import type { Json, Logger, Task } from '@spanhouse/model';
import { Counter, Gauge, type Registry } from 'prom-client';
import { storableText } from '../kysely.ts';
import type { State } from '../state.ts';
import { ANNOUNCE_EVERY_MS, announceWorker, withdrawWorker } from './presence.ts';
import { dueJobs, finishJob, LEASE_MS, type LeasedJob, leaseJob, renewLeases } from './queue.ts';

export interface Job {
  project: string;
  key: string;
  payload: Json;
  /** How many runs in a row have failed before this one. */
  attempts: number;
  /** Aborts when the process stops, the job is cancelled or its lease is lost. Record nothing more after that. */
  signal: AbortSignal;
}

/** Nothing ends the job. Long work returns `againInMs: 0` every few seconds, which gives other jobs their turn. */
export type JobOutcome = { againInMs: number } | undefined;

export interface JobKind {
  kind: string;
  /** How many may run at once in one worker. One project gets at most half of them. */
  concurrency: number;
  /** A run that throws is tried again with back-off, without end. */
  run(job: Job): Promise<JobOutcome>;
}

export interface JobRunnerOptions {
  state: State;
  kinds: readonly JobKind[];
  logger: Logger;
  registry: Registry;
  describeError(error: unknown): string;
}

interface Run {
  abort: AbortController;
  /** When the lease ends unless it is renewed. */
  expiry: NodeJS.Timeout;
  done: Promise<void>;
}

const POLL_MS = 1000;
const RENEW_MS = LEASE_MS / 4;
const MAX_BACKOFF_MS = 60_000;

/** Leases due jobs and runs them. Give its `tasks` to the scheduler. */
export class JobRunner {
  readonly tasks: Task[];
  private readonly id = randomUUID();
  private readonly runs = new Map<LeasedJob, Run>();
  private readonly finished: Counter<'kind' | 'outcome'>;
  private readonly waiting: Gauge<'kind'>;
  private polling: Promise<void> | undefined;
  private isAwake = false;
  private isStopped = false;

  constructor(private readonly options: JobRunnerOptions) {
    const { state, registry } = options;
    this.finished = new Counter({
      name: 'spanhouse_job_runs_total',
      help: 'Runs of background jobs',
      labelNames: ['kind', 'outcome'],
      registers: [registry],
    });
    this.waiting = new Gauge({
      name: 'spanhouse_job_wait_seconds',
      help: 'How long the oldest job that is due has waited for a worker',
      labelNames: ['kind'],
      registers: [registry],
    });
    state.events.on('commit', () => this.wake());
    this.tasks = [
      { name: 'poll_jobs', intervalMs: POLL_MS, run: () => this.poll() },
      { name: 'renew_leases', intervalMs: RENEW_MS, run: () => this.renew() },
      { name: 'announce_worker', intervalMs: ANNOUNCE_EVERY_MS, run: () => announceWorker(state, this.id) },
    ];
  }

  /** Aborts the runs under way and hands their jobs back, so that another worker need not wait for the leases. */
  async stop(): Promise<void> {
    this.isStopped = true;
    await this.polling?.catch(() => {});
    for (const { abort } of this.runs.values()) abort.abort();
    await Promise.all([...this.runs.values()].map((run) => run.done));
    await withdrawWorker(this.options.state, this.id).catch(() => {});
  }

  /** A failure is reported by the next timed poll. */
  private wake(): void {
    this.poll().catch(() => {});
  }

  private poll(): Promise<void> {
    this.isAwake = true;
    this.polling ??= this.leaseWhileAwake().finally(() => (this.polling = undefined));
    return this.polling;
  }

  private async leaseWhileAwake(): Promise<void> {
    const { state, kinds } = this.options;
    while (this.isAwake && !this.isStopped) {
      this.isAwake = false;
      const due = await dueJobs(state);
      for (const handler of kinds) {
        const projects = due.filter(({ kind }) => kind === handler.kind);
        this.waiting.set({ kind: handler.kind }, projects[0] ? (Date.now() - projects[0].since) / 1000 : 0);
        // One job for each project in a round, so that a long queue does not hold up a short one.
        for (const { project } of projects) {
          const job = this.hasRoom(handler, project) && (await leaseJob(state, handler.kind, project));
          if (!job) continue;
          this.start(handler, job);
          this.isAwake = true;
        }
      }
    }
  }

  private hasRoom({ kind, concurrency }: JobKind, project: string): boolean {
    const running = [...this.runs.keys()].filter((job) => job.kind === kind);
    const ofProject = running.filter((job) => job.project === project);
    return !this.isStopped && running.length < concurrency && ofProject.length < Math.ceil(concurrency / 2);
  }

  private start(handler: JobKind, job: LeasedJob): void {
    const abort = new AbortController();
    setMaxListeners(0, abort.signal);
    const expiry = setTimeout(() => abort.abort(), LEASE_MS).unref();
    const done = this.run(handler, job, abort.signal)
      // The lease then runs out, and the job comes due by itself.
      .catch(() => {})
      .then(() => {
        clearTimeout(expiry);
        this.runs.delete(job);
        this.wake();
      });
    this.runs.set(job, { abort, expiry, done });
  }

  private async run(handler: JobKind, job: LeasedJob, signal: AbortSignal): Promise<void> {
    const { state, logger, describeError } = this.options;
    const { kind, project, key, attempts } = job;
    const later = (ms: number, failures: number, error: string | null): Promise<void> =>
      finishJob(state, job, { due_at: Date.now() + Math.ceil(ms), attempts: failures, last_error: error });
    let outcome: JobOutcome;
    try {
      outcome = await handler.run({ project, key, payload: JSON.parse(job.payload) as Json, attempts, signal });
    } catch (error) {
      if (signal.aborted) return later(0, attempts, job.last_error);
      const cause = describeError(error);
      this.finished.inc({ kind, outcome: 'failed' });
      if (cause !== job.last_error) logger.warn({ kind, project, key, cause }, 'a job failed; will try again');
      return later(Math.min(POLL_MS * 2 ** attempts, MAX_BACKOFF_MS), attempts + 1, storableText(cause));
    }
    this.finished.inc({ kind, outcome: 'done' });
    // An aborted handler may have returned early, so its job is not taken for finished.
    if (signal.aborted) return later(outcome?.againInMs ?? 0, 0, null);
    return outcome ? later(outcome.againInMs, 0, null) : finishJob(state, job);
  }

  private async renew(): Promise<void> {
    const runs = [...this.runs];
    if (runs.length === 0) return;
    const held = await renewLeases(
      this.options.state,
      runs.map(([job]) => job.lease),
    );
    for (const [job, run] of runs) {
      if (!this.runs.has(job)) continue;
      if (held.has(job.lease)) run.expiry.refresh();
      else run.abort.abort();
    }
  }
}
