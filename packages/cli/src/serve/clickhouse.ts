import { setTimeout as sleep } from 'node:timers/promises';
import { findRunningEngine } from '@spanhouse/engine';
import { wantedRetention } from '@spanhouse/features/projects';
import { SetupError } from '@spanhouse/model';
import { ColdMonitor, DISK_IS_FULL, DiskMonitor } from '@spanhouse/store';
import { needsKeys } from '../settings/access.ts';
import { wantedColdStorage } from '../settings/cold.ts';
import { onEngine, openStorage, prepareSchema, type Storage, Unreachable, withoutClickHouse } from '../storage.ts';
import { type Part, type Runtime, START_WAIT_MS, waitAtMost } from './runtime.ts';

/** Long enough for a ClickHouse that was started at the same moment. */
const DIRECT_WAIT_MS = 8000;

export const isPureReceiver = ({ settings, roles }: Runtime): boolean =>
  Boolean(settings.kafkaBrokers) && !roles.writer && !roles.api && !roles.worker;

async function openServingStorage(runtime: Runtime): Promise<Storage> {
  const { settings, roles, logger } = runtime;
  if (isPureReceiver(runtime) && !settings.clickhouseUrl) {
    // An engine of its own would hold none of the deployment's keys and prices, so it borrows the writer's.
    const running = await findRunningEngine(settings.dataDir).catch(() => null);
    if (running) return onEngine(running, null);
    const remedy = 'Give it --clickhouse-url, or the --data-dir of a running writer.';
    if (needsKeys(settings)) throw new SetupError(`A receiver reads its keys from ClickHouse. ${remedy}`);
    logger.warn({}, `This receiver has no ClickHouse, so price overrides do not apply to its spans. ${remedy}`);
    return withoutClickHouse();
  }
  return openStorage(settings, logger, {
    share: !(roles.receiver && roles.writer && roles.api),
    httpPort: { port: settings.sqlPort, setting: '--sql-port', fallback: !settings.isSet('sqlPort') },
    nativePort: {
      port: settings.sqlNativePort,
      setting: '--sql-native-port',
      fallback: !settings.isSet('sqlNativePort'),
    },
  });
}

/** Migrates. Behind Kafka nothing is lost by waiting, so it waits for ClickHouse however long that takes. */
async function migrateWhenUp({ settings, logger, stopping }: Runtime, storage: Storage): Promise<void> {
  const deadline = settings.kafkaBrokers ? Number.POSITIVE_INFINITY : Date.now() + DIRECT_WAIT_MS;
  for (let attempt = 0; ; attempt++) {
    try {
      await prepareSchema(
        storage,
        logger,
        (stored) => wantedRetention(settings, stored),
        wantedColdStorage(settings),
        settings.abandonAfterSeconds,
      );
      return;
    } catch (error) {
      if (!(error instanceof Unreachable) || Date.now() > deadline) throw error;
      if (attempt % 30 === 0) logger.warn({}, `${error.message} Waiting for it.`);
      await sleep(1000, undefined, { signal: stopping });
    }
  }
}

/** Adds ClickHouse to `/metrics` and `/readyz`. */
function watchClickHouse(runtime: Runtime, { db, topology }: Storage, isMigrated: () => boolean): void {
  const { settings, roles, logger, registry } = runtime;
  const disks = new DiskMonitor(db, topology, logger, registry);
  runtime.scheduler.add(disks.task);
  // With Kafka, a process that also receives stays ready through an outage of ClickHouse, so that it goes on accepting.
  if (settings.kafkaBrokers && roles.receiver) return;
  // Queries work on a full disk.
  const writes = roles.receiver || roles.writer;
  runtime.checks.clickhouse = async () => {
    const [isUp, isFull] = await Promise.all([isMigrated() && db.isUp(), writes && disks.isFull()]);
    if (isFull) return DISK_IS_FULL;
    return isUp ? null : 'not answering';
  };
}

export const clickhouse: Part<Storage> = {
  name: 'clickhouse',
  start: openServingStorage,
  stop: (storage) => storage.close(),
};

export const schema: Part<{ migrated: Promise<void> }> = {
  name: 'schema',
  async start(runtime) {
    const { settings, logger, registry, scheduler } = runtime;
    const storage = runtime.get(clickhouse);
    let isMigrated = false;
    watchClickHouse(runtime, storage, () => isMigrated);
    const migrated = migrateWhenUp(runtime, storage).then(() => {
      isMigrated = true;
      scheduler.add(new ColdMonitor(storage.nodes, storage.topology, logger, registry).task);
    });
    migrated.catch(runtime.fail);
    await (settings.kafkaBrokers ? waitAtMost(START_WAIT_MS, migrated) : migrated);
    return { migrated };
  },
};
