import { type ChildProcess, execFile, type StdioOptions, spawn } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { freePort } from './ports.ts';
import { findOnPath } from './toolchain.ts';

const run = promisify(execFile);
const POM = fileURLToPath(new URL('kafka-jars/pom.xml', import.meta.url));
const JARS = join(
  process.env.XDG_CACHE_HOME || join(homedir(), '.cache'),
  'spanhouse',
  `kafka-${createHash('sha256').update(readFileSync(POM)).digest('hex').slice(0, 12)}`,
);
const JAVA_OPTIONS = ['-XX:+UseSerialGC', '-XX:TieredStopAtLevel=1', '-cp', join(JARS, '*')];

export const BROKER_TOOLCHAIN = 'Java 25 and Maven';
export const canRunBroker = (): boolean => Boolean(findOnPath('java') && (existsSync(JARS) || findOnPath('mvn')));

export interface BrokerOptions {
  port: number;
  dir: string;
  /** Added to server.properties. `listeners` are added to the broker's own. */
  properties?: Record<string, string | number>;
  /** Its place in a cluster of several. Its node id is `index` plus one. */
  member?: { clusterId: string; controllerPorts: number[]; index: number };
  /** Passwords by user, for SCRAM-SHA-256 and SCRAM-SHA-512. */
  scramUsers?: Record<string, string>;
}

export const newClusterId = (): string => `A${randomBytes(16).toString('base64url').slice(1)}`;

export async function downloadKafka(): Promise<void> {
  if (existsSync(JARS)) return;
  mkdirSync(dirname(JARS), { recursive: true });
  const staging = mkdtempSync(`${JARS}-`);
  try {
    const goal = 'org.apache.maven.plugins:maven-dependency-plugin:3.11.0:copy-dependencies';
    await run('mvn', ['-B', '-q', '-f', POM, goal, '-DincludeScope=runtime', `-DoutputDirectory=${staging}`]);
    renameSync(staging, JARS);
  } catch (error) {
    rmSync(staging, { recursive: true, force: true });
    // Another process may have finished the same download first.
    if (!existsSync(JARS)) throw new Error(`Maven could not fetch Kafka: ${(error as any).stdout || error}`);
  }
}

/** Writes the broker's settings, formats its folder unless it has been used before, and gives the settings file. */
export async function prepareBroker({
  port,
  dir,
  properties = {},
  member,
  scramUsers = {},
}: BrokerOptions): Promise<string> {
  await downloadKafka();
  const { clusterId, controllerPorts, index } = member ?? {
    clusterId: newClusterId(),
    controllerPorts: [await freePort()],
    index: 0,
  };
  const controllers = controllerPorts.map((controllerPort) => `127.0.0.1:${controllerPort}`);
  const clientListeners = [`PLAINTEXT://127.0.0.1:${port}`, properties.listeners ?? []].flat().join(',');
  const settings = {
    'process.roles': 'broker,controller',
    'node.id': index + 1,
    'controller.quorum.voters': controllers.map((address, at) => `${at + 1}@${address}`).join(','),
    'controller.listener.names': 'CONTROLLER',
    'listener.security.protocol.map':
      'CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,SASL_PLAINTEXT:SASL_PLAINTEXT',
    'advertised.listeners': clientListeners,
    'log.dirs': join(dir, 'data'),
    'auto.create.topics.enable': false,
    'offsets.topic.replication.factor': 1,
    'offsets.topic.num.partitions': 1,
    'group.initial.rebalance.delay.ms': 0,
    'group.min.session.timeout.ms': 1000,
    'log.cleaner.dedupe.buffer.size': 8 * 2 ** 20,
    // A killed broker may register again only once its old session has run out.
    'broker.session.timeout.ms': 4000,
    'broker.heartbeat.interval.ms': 500,
    ...properties,
    listeners: `${clientListeners},CONTROLLER://${controllers[index]}`,
  };
  const file = join(dir, 'server.properties');
  mkdirSync(dir, { recursive: true });
  writeFileSync(
    file,
    Object.entries(settings)
      .map(([key, value]) => `${key}=${value}\n`)
      .join(''),
  );
  if (!existsSync(join(dir, 'data', 'meta.properties'))) {
    const users = Object.entries(scramUsers).flatMap(([name, password]) =>
      [256, 512].flatMap((bits) => ['--add-scram', `SCRAM-SHA-${bits}=[name=${name},password=${password}]`]),
    );
    await run('java', [...JAVA_OPTIONS, 'kafka.tools.StorageTool', 'format', '-t', clusterId, '-c', file, ...users]);
  }
  return file;
}

export function spawnBroker(settingsFile: string, stdio: StdioOptions, heapMegabytes = 512): ChildProcess {
  const logging = [
    '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
    '-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info',
  ];
  return spawn('java', [`-Xmx${heapMegabytes}m`, ...logging, ...JAVA_OPTIONS, 'kafka.Kafka', settingsFile], { stdio });
}
