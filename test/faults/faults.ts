import { setTimeout as sleep } from 'node:timers/promises';
import type { Random } from '@spanhouse/demo';
import { runSql } from '../services/engine.ts';
import { freeze } from '../services/freeze.ts';
import { canMount } from '../services/small-disk.ts';
import { until } from '../services/wait.ts';
import { type Deployment, SESSION_MS } from './deployment.ts';
import type { Load } from './load.ts';

/** How the first shard's insert of spans starts, on its way to the second. */
const SHARD_INSERT = 'INSERT INTO spanhouse.span_data_local';

export interface Scene {
  deployment: Deployment;
  load: Load;
  random: Random;
}

/** It resolves once it is known to have struck, and leaves the deployment with as many processes as it had. */
type Fault = (scene: Scene) => Promise<void>;

async function whileFrozen(pid: number, work: () => Promise<unknown>): Promise<void> {
  await freeze(pid);
  try {
    await work();
  } finally {
    process.kill(pid, 'SIGCONT');
  }
}

const RECEIVER_FAULTS = {
  async 'kill a receiver'({ deployment, random }) {
    await deployment.removeReceiver(random.pick(deployment.receivers), 'SIGKILL');
    await deployment.addReceiver();
  },
} satisfies Record<string, Fault>;

const WRITER_FAULTS = {
  async 'kill a writer between insert and commit'({ deployment }) {
    const { writers } = deployment;
    const caught = await Promise.race(writers.map((writer) => writer.proxy.nextInsert().then(() => writer)));
    for (const writer of writers) if (writer !== caught) writer.proxy.release();
    await deployment.removeWriter(caught, 'SIGKILL');
    await deployment.addWriter();
  },

  async 'add and remove a writer'({ deployment, random }) {
    await deployment.addWriter();
    if (random.chance(0.5)) await deployment.groupOf(deployment.writers.length);
    const writer = random.pick(deployment.writers);
    const code = await deployment.removeWriter(writer, 'SIGTERM');
    if (code !== 0) throw new Error(`A writer stopped with ${code}:\n${writer.process.log()}`);
  },

  async 'freeze a writer until it loses its partitions'({ deployment, random }) {
    const { writers } = deployment;
    await whileFrozen(random.pick(writers).process.pid, () => deployment.groupOf(writers.length - 1));
  },

  async 'give a writer stale reads'({ deployment, random }) {
    const { proxy } = random.pick(deployment.writers);
    await proxy.staleLookups(random.int(1, 3));
    proxy.release();
  },
} satisfies Record<string, Fault>;

const KAFKA_FAULTS = {
  async 'restart the three brokers in turn'({ deployment, load }) {
    for (const node of deployment.kafka.nodes) {
      await node.kill('SIGTERM');
      await load.progress();
      await node.start();
      await deployment.replicasInSync();
    }
  },

  async 'kill a broker while it leads'({ deployment: { kafka, cluster }, load, random }) {
    const partition = random.int(0, cluster.config.partitions - 1);
    const { leader } = (await kafka.partitionsOf(cluster.config.topic)).find((one) => one.partitionId === partition)!;
    const node = kafka.nodes[leader - 1]!;
    await node.kill();
    await load.progress();
    await node.start();
  },

  async 'kill every broker'({ deployment: { kafka } }) {
    await Promise.all(kafka.nodes.map((node) => node.kill()));
    await Promise.all(kafka.nodes.map((node) => node.start()));
  },

  async 'inject a poison record'({ deployment: { cluster }, load, random }) {
    // Its own random text tells it from the others, also if it is published twice.
    const value = Buffer.from(random.pick(['', 'SPNH']) + random.hex(random.int(16, 400)));
    const records = [{ partition: random.int(0, cluster.config.partitions - 1), value }];
    await until('the poison to be taken', async () =>
      cluster.main.publish(await cluster.main.describe(), records).then(() => true),
    );
    load.poisonSent++;
  },
} satisfies Record<string, Fault>;

const CLICKHOUSE_FAULTS = {
  async 'kill a shard'({ deployment, random }) {
    const engine = random.pick(deployment.clickhouse.engines());
    const pid = engine.pid()!;
    process.kill(pid, 'SIGKILL');
    await until('its supervisor to restart it', () => engine.pid() !== pid && runSql(engine.admin, 'SELECT 1'));
  },

  async 'stall a shard past the session time-out'({ deployment, random }) {
    const engine = random.pick(deployment.clickhouse.engines());
    await whileFrozen(engine.pid()!, () => sleep(SESSION_MS + random.int(500, 2000)));
  },

  async "cut a shard's connection during an insert"({ deployment, random }) {
    await deployment.clickhouse.link().cutAt(SHARD_INSERT, { delivered: random.chance(0.5), times: random.int(1, 6) });
  },

  async "fill a shard's disk"({ deployment: { disk, writers } }) {
    const logged = new Map(writers.map((writer) => [writer, writer.process.log().length]));
    disk!.fill();
    try {
      await until('a writer to fail for lack of room', () =>
        writers.some((writer) =>
          /cannot store a batch.*(space|disk)/i.test(writer.process.log().slice(logged.get(writer))),
        ),
      );
    } finally {
      disk!.free();
    }
  },
} satisfies Record<string, Fault>;

const WORKER_FAULT = 'kill a worker during an experiment';
const killWorker: Fault = async ({ deployment, random }) => (await deployment.evaluation()).killWorker(random);

const PARTS: Record<string, Fault>[] = [RECEIVER_FAULTS, WRITER_FAULTS, KAFKA_FAULTS, CLICKHOUSE_FAULTS];
const SINGLE_FAULTS: Record<string, Fault> = Object.assign({}, ...PARTS);
const TWO_AT_ONCE = 'two faults at once';

export const FAULT_KINDS = [...Object.keys(SINGLE_FAULTS), TWO_AT_ONCE, WORKER_FAULT];
export const needsMount = (kind: string): boolean => kind === "fill a shard's disk";
export const canApply = (kind: string): boolean => !needsMount(kind) || canMount();

/** Starting brokers and waiting out leases take most of a run's time, so those kinds come only in every so many rounds. */
const ROUNDS_APART: Record<string, number> = {
  'kill a broker while it leads': 2,
  'restart the three brokers in turn': 4,
  'kill every broker': 4,
  [WORKER_FAULT]: 3,
};
export const roundsApart = (kind: string): number => ROUNDS_APART[kind] ?? 1;

/** The faults that make up one of this kind. Two at once strike different parts of the deployment. */
export function faultsOf(kind: string, random: Random): [name: string, apply: Fault][] {
  // Its time limit holds only while the stores are up, so it is never one of two.
  if (kind === WORKER_FAULT) return [[kind, killWorker]];
  if (kind !== TWO_AT_ONCE) return [[kind, SINGLE_FAULTS[kind]!]];
  const choices = Object.entries(SINGLE_FAULTS).filter(([name]) => canApply(name));
  const pick = (among: typeof choices) => random.weighted(among.map((choice) => [choice, 1 / roundsApart(choice[0])]));
  const first = pick(choices);
  const part = PARTS.find((faults) => first[0] in faults)!;
  return [first, pick(choices.filter(([name]) => !(name in part)))];
}
