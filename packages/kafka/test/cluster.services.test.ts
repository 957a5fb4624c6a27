import { randomBytes } from 'node:crypto';
import { type KafkaConfig, registerLagMetrics } from '@spanhouse/kafka';
import kafkajs from 'kafkajs';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { freeze } from '../../../test/services/freeze.ts';
import { BROKER_TOOLCHAIN, canRunBroker, kafkaArgs, testKafkaConfig } from '../../../test/services/kafka.ts';
import {
  type Acl,
  consumerAcls,
  producerAcls,
  type SharedKafka,
  startSharedKafka,
  type User,
} from '../../../test/services/kafka-cluster.ts';
import { runCli, startSpanhouse } from '../../../test/services/spanhouse.ts';
import { newTraceId, span, traceRequest } from '../../../test/services/spans.ts';
import { describeNeeding } from '../../../test/services/toolchain.ts';
import { connect, refuseAll, startWriter } from './harness.ts';
import { batchOf, fingerprints, row, spans } from './rows.ts';

const MiB = 2 ** 20;
const PATIENT = { timeout: 60_000 };
const noise = (bytes: number, trace = 1) => row('spans', trace, randomBytes(bytes));

describeNeeding(BROKER_TOOLCHAIN, canRunBroker(), 'on three shared brokers', () => {
  let kafka: SharedKafka;
  beforeAll(async () => {
    kafka = await startSharedKafka({ 'message.max.bytes': 4 * MiB, 'socket.request.max.bytes': 8 * MiB });
  }, 300_000);
  afterAll(() => kafka?.stop());

  const newConfig = () => testKafkaConfig(kafka, { partitions: 3 });
  async function signIn(user: User, config: KafkaConfig, acls: Acl[]) {
    await kafka.grant(user, acls);
    return connect(kafka.as(user, config), 30_000);
  }
  const asReceiver = (config) => signIn('receiver', config, producerAcls(config.topic));
  const asWriter = (config, more: Acl[] = []) =>
    signIn('writer', config, [...consumerAcls(config.topic, config.group), ...more]);
  async function settingOf(name: string, setting: string) {
    const resources = [{ type: kafkajs.ConfigResourceTypes.TOPIC, name, configNames: [setting] }];
    const reply = await kafka.admin.use((admin) => admin.describeConfigs({ includeSynonyms: false, resources }));
    return Number(reply.resources[0]!.configEntries[0]!.configValue);
  }

  describe('with the usual ACLs', () => {
    it('runs a receiver that has no rights on the dead-letter topic or the group', async () => {
      const config = newConfig();
      await kafka.grant('receiver', producerAcls(config.topic));
      const receiver = await startSpanhouse({
        args: ['--role', 'receiver', ...kafkaArgs(kafka.as('receiver', config))],
      });
      onTestFinished(async () => void (await receiver.stop()));
      await expect.poll(async () => (await receiver.request('/readyz')).status).toBe(200);
      await receiver.send(traceRequest([span(newTraceId())]));
      await expect.poll(startWriter((await asWriter(config)).cluster).distinct, PATIENT).toHaveLength(1);
    });

    it('carries a 2 MB span, and rejects only one that the broker refuses', async () => {
      const config = newConfig();
      await kafka.createTopic(config.topic, { 'max.message.bytes': 3 * MiB });
      const [fitting, huge] = [[noise(100), noise(2 * MiB), noise(100)], noise(4 * MiB)];
      const refusals = await (await asReceiver(config)).sink.write([batchOf('spans', [huge, ...fitting])]);
      expect(refusals.map((refusal) => [refusal.reason, refusal.row.equals(huge)])).toEqual([['too_large', true]]);
      expect(refusals[0]!.message).toContain('max.message.bytes');
      const { distinct } = startWriter((await asWriter(config)).cluster);
      await expect.poll(distinct, PATIENT).toEqual(fingerprints([batchOf('spans', fitting)]));
    });

    it('finds a limit far below the usual one', async () => {
      const config = newConfig();
      await kafka.createTopic(config.topic, { 'max.message.bytes': 100_000 });
      const sent = batchOf('spans', [...Array.from({ length: 900 }, (_, trace) => noise(3000, trace)), noise(90_000)]);
      expect(await (await asReceiver(config)).sink.write([sent])).toEqual([]);
      await expect.poll(startWriter(connect(config).cluster).distinct, PATIENT).toEqual(fingerprints([sent]));
    });

    it('lists and replays dead letters without a group, and names each ACL that this lacks', async () => {
      const config = newConfig();
      const { topic, deadLetterTopic } = config;
      await (await asReceiver(config)).sink.write([spans(1)]);
      const { writer, registry } = startWriter(
        (await asWriter(config, producerAcls(deadLetterTopic))).cluster,
        refuseAll,
      );
      await expect.poll(() => registry.metrics(), PATIENT).toContain('{reason="refused_by_store"} 1');
      await writer.stop();

      const run = (command: string) => runCli(['dead-letters', command, ...kafkaArgs(kafka.as('operator', config))]);
      expect((await run('list')).stderr).toContain(`Describe on the topic ${deadLetterTopic}`);
      await kafka.grant('operator', [['DESCRIBE', 'TOPIC', deadLetterTopic]]);
      expect((await run('list')).stderr).toContain(`Read on the topic ${deadLetterTopic}`);
      await kafka.grant('operator', consumerAcls(deadLetterTopic, config.group));
      expect(JSON.parse((await run('list')).stdout)).toMatchObject({ reason: 'refused_by_store' });
      await kafka.grant('operator', producerAcls(topic));
      expect((await run('replay')).stderr).toContain(`Delete on the topic ${deadLetterTopic}`);
      await kafka.grant('operator', [['DELETE', 'TOPIC', deadLetterTopic]]);
      expect((await run('replay')).stdout).toContain('Replayed 1');
    });
  });

  describe('with an ACL missing', () => {
    it("names a receiver's, and goes on once it is granted", async () => {
      const config = newConfig();
      const { topic, group } = config;
      const { cluster, sink, logged, registry } = connect(kafka.as('receiver', config));
      await expect(cluster.prepare()).rejects.toThrow(`Describe on the topic ${topic}`);
      await kafka.grant('receiver', [['DESCRIBE', 'TOPIC', topic]]);
      await expect(cluster.prepare()).rejects.toThrow(`Create on the topic ${topic}`);
      await kafka.createTopic(topic);
      const written = sink.write([spans(1)]);
      await expect.poll(() => logged(`Write on the topic ${topic}`)).not.toEqual([]);
      await kafka.grant('receiver', [['WRITE', 'TOPIC', topic]]);
      expect(await written).toEqual([]);

      registerLagMetrics(cluster, registry);
      await expect.poll(() => registry.metrics().then(() => logged(`Describe on the group ${group}`))).toHaveLength(1);
      await kafka.grant('receiver', [['DESCRIBE', 'GROUP', group]]);
      await expect.poll(() => registry.metrics()).toMatch(/consumer_lag_records\{partition="\d"\} 1/);
    });

    it("names a writer's, and logs every crash of its consumer", async () => {
      const config = newConfig();
      const { topic, group, deadLetterTopic } = config;
      await connect(config).sink.write([spans(1)]);
      const { cluster, logged } = await signIn('writer', config, [['DESCRIBE', 'TOPIC', topic]]);
      const { writer } = startWriter(cluster, refuseAll);
      await expect.poll(() => writer.problem()).toContain(`Read on the group ${group}`);
      await kafka.grant('writer', [['READ', 'GROUP', group]]);
      await expect.poll(() => logged('Joined').length, PATIENT).toBeGreaterThan(2);
      expect(logged(`Read on the topic ${topic}`).length).toBeGreaterThanOrEqual(logged('Joined').length - 1);
      await kafka.grant('writer', [['READ', 'TOPIC', topic]]);
      await expect.poll(() => writer.problem(), PATIENT).toContain(`on the topic ${deadLetterTopic}`);
    });
  });

  describe("under the brokers' caps", () => {
    it('creates no topic that takes larger messages than they do', async () => {
      const { cluster, sink } = connect(newConfig());
      await cluster.prepare();
      for (const name of [cluster.config.topic, cluster.config.deadLetterTopic]) {
        await expect.poll(() => settingOf(name, 'max.message.bytes')).toBe(4 * MiB);
      }
      const refusals = await sink.write([batchOf('spans', [noise(3 * MiB), noise(5 * MiB)])]);
      expect(refusals.map((refusal) => refusal.row.length >> 20)).toEqual([5]);
    });

    it('sends no request that they would hang up on', async () => {
      const { cluster, sink } = connect(newConfig(), 30_000);
      await kafka.createTopic(cluster.config.topic, { 'max.message.bytes': 32 * MiB });
      const rows = [...Array.from({ length: 12 }, () => noise(1_000_000)), noise(9 * MiB)];
      const refusals = await sink.write([batchOf('spans', rows)]);
      expect(refusals.map(({ message }) => message)).toEqual([expect.stringContaining('socket.request.max.bytes')]);
    });
  });

  describe('with a broker down', () => {
    const configs = {} as Record<'running' | 'fragile' | 'fresh', KafkaConfig>;
    beforeAll(async () => {
      for (const name of ['running', 'fragile', 'fresh']) configs[name] = newConfig();
      const { running, fragile, fresh } = configs;
      await kafka.createTopic(running.topic);
      await kafka.createTopic(running.deadLetterTopic, {}, 1);
      await kafka.createTopic(fragile.topic, {}, 1);
      await kafka.grant('receiver', [running.topic, running.deadLetterTopic, fresh.topic].flatMap(producerAcls));
      await kafka.grant('writer', consumerAcls(running.topic, running.group));
    });

    it('goes on when one hangs, and when it dies with a partition of a stranger and of the dead letters', async () => {
      const { cluster, sink } = connect(kafka.as('receiver', configs.running), 30_000);
      const { distinct } = startWriter(connect(kafka.as('writer', configs.running)).cluster);
      const sent = [spans(30, 'before'), spans(30, 'hanging'), spans(30, 'dead'), spans(30, 'new process')];
      await sink.write([sent[0]!]);
      await freeze(kafka.nodes[0]!.pid());
      await sink.write([sent[1]!]).finally(() => kafka.nodes[0]!.kill());
      await sink.write([sent[2]!]);
      await connect(cluster.config, 30_000).sink.write([sent[3]!]);
      await expect.poll(distinct, PATIENT).toEqual(fingerprints(sent));
      await expect.poll(() => cluster.problem()).toBeUndefined();
    });

    it('uses the other partitions of a topic that has one replica', async () => {
      const { cluster, sink } = connect(configs.fragile, 30_000);
      await sink.write([spans(30)]);
      await expect.poll(startWriter(cluster).distinct, PATIENT).toEqual(fingerprints([spans(30)]));
      await expect.poll(() => cluster.problem()).toBeUndefined();
    });

    it.each(['may', 'may not'])("creates topics as strong as the cluster's defaults, which it %s read", async (may) => {
      const { cluster, sink, logged } = connect(
        may === 'may' ? newConfig() : kafka.as('receiver', configs.fresh),
        30_000,
      );
      const { topic } = cluster.config;
      await sink.write([spans(3)]);
      expect((await kafka.partitionsOf(topic)).map(({ replicas }) => replicas.length)).toEqual([3, 3, 3]);
      expect(await settingOf(topic, 'min.insync.replicas')).toBe(2);
      expect(logged(`Created the Kafka topic ${topic} `)).toEqual([expect.stringContaining('"replicas":3')]);
    });
  });
});
