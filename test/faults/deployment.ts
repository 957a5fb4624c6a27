import { KafkaCluster } from '@spanhouse/kafka';
import { ClickHouseProxy } from '../services/clickhouse-proxy.ts';
import { startTestCluster, type TestCluster, urlWithCredentials } from '../services/cluster.ts';
import { silentLogger } from '../services/engine.ts';
import { kafkaArgs, testKafkaConfig } from '../services/kafka.ts';
import { consumerAcls, producerAcls, type SharedKafka, startSharedKafka } from '../services/kafka-cluster.ts';
import { canMount, mountSmallDisk, type SmallDisk } from '../services/small-disk.ts';
import { type Spanhouse, startSpanhouse, tempDir } from '../services/spanhouse.ts';
import { until } from '../services/wait.ts';
import { type Evaluation, startEvaluation } from './evaluation.ts';

export const SESSION_MS = 4000;
const DISK_MEGABYTES = 1024;

export interface WriterProcess {
  process: Spanhouse;
  /** Between it and the first shard. */
  proxy: ClickHouseProxy;
}

/**
 * Three brokers with ACLs, two shards, and receivers and writers in processes of their own. The second shard is behind
 * a link that can be cut and, where a mount is allowed, on a disk that can be filled.
 */
export class Deployment {
  readonly receivers: Spanhouse[] = [];
  readonly writers: WriterProcess[] = [];
  /** The suite's own link to Kafka, as the super user. */
  readonly cluster: KafkaCluster;

  private evaluating?: Promise<Evaluation>;

  private constructor(
    readonly kafka: SharedKafka,
    readonly clickhouse: TestCluster,
    readonly disk: SmallDisk | undefined,
  ) {
    const config = testKafkaConfig(kafka, { partitions: 6, sessionTimeoutMs: SESSION_MS });
    this.cluster = new KafkaCluster(config, silentLogger);
  }

  static async start(): Promise<Deployment> {
    const disk = canMount() ? mountSmallDisk(DISK_MEGABYTES) : undefined;
    const [kafka, clickhouse] = await Promise.all([
      startSharedKafka(),
      startTestCluster(
        2,
        {},
        { withLinks: true, unresponsiveMs: 600_000, dataDirs: disk && [tempDir(), disk.dataDir] },
      ),
    ]);
    const deployment = new Deployment(kafka, clickhouse, disk);
    const { topic, deadLetterTopic, group } = deployment.cluster.config;
    await kafka.grant('receiver', producerAcls(topic));
    await kafka.grant('writer', [...consumerAcls(topic, group), ...producerAcls(deadLetterTopic)]);
    await Promise.all([deployment.addReceiver(), deployment.addReceiver()]);
    await Promise.all([deployment.addWriter(), deployment.addWriter()]);
    await deployment.healthy();
    return deployment;
  }

  async addReceiver(): Promise<void> {
    this.receivers.push(await this.serve('receiver'));
  }

  async removeReceiver(receiver: Spanhouse, signal: NodeJS.Signals): Promise<void> {
    await receiver.stop(signal);
    this.receivers.splice(this.receivers.indexOf(receiver), 1);
  }

  async addWriter(): Promise<void> {
    const { admin } = this.clickhouse.engine();
    const proxy = new ClickHouseProxy(admin.url);
    const url = urlWithCredentials({ ...admin, url: await proxy.listen() });
    this.writers.push({ process: await this.serve('writer', ['--clickhouse-url', url]), proxy });
  }

  /** Gives its exit code. */
  async removeWriter(writer: WriterProcess, signal: NodeJS.Signals): Promise<number | null> {
    this.writers.splice(this.writers.indexOf(writer), 1);
    const code = await writer.process.stop(signal);
    writer.proxy.close();
    return code;
  }

  /** Started on first use. It then lives through every later fault. */
  evaluation(): Promise<Evaluation> {
    const kafka = kafkaArgs(this.kafka.as('receiver', this.cluster.config));
    this.evaluating ??= startEvaluation([...this.clickhouse.args, ...kafka]);
    return this.evaluating;
  }

  /** Waits until the writers' group has settled with so many members. */
  async groupOf(members: number): Promise<void> {
    await until(`a group of ${members}`, async () => {
      const { groups } = await this.cluster.admin.use(async (admin) => {
        // kafkajs asks about a group only once it knows the brokers.
        await admin.describeCluster();
        return admin.describeGroups([this.cluster.config.group]);
      });
      return groups[0]?.state === 'Stable' && groups[0].members.length === members;
    });
  }

  async replicasInSync(): Promise<void> {
    const { topic, deadLetterTopic } = this.cluster.config;
    await this.kafka.inSync([topic, deadLetterTopic, '__consumer_offsets']);
  }

  /** Waits until nothing is left of a fault, so that the next one is the only one. */
  async healthy(): Promise<void> {
    await this.replicasInSync();
    await this.groupOf(this.writers.length);
    for (const one of [...this.receivers, ...this.writers.map((writer) => writer.process)]) {
      await until(`${one.url} to be ready`, async () => (await one.request('/readyz')).ok);
    }
  }

  async stop(): Promise<void> {
    this.cluster.close();
    await (await this.evaluating)?.stop();
    for (const receiver of [...this.receivers]) await this.removeReceiver(receiver, 'SIGKILL');
    for (const writer of [...this.writers]) await this.removeWriter(writer, 'SIGKILL');
    await Promise.all([this.kafka.stop(), this.clickhouse.stop()]);
    this.disk?.unmount();
  }

  private serve(role: 'receiver' | 'writer', overrides: string[] = []): Promise<Spanhouse> {
    const kafka = kafkaArgs(this.kafka.as(role, this.cluster.config));
    return startSpanhouse({
      args: ['--role', role, '--ingest-workers', '1', ...this.clickhouse.args, ...kafka, ...overrides],
    });
  }
}
