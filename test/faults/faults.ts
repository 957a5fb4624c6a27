import { setTimeout as sleep } from 'node:timers/promises';
import type { Random } from '../../packages/cli/src/demo/random.ts';
import { freeze } from '../services/freeze.ts';
import { type Deployment, SESSION_MS } from './deployment.ts';

async function whileFrozen(pid: number, work: () => Promise<unknown>): Promise<void> {
  await freeze(pid);
  try {
    await work();
  } finally {
    process.kill(pid, 'SIGCONT');
  }
}

async function retire(deployment: Deployment, random: Random): Promise<void> {
  const writer = random.pick(deployment.writers);
  const code = await deployment.removeWriter(writer, 'SIGTERM');
  if (code !== 0) throw new Error(`A writer stopped with ${code}:\n${writer.process.log()}`);
}

/** Each leaves the deployment with as many processes as it had. */
export const FAULTS = {
  async 'kill a receiver'(deployment, random) {
    await deployment.removeReceiver(random.pick(deployment.receivers), 'SIGKILL');
    await deployment.addReceiver();
  },

  async 'kill a writer between insert and commit'(deployment) {
    const caught = await Promise.race(deployment.writers.map((writer) => writer.tap.nextInsert().then(() => writer)));
    for (const writer of deployment.writers) if (writer !== caught) writer.tap.release();
    await deployment.removeWriter(caught, 'SIGKILL');
    await deployment.addWriter();
  },

  async 'add and remove a writer'(deployment, random) {
    await deployment.addWriter();
    await sleep(random.int(0, 3000));
    await retire(deployment, random);
  },

  async 'freeze a writer past the session time-out'(deployment, random) {
    await whileFrozen(random.pick(deployment.writers).process.pid, () => sleep(SESSION_MS + random.int(1500, 3000)));
  },

  async 'kill and restart the broker'({ broker }, random) {
    await broker.kill();
    await sleep(random.int(0, 2000));
    await broker.start();
  },

  // Its supervisor restarts it.
  async 'kill and restart ClickHouse'({ engine }) {
    process.kill(engine.pid()!, 'SIGKILL');
  },

  async 'stall ClickHouse past the session time-out'({ engine }, random) {
    await whileFrozen(engine.pid()!, () => sleep(SESSION_MS + random.int(1500, 3000)));
  },

  async 'inject a poison record'({ cluster }, random) {
    const main = await cluster.main.describe();
    const value = Buffer.from(random.pick(['', 'SPNH']) + random.hex(random.int(1, 400)));
    await cluster.main.publish(main, [{ partition: random.int(0, main.partitions - 1), value }]);
  },
} satisfies Record<string, (deployment: Deployment, random: Random) => Promise<void>>;

export type FaultName = keyof typeof FAULTS;
export const FAULT_NAMES = Object.keys(FAULTS) as FaultName[];
