import { FEATURES } from '@spanhouse/features';
import { Endpoints, type Services } from '@spanhouse/features/core';
import { Connections } from '@spanhouse/llm';
import { type RunningServer, startServer } from '@spanhouse/server';
import { REPROCESS_WORKER, TRACE_VIEW_WORKER, VERSION, WEB_APP_DIR } from '../paths.ts';
import { needsKeys } from '../settings/access.ts';
import { ingestLimitsOf } from '../settings/core.ts';
import { auditLog, gate, tls } from './access.ts';
import { addressesOf, banner } from './banner.ts';
import { clickhouse } from './clickhouse.ts';
import { ingestor, policies } from './pipeline.ts';
import { type Part, waitAtMost } from './runtime.ts';
import { state } from './state.ts';
import { spanUpdates } from './updates.ts';
import { writer } from './writer.ts';

/** A query goes on without the newest totals after this long. */
const SETTLE_WAIT_MS = 15_000;
/** A PATCH is answered after this long, even if its span does not show it yet. */
const UPDATE_WAIT_MS = 3000;

export const services: Part<Services> = {
  name: 'features',
  async start({ settings, roles, logger, registry, scheduler, find, get }) {
    const { db, readOnlyDb, topology } = get(clickhouse);
    const { env } = process;
    const given: Services = {
      features: FEATURES,
      db,
      readOnlyDb,
      topology,
      queryLimits: {
        maxSeconds: settings.maxQuerySeconds,
        maxMemoryBytes: settings.maxQueryMemory,
        maxResultBytes: settings.maxResultBytes,
      },
      ingestor: get(ingestor),
      ingestLimits: ingestLimitsOf(settings),
      policies: get(policies),
      audit: get(auditLog),
      state: find(state),
      connections: new Connections(settings.connections, { env, isAuthOff: !needsKeys(settings), logger, registry }),
      endpoints: new Endpoints(settings.endpoints, env),
      get publicUrl(): string {
        const own = `http${get(tls) ? 's' : ''}://localhost:${find(server)?.port ?? settings.port}`;
        return settings.publicUrl?.replace(/\/+$/, '') ?? own;
      },
      settle: (project) => waitAtMost(SETTLE_WAIT_MS, find(writer)?.current?.settle(project)),
      // Behind Kafka, an update has not reached ClickHouse yet.
      applyUpdates: () =>
        waitAtMost(UPDATE_WAIT_MS, settings.kafkaBrokers ? undefined : find(spanUpdates)?.current?.apply()),
      scripts: { traceView: TRACE_VIEW_WORKER, reprocess: REPROCESS_WORKER },
      logger,
      registry,
      version: VERSION,
    };
    if (roles.api && given.state) {
      for (const task of FEATURES.flatMap((feature) => feature.tasks?.(given) ?? [])) scheduler.add(task);
    }
    return given;
  },
};

/** Listens, and prints how to reach the process. Every role has health checks and metrics. */
export const server: Part<RunningServer> = {
  name: 'server',
  async start(runtime) {
    const { settings, roles, logger, get } = runtime;
    const operations = FEATURES.flatMap((feature) => feature.operations);
    const running = await startServer({
      gate: get(gate).gate,
      tls: get(tls),
      host: settings.host,
      port: settings.port,
      grpcPort: { port: settings.grpcPort, fallback: !settings.isSet('grpcPort') },
      corsOrigins: settings.corsOrigins ?? [],
      roles,
      checks: runtime.checks,
      webAppDir: WEB_APP_DIR,
      services: get(services),
      operations: operations.filter(({ telemetry }) => roles.api || (roles.receiver && telemetry)),
    });
    const storage = get(clickhouse);
    const addresses = addressesOf(settings.host, running, Boolean(get(tls)));
    process.stdout.write(banner(runtime, addresses, storage, needsKeys(settings)));
    logger.info({ ...addresses, roles, enginePid: storage.engine?.pid() }, 'ready');
    return running;
  },
  stop: (running) => running.close(),
};
