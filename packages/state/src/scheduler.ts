import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger, Task } from '@spanhouse/model';
import { Gauge, type Registry } from 'prom-client';

export interface SchedulerOptions {
  logger: Logger;
  registry: Registry;
  /** Says what went wrong without quoting what users stored. */
  describeError(error: unknown): string;
}

/** Runs a process's periodic tasks. One that fails is named in the log once, and in `/metrics` until it works again. */
export class Scheduler {
  private readonly stopping = new AbortController();
  private readonly failing: Gauge<'task'>;

  constructor(private readonly options: SchedulerOptions) {
    setMaxListeners(0, this.stopping.signal);
    this.failing = new Gauge({
      name: 'spanhouse_task_failing',
      help: '1 while the last run of a background task has failed',
      labelNames: ['task'],
      registers: [options.registry],
    });
  }

  add(task: Task): void {
    void this.repeat(task);
  }

  /** Does not wait for the runs under way: none holds anything that was acknowledged. */
  stop(): void {
    this.stopping.abort();
  }

  private async repeat({ name, intervalMs, run }: Task): Promise<void> {
    const { logger, describeError } = this.options;
    const { signal } = this.stopping;
    for (let wasFailing = false; !signal.aborted;) {
      const began = performance.now();
      const failure = await run(signal).then(
        () => undefined,
        (error: unknown) => ({ error }),
      );
      if (signal.aborted) return;
      if (failure && !wasFailing) {
        logger.warn({ task: name, cause: describeError(failure.error) }, 'a background task failed; will try again');
      } else if (!failure && wasFailing) logger.info({ task: name }, 'a background task works again');
      wasFailing = failure !== undefined;
      this.failing.set({ task: name }, Number(wasFailing));
      const ms =
        typeof intervalMs === 'number' ? intervalMs : intervalMs({ tookMs: performance.now() - began, ...failure });
      await sleep(ms, undefined, { signal }).catch(() => {});
    }
  }
}
