import { UpdateApplier } from '@spanhouse/features/plain-spans';
import { ingestLimitsOf } from '../settings/core.ts';
import { clickhouse } from './clickhouse.ts';
import { policies } from './pipeline.ts';
import type { Part } from './runtime.ts';
import { writer } from './writer.ts';

/** It begins when the writer does. */
export const spanUpdates: Part<{ current?: UpdateApplier }> = {
  name: 'span updates',
  async start({ settings, logger, registry, scheduler, get, fail }) {
    const pending: { current?: UpdateApplier } = {};
    const given = {
      db: get(clickhouse).db,
      policies: get(policies),
      limits: ingestLimitsOf(settings),
      logger,
      registry,
    };
    get(writer)
      .ready.then((started) => {
        pending.current = new UpdateApplier({ ...given, writer: started });
        scheduler.add(pending.current.task);
      })
      .catch(fail);
    return pending;
  },
};
