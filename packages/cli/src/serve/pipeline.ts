import { Policies } from '@spanhouse/features/projects';
import { GroupedSink, Ingestor } from '@spanhouse/ingest';
import { INGEST_WORKER } from '../paths.ts';
import { ingestLimitsOf } from '../settings/core.ts';
import { clickhouse } from './clickhouse.ts';
import { kafkaProducer } from './kafka.ts';
import { type Part, START_WAIT_MS, waitAtMost } from './runtime.ts';
import { writer } from './writer.ts';

export const directSink: Part<GroupedSink> = {
  name: 'direct sink',
  start: async (runtime) =>
    new GroupedSink(await runtime.get(writer).ready, {
      isMoreComing: () => runtime.find(ingestor)?.isConverting ?? false,
      maxWaitMs: runtime.settings.insertWaitMs,
    }),
  stop: (sink) => sink.drain(),
};

export const policies: Part<Policies> = {
  name: 'policies',
  async start({ settings, roles, logger, scheduler, get }) {
    const loaded = new Policies(settings, get(clickhouse).db, logger, roles.receiver);
    if (roles.receiver || roles.api || roles.worker) {
      await waitAtMost(START_WAIT_MS, loaded.reload());
      scheduler.add(loaded.task);
    }
    return loaded;
  },
  stop: (loaded) => loaded.stop(),
};

export const ingestor: Part<Ingestor> = {
  name: 'ingestor',
  async start({ settings, roles, registry, find, get }) {
    const rules = get(policies);
    const started = new Ingestor({
      sink: find(directSink) ?? get(kafkaProducer).sink,
      limits: ingestLimitsOf(settings),
      policyOf: (project) => rules.of(project),
      rateLimitOf: (project) => rules.rateLimitOf(project),
      workerScript: INGEST_WORKER,
      workers: settings.ingestWorkers,
      registry,
    });
    if (roles.receiver) started.warmUp();
    return started;
  },
  stop: (started) => started.close(),
};
