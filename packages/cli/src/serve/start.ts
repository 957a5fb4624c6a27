import { setTimeout as sleep } from 'node:timers/promises';
import { GroupedSink, Ingestor } from '@spanhouse/ingest';
import { SetupError, type Sink } from '@spanhouse/model';
import { startServer } from '@spanhouse/server';
import { AuditLog, ColdMonitor, ErasureSweeper, LargeTraces, Writer } from '@spanhouse/store';
import { collectDefaultMetrics } from 'prom-client';
import { INGEST_WORKER, TRACE_WORKER, VERSION, WEB_APP_DIR } from '../paths.ts';
import { Policies } from '../policies.ts';
import { reprocessorOf } from '../reprocess/thread.ts';
import { ingestLimitsOf } from '../settings/core.ts';
import type { Storage } from '../storage.ts';
import { needsKeys, readTls, startGate } from './access.ts';
import { addressesOf, banner } from './banner.ts';
import { isPureReceiver, migrateWhenUp, openServingStorage, watchClickHouse } from './database.ts';
import { startKafka } from './kafka.ts';
import type { Runtime } from './runtime.ts';

/** Behind Kafka, start-up goes on without ClickHouse after this long. */
const PATIENCE_MS = 3000;
/** A query goes on without the newest totals after this long. */
const SETTLE_PATIENCE_MS = 15_000;

const patiently = (work: Promise<unknown> | undefined, ms = PATIENCE_MS): Promise<unknown> =>
  Promise.race([work?.catch(() => {}), sleep(ms, undefined, { ref: false })]);

interface WritePath {
  sink: Sink;
  settle: (project?: string) => Promise<void>;
}

/** Migrates, and connects the sink that requests write to. */
async function startWritePath(runtime: Runtime, storage: Storage, isMoreComing: () => boolean): Promise<WritePath> {
  const { settings, roles, logger, registry } = runtime;
  let writer: Writer | undefined;
  let isMigrated = false;
  const migrated = async (): Promise<void> => {
    await migrateWhenUp(runtime, storage);
    isMigrated = true;
    void new ColdMonitor(storage.nodes, storage.topology, logger, registry).run(runtime.stopping);
  };
  const startWriter = async (): Promise<Writer> => {
    await migrated();
    writer = new Writer(storage.db, logger, registry, TRACE_WORKER);
    const { nodes, topology } = storage;
    void new ErasureSweeper({ nodes, topology, signal: runtime.stopping }, logger, () => writer?.writes ?? 0).run();
    return writer;
  };
  runtime.onStop(() => writer?.close());
  if (!isPureReceiver(runtime)) watchClickHouse(runtime, storage, () => isMigrated);
  const settle = async (project?: string): Promise<void> => {
    await patiently(writer?.settle(project), SETTLE_PATIENCE_MS);
  };

  if (!settings.kafkaBrokers) {
    const sink = new GroupedSink(await startWriter(), { isMoreComing, maxWaitMs: settings.insertWaitMs });
    runtime.onStop(() => sink.drain());
    return { sink, settle };
  }
  const consumerSink = roles.writer ? startWriter() : null;
  const ready = consumerSink ?? (roles.api ? migrated() : undefined);
  ready?.catch(runtime.fail);
  const sink = await startKafka(runtime, consumerSink);
  await patiently(ready);
  return { sink, settle };
}

/** Wires the parts that the roles need, and prints how to reach them. */
export async function start(runtime: Runtime): Promise<void> {
  const { settings, roles, logger, registry } = runtime;
  if (roles.writer && !roles.receiver && !roles.api && !settings.kafkaBrokers) {
    throw new SetupError('A writer on its own reads from Kafka. Give it --kafka-brokers.');
  }
  const tls = readTls(settings);
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: 100 });
  const storage = await openServingStorage(runtime);
  runtime.onStop(() => storage.close());
  const { sink, settle } = await startWritePath(runtime, storage, () => ingestor.isConverting);

  const policies = new Policies(settings, storage.db, logger, roles.receiver);
  const ingestor: Ingestor = new Ingestor({
    sink,
    limits: ingestLimitsOf(settings),
    policyOf: (project) => policies.of(project),
    rateLimitOf: (project) => policies.rateLimitOf(project),
    workerScript: INGEST_WORKER,
    workers: settings.ingestWorkers,
    registry,
  });
  runtime.onStop(() => Promise.all([policies.stop(), ingestor.close()]));
  if (roles.receiver) ingestor.warmUp();
  if (roles.receiver || roles.api) await patiently(policies.reload());

  const audit = new AuditLog(storage.db, logger);
  runtime.onStop(() => audit.close());
  const server = await startServer({
    gate: await startGate(runtime, storage),
    tls,
    host: settings.host,
    port: settings.port,
    grpcPort: { port: settings.grpcPort, fallback: !settings.isSet('grpcPort') },
    corsOrigins: settings.corsOrigins ?? [],
    roles,
    checks: runtime.checks,
    registry,
    webAppDir: WEB_APP_DIR,
    context: {
      db: storage.db,
      reader: storage.reader,
      topology: storage.topology,
      queryLimits: {
        maxSeconds: settings.maxQuerySeconds,
        maxMemoryBytes: settings.maxQueryMemory,
        maxResultBytes: settings.maxResultBytes,
      },
      sink,
      ingestor,
      ingestLimits: ingestLimitsOf(settings),
      policyOf: (project) => policies.of(project),
      audit,
      settle,
      largeTraces: new LargeTraces(storage.db, TRACE_WORKER),
      reprocess: reprocessorOf(storage.db, policies),
      reloadPolicies: () => policies.reload(),
      logger,
      version: VERSION,
    },
  });
  runtime.onStop(() => server.close());

  const addresses = addressesOf(settings.host, server, Boolean(tls));
  process.stdout.write(banner(runtime, addresses, storage, needsKeys(settings)));
  logger.info({ ...addresses, roles, enginePid: storage.engine?.pid() }, 'ready');
}
