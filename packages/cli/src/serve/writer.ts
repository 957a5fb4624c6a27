import { ErasureSweeper, Writer } from '@spanhouse/store';
import { SETTLE_WORKER } from '../paths.ts';
import { clickhouse, schema } from './clickhouse.ts';
import type { Part } from './runtime.ts';

/** Behind Kafka a process starts while ClickHouse is down, and has its writer once that is up and migrated. */
interface PendingWriter {
  ready: Promise<Writer>;
  current?: Writer;
}

export const writer: Part<PendingWriter> = {
  name: 'writer',
  async start({ logger, registry, scheduler, get, fail }) {
    const { db, nodes, topology } = get(clickhouse);
    const pending: PendingWriter = {
      ready: get(schema).migrated.then(() => {
        const started = new Writer(db, logger, registry, SETTLE_WORKER);
        pending.current = started;
        scheduler.add(new ErasureSweeper({ nodes, topology }, logger, () => started.writes).task);
        return started;
      }),
    };
    pending.ready.catch(fail);
    return pending;
  },
  stop: ({ current }) => current?.close(),
};
