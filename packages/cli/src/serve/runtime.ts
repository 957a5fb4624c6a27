import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from '@spanhouse/model';
import type { ReadinessCheck } from '@spanhouse/server';
import type { Scheduler } from '@spanhouse/state';
import type { Registry } from 'prom-client';
import type { Role } from '../settings/core.ts';
import type { ServeSettings } from '../settings/resolve.ts';

/** A piece of a serving process. Parts start in the order of the table of roles, and stop in the reverse. */
export interface Part<Running = unknown> {
  /** For the log. */
  name: string;
  /** Gives what later parts use. If it throws, it has left nothing running. */
  start(runtime: Runtime): Promise<Running>;
  stop?(running: Running): unknown;
}

/** What the parts of a serving process share. */
export interface Runtime {
  settings: ServeSettings;
  roles: Record<Role, boolean>;
  logger: Logger;
  registry: Registry;
  scheduler: Scheduler;
  /** What /readyz asks, by name. */
  checks: Record<string, ReadinessCheck>;
  /** Aborts when the process begins to stop. */
  stopping: AbortSignal;
  /** What a part gave when it started. Undefined if it has not, or if these roles lack it. */
  find<Running>(part: Part<Running>): Running | undefined;
  /** The same, for an earlier part that these roles must have. */
  get<Running>(part: Part<Running>): Running;
  /** Stops the process with an error, for a failure that no request is waiting on. */
  fail(error: unknown): void;
}

/** Behind Kafka, start-up goes on without ClickHouse after this long. */
export const START_WAIT_MS = 3000;

/** Resolves when the work ends in any way, or when the time is up. The work goes on. */
export async function waitAtMost(ms: number, work: Promise<unknown> | undefined): Promise<void> {
  await Promise.race([work?.catch(() => {}), sleep(ms, undefined, { ref: false })]);
}
