import type { ChildProcess } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { consumerProgress, type KafkaCluster, type KafkaConfig } from '@spanhouse/kafka';
import { type BrokerOptions, canRunBroker, prepareBroker, spawnBroker } from './kafka-broker.ts';
import { freePort } from './ports.ts';

export { BROKER_TOOLCHAIN, canRunBroker } from './kafka-broker.ts';

const NAMED_BROKERS = process.env.SPANHOUSE_TEST_KAFKA_BROKERS;
export const hasKafka = (): boolean => Boolean(NAMED_BROKERS) || canRunBroker();

export interface TestKafka {
  brokers: string[];
  stop(): Promise<void>;
}

export interface OwnBroker extends TestKafka {
  pid(): number;
  /** SIGTERM lets it hand over the partitions that it leads. */
  kill(signal?: 'SIGKILL' | 'SIGTERM'): Promise<void>;
  /** After `kill`: starts it again on the same port and data. */
  start(): Promise<void>;
}

/** A broker of the caller's own, to kill or to configure. */
export async function startBroker(
  properties?: BrokerOptions['properties'],
  options: Pick<BrokerOptions, 'member' | 'scramUsers'> = {},
): Promise<OwnBroker> {
  const [port, dir] = [await freePort(), mkdtempSync(join(tmpdir(), 'spanhouse-kafka-'))];
  const settingsFile = await prepareBroker({ port, dir, properties, ...options });
  let child: ChildProcess;
  const removeNow = (): void => {
    child.kill('SIGKILL');
    rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
  };
  const start = (): Promise<void> =>
    new Promise((resolve, reject) => {
      child = spawnBroker(settingsFile, ['ignore', 'ignore', 'pipe'], options.member && 256);
      let log = '';
      child.stderr!.on('data', (chunk) => {
        log = log.slice(-4000) + chunk;
        if (log.includes('Kafka Server started')) resolve();
      });
      child.once('close', () => reject(new Error(`Kafka exited:\n${log}`)));
    });
  const kill = async (signal: NodeJS.Signals = 'SIGKILL'): Promise<void> => {
    if (child.kill(signal)) await once(child, 'exit');
  };
  process.once('exit', removeNow);
  await start();
  return {
    brokers: [`127.0.0.1:${port}`],
    pid: () => child.pid!,
    kill,
    start,
    async stop() {
      process.off('exit', removeNow);
      await kill();
      removeNow();
    },
  };
}

/** The brokers in SPANHOUSE_TEST_KAFKA_BROKERS, or else a new one. */
export async function startTestKafka(): Promise<TestKafka> {
  return NAMED_BROKERS ? { brokers: NAMED_BROKERS.split(','), async stop() {} } : startBroker();
}

/** Topics and a group that no other test uses. */
export function testKafkaConfig(
  { brokers }: Pick<TestKafka, 'brokers'>,
  overrides: Partial<KafkaConfig> = {},
): KafkaConfig {
  const name = `test-${randomUUID()}`;
  return {
    brokers,
    topic: name,
    deadLetterTopic: `${name}-dead-letters`,
    group: name,
    partitions: 4,
    maxSpanBytes: 16 * 2 ** 20,
    sessionTimeoutMs: 6000,
    ...overrides,
  };
}

/** The flags that point the product at the same topics. */
export function kafkaArgs({ brokers, topic, group, partitions, sessionTimeoutMs, sasl }: KafkaConfig): string[] {
  const signIn = sasl && {
    'sasl-mechanism': sasl.mechanism,
    'sasl-username': sasl.username,
    'sasl-password': sasl.password,
  };
  const flags = { brokers, topic, group, partitions, 'session-seconds': sessionTimeoutMs / 1000, ...signIn };
  return Object.entries(flags).flatMap(([name, value]) => [`--kafka-${name}`, String(value)]);
}

/** Records that the writers have not committed, over all partitions. */
export async function totalLag(cluster: KafkaCluster): Promise<number> {
  return (await consumerProgress(cluster)).reduce((sum, { lag }) => sum + lag, 0);
}
