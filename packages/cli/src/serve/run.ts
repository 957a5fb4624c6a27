import { once } from 'node:events';
import { setFlagsFromString } from 'node:v8';
import { errorMessage, type Logger } from '@spanhouse/model';
import { Scheduler } from '@spanhouse/state';
import { describeError } from '@spanhouse/store';
import { collectDefaultMetrics, Registry } from 'prom-client';
import { createLogger } from '../logger.ts';
import { ROLES } from '../settings/core.ts';
import type { ServeSettings } from '../settings/resolve.ts';
import { partsOf } from './roles.ts';
import type { Part, Runtime } from './runtime.ts';

/** npm passes a terminal's Ctrl-C on to a child that has had it already, so a repeat this soon is no second request. */
const ECHO_MS = 1000;
const MAX_STOP_MS = 60_000;

/** On a large machine V8 lets the heap grow to four times what is live. A server's memory should not depend on that. */
const HEAP_GROWTH = '--heap-growing-percent=125';

function stopOnSignals(stop: AbortController, logger: Logger): void {
  let signalledAt: number | undefined;
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(signal, () => {
      signalledAt ??= Date.now();
      if (Date.now() - signalledAt > ECHO_MS) process.exit(130);
      if (!stop.signal.aborted) logger.info({ signal }, 'stopping after the requests under way');
      stop.abort();
    });
  }
}

async function stopParts(started: Map<Part, unknown>, logger: Logger): Promise<void> {
  let current: Part | undefined;
  // All that was acknowledged is durable already, so giving up on a stalled dependency loses nothing.
  setTimeout(() => {
    logger.error({ part: current?.name }, 'gave up waiting for a clean stop');
    process.exit(1);
  }, MAX_STOP_MS).unref();
  for (const [part, running] of [...started].reverse()) {
    current = part;
    try {
      await part.stop?.(running);
    } catch (error) {
      logger.warn({ part: part.name, cause: errorMessage(error) }, 'a part did not stop cleanly');
    }
  }
}

/** Serves until a signal or a failure, then stops each part in order. */
export async function serve(settings: ServeSettings): Promise<void> {
  setFlagsFromString(HEAP_GROWTH);
  const logger = createLogger(settings.logLevel);
  const registry = new Registry();
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  const stop = new AbortController();
  const started = new Map<Part, unknown>();
  let failure: unknown;
  const roles = ROLES.map((role) => [role, settings.role.includes('all') || settings.role.includes(role)]);
  const runtime: Runtime = {
    settings,
    roles: Object.fromEntries(roles),
    logger,
    registry,
    scheduler: new Scheduler({ logger, registry, describeError }),
    checks: {},
    stopping: stop.signal,
    find: <Running>(part: Part<Running>) => started.get(part) as Running | undefined,
    get: <Running>(part: Part<Running>) => {
      if (!started.has(part)) throw new Error(`the part ${part.name} has not started`);
      return started.get(part) as Running;
    },
    fail: (error) => {
      if (!stop.signal.aborted) failure = error;
      stop.abort();
    },
  };
  stopOnSignals(stop, logger);

  try {
    for (const part of partsOf(runtime)) if (!stop.signal.aborted) started.set(part, await part.start(runtime));
  } catch (error) {
    runtime.fail(error);
  }
  if (!stop.signal.aborted) await once(stop.signal, 'abort');
  runtime.scheduler.stop();
  await stopParts(started, logger);
  if (failure) throw failure;
  logger.info({}, 'stopped');
}
