import { setTimeout as sleep } from 'node:timers/promises';
import type { ClickHouseConnection, Logger } from '@spanhouse/model';
import type { EngineChild } from './child.ts';
import { probe } from './probe.ts';

/** An exit shows without asking, so an engine that answers is asked seldom. */
const CHECK_MS = 5000;
const RECHECK_MS = 2000;
const ABSENT_CHECKS_BEFORE_RESTART = 3;
/** Counting checks, not time, means that a suspended laptop or a starved parent does not condemn the engine. */
const SILENT_CHECKS_BEFORE_RESTART = 6;
const LONGEST_RESTART_DELAY_MS = 5000;

export interface SupervisorOptions {
  spawnChild(): EngineChild;
  admin: ClickHouseConnection;
  logger: Logger;
  unresponsiveMs: number;
}

/** Keeps a started engine running: replaces it when it exits, closes its port or stays silent. */
export class Supervisor {
  private readonly stopping = new AbortController();
  private readonly finished: Promise<void>;

  constructor(
    private child: EngineChild,
    private readonly options: SupervisorOptions,
  ) {
    this.finished = this.supervise();
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.child.stop(this.options.admin);
    await this.finished;
  }

  private get stopped(): boolean {
    return this.stopping.signal.aborted;
  }

  private async supervise(): Promise<void> {
    while (!this.stopped) {
      const cause = await Promise.race([this.child.exited.then(() => 'exited'), this.watch(this.child)]);
      if (this.stopped) return;
      this.options.logger.error({ output: this.child.output }, `The embedded ClickHouse ${cause}; restarting it`);
      await this.child.kill();
      await this.restart();
    }
  }

  private async watch(child: EngineChild): Promise<string> {
    const { admin, unresponsiveMs } = this.options;
    const misses = { absent: 0, silent: 0 };
    const probeMs = unresponsiveMs / SILENT_CHECKS_BEFORE_RESTART;
    while (child.running && !this.stopped) {
      const hasMissed = misses.absent + misses.silent > 0;
      await this.pause(hasMissed ? Math.min(RECHECK_MS, probeMs / 2) : Math.min(CHECK_MS, probeMs));
      if (this.stopped) break;
      const health = await probe(admin, probeMs);
      if (health === 'answering') misses.absent = misses.silent = 0;
      else misses[health]++;
      if (misses.absent >= ABSENT_CHECKS_BEFORE_RESTART) return 'closed its port';
      if (misses.silent >= SILENT_CHECKS_BEFORE_RESTART) return 'stopped answering';
    }
    return 'exited';
  }

  private async restart(): Promise<void> {
    const { admin, logger, spawnChild } = this.options;
    for (let delay = 250; !this.stopped; delay = Math.min(delay * 2, LONGEST_RESTART_DELAY_MS)) {
      this.child = spawnChild();
      if (await this.child.becomesReady(admin)) {
        logger.info({ enginePid: this.child.pid }, 'The embedded ClickHouse is back');
        return;
      }
      if (!this.stopped) logger.error({ output: this.child.output }, 'The embedded ClickHouse did not start');
      await this.pause(delay);
    }
  }

  private pause(ms: number): Promise<void> {
    return sleep(ms, undefined, { signal: this.stopping.signal }).catch(() => {});
  }
}
