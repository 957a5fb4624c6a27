import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { KafkaSink, listDeadLetters, registerLagMetrics, replayDeadLetters } from '@spanhouse/kafka';
import type { Refusal } from '@spanhouse/model';
import { splitRows } from '@spanhouse/model/rows';
import { Registry } from 'prom-client';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { freeze } from '../../../test/services/freeze.ts';
import {
  BROKER_TOOLCHAIN,
  canRunBroker,
  type OwnBroker,
  startBroker,
  testKafkaConfig,
  totalLag,
} from '../../../test/services/kafka.ts';
import { freePort } from '../../../test/services/ports.ts';
import { describeNeeding } from '../../../test/services/toolchain.ts';
import { connect, deadLetterReasons, refuseAll, startWriter } from './harness.ts';
import { batchOf, fingerprints, row, spans } from './rows.ts';

const require = createRequire(import.meta.url);
const brokerCalls = require('kafkajs/src/broker/index.js').prototype;

/** Heartbeats that consumers in this process send from now on. */
function countHeartbeats() {
  const spy = vi.spyOn(brokerCalls, 'heartbeat');
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.length;
}

describeNeeding(BROKER_TOOLCHAIN, canRunBroker(), 'with a real broker', () => {
  let broker: OwnBroker;
  let secure: { brokers: string[]; tls: { ca: string } };

  beforeAll(async () => {
    const folder = mkdtempSync(join(tmpdir(), 'spanhouse-keystore-'));
    const keystore = join(folder, 'broker.p12');
    const keytool = (args: string) =>
      execFileSync('keytool', [...args.split(' '), '-keystore', keystore, '-storepass', 'testing'], { stdio: 'pipe' });
    keytool('-genkeypair -keyalg EC -dname CN=broker -ext san=ip:127.0.0.1');
    secure = { brokers: [`127.0.0.1:${await freePort()}`], tls: { ca: String(keytool('-exportcert -rfc')) } };
    broker = await startBroker({
      listeners: `SASL_SSL://${secure.brokers[0]}`,
      'ssl.keystore.location': keystore,
      'ssl.keystore.password': 'testing',
      'sasl.enabled.mechanisms': 'PLAIN',
      'listener.name.sasl_ssl.plain.sasl.jaas.config':
        'org.apache.kafka.common.security.plain.PlainLoginModule required user_app="right";',
    });
    return () => rmSync(folder, { recursive: true });
  });
  afterAll(() => broker?.stop());

  const open = (overrides = {}) => connect(testKafkaConfig(broker, overrides));

  const createTopic = (cluster, name, value, topic = cluster.config.topic) =>
    cluster.admin.use((admin) =>
      admin.createTopics({
        topics: [{ topic, numPartitions: 2, configEntries: [{ name, value }] }],
        waitForLeaders: false,
      }),
    );

  it('delivers every kind, a span of the largest size too, and groups concurrent writes', async () => {
    const { cluster, sink } = open();
    const small = Array.from({ length: 200 }, (_, index) => spans(1, `request ${index}`));
    await Promise.all(small.map((batch) => sink.write([batch])));
    await expect.poll(() => totalLag(cluster)).toBe(1);

    const others = [
      batchOf('spans', [row('spans', 1, randomBytes(16 * 2 ** 20))]),
      batchOf('logs', [row('logs', 1, 'log')]),
      batchOf('scores', [row('scores', 1, 'score')]),
    ];
    expect(await sink.write(others)).toEqual([]);
    await expect.poll(startWriter(cluster).stored).toEqual(fingerprints([...small, ...others]));
    await expect.poll(() => totalLag(cluster)).toBe(0);
  });

  it('splits by bytes on a topic capped at 1 MB, and refuses only what cannot fit', async () => {
    const { cluster, sink } = open();
    await createTopic(cluster, 'max.message.bytes', '1000000');
    const fitting = Array.from({ length: 2000 }, (_, index) => row('spans', index, randomBytes(3000)));
    fitting.push(row('spans', 1, 'compressible '.repeat(200_000)));
    const huge = row('spans', 1, randomBytes(2_000_000));

    const refusals = await sink.write([batchOf('spans', fitting.toSpliced(1000, 0, huge))]);
    expect(refusals.map((refusal) => [refusal.reason, refusal.row.equals(huge)])).toEqual([['too_large', true]]);
    expect(refusals[0]!.message).toContain('max.message.bytes');
    await expect.poll(startWriter(cluster).stored).toEqual(fingerprints([batchOf('spans', fitting)]));
  });

  it('commits nothing while the store fails, and everything once it is back', async () => {
    const { cluster, sink, registry } = open({ partitions: 1 });
    registerLagMetrics(cluster, registry);
    const store = vi.fn().mockRejectedValue(new Error('connection refused'));
    const { writer, stored } = startWriter(cluster, store);
    await sink.write([spans(50)]);
    await expect.poll(() => store.mock.calls.length).toBeGreaterThan(3);
    expect(writer.problem()).toContain('connection refused');
    expect(await registry.metrics()).toContain('spanhouse_kafka_consumer_lag_records{partition="0"} 1');

    store.mockResolvedValue([]);
    await expect.poll(() => totalLag(cluster)).toBe(0);
    expect([stored(), writer.problem()]).toEqual([fingerprints([spans(50)]), undefined]);
  });

  it('keeps its place through a write longer than the session, with bounded fetching, while another joins', async () => {
    const { cluster, sink } = open({ sessionTimeoutMs: 3000 });
    const { cluster: watched, logged } = connect(cluster.config);
    const beats = countHeartbeats();
    let release!: (refusals: Refusal[]) => void;
    const stall = new Promise<Refusal[]>((resolve) => {
      release = resolve;
    });
    const store = vi.fn((_batches) => stall);
    const sent = Array.from({ length: 10 }, (_, index) => spans(100, `round ${index}`));
    for (const batch of sent) await sink.write([batch]);

    const first = startWriter(watched, store, { batchBytes: 10_000 });
    await expect.poll(() => store).toHaveBeenCalled();
    expect(store.mock.calls[0]![0].length).toBeLessThan(4);
    // They are at least a sixth of a session apart.
    const before = beats();
    await expect.poll(beats).toBeGreaterThan(before + 8);
    const { groups } = await cluster.admin.use((admin) => admin.describeGroups([cluster.config.group]));
    expect([groups[0]!.members.length, logged('Joined').length]).toEqual([1, 1]);

    const second = startWriter(cluster);
    await expect.poll(() => second.stored().length).toBeGreaterThan(0);
    release([]);
    await expect.poll(() => totalLag(cluster)).toBe(0);
    expect([...new Set([...first.stored(), ...second.stored()])].sort()).toEqual(fingerprints(sent));
  });

  it('goes on committing when its coordinator has moved, and is still loading as it rejoins', async () => {
    const { cluster, sink } = open();
    const { distinct } = startWriter(cluster);
    await sink.write([spans(5, 'before')]);
    await expect.poll(() => totalLag(cluster)).toBe(0);

    // The two answers are made up. The fault suite meets the real ones, but not in every run.
    const { createErrorFromCode } = require('kafkajs/src/protocol/error.js');
    const [NOT_COORDINATOR, COORDINATOR_LOADING] = [16, 14];
    const join = vi.spyOn(brokerCalls, 'joinGroup').mockRejectedValueOnce(createErrorFromCode(COORDINATOR_LOADING));
    vi.spyOn(brokerCalls, 'heartbeat').mockRejectedValueOnce(createErrorFromCode(NOT_COORDINATOR));
    onTestFinished(() => void vi.restoreAllMocks());
    await expect.poll(() => join).toHaveBeenCalled();
    await sink.write([spans(5, 'after')]);
    await expect.poll(distinct).toHaveLength(10);
    await expect.poll(() => totalLag(cluster)).toBe(0);
  });

  it('sets aside only what cannot be stored, and replays it', async () => {
    const { cluster, sink } = open({ partitions: 1 });
    const bad = row('spans', 1, 'refuse me');
    const store = vi.fn(async (batches) =>
      batches.flatMap((batch) =>
        splitRows(batch)
          .filter((bytes) => bytes.equals(bad))
          .map((bytes) => ({ batch, row: bytes, reason: 'refused_by_store', message: 'no, thank you' })),
      ),
    );
    const { stored } = startWriter(cluster, store);
    await sink.write([spans(5, 'before'), batchOf('spans', [bad])]);
    await cluster.main.publish(await cluster.main.describe(), [{ partition: 0, value: Buffer.from('poison') }]);
    await sink.write([spans(5, 'after')]);
    await expect.poll(() => totalLag(cluster)).toBe(0);
    expect(stored()).toEqual(fingerprints([spans(5, 'before'), spans(5, 'after')]));

    const list = async () => {
      const letters: unknown[][] = [];
      await listDeadLetters(cluster, ({ reason, kind, rows, source }) =>
        letters.push([reason, kind, rows, source.offset]),
      );
      return letters.sort();
    };
    expect(await list()).toEqual([
      ['corrupt', null, null, '1'],
      ['refused_by_store', 'spans', 1, '0'],
    ]);
    store.mockResolvedValue([]);
    const totals = await replayDeadLetters(cluster, (letter) => letter.reason === 'corrupt');
    expect(totals).toEqual({ replayed: 1, discarded: 1 });
    await expect.poll(stored).toContain(fingerprints([batchOf('spans', [bad])])[0]);
    expect(await list()).toEqual([]);
  });

  it('works over TLS with SASL, and names a wrong password or an unknown authority', async () => {
    const sasl = { mechanism: 'plain', username: 'app', password: 'right' };
    const { cluster, sink } = open({ ...secure, sasl });
    await sink.write([spans(3)]);
    await expect.poll(startWriter(cluster).stored).toEqual(fingerprints([spans(3)]));
    await expect(open({ ...secure, sasl: { ...sasl, password: 'wrong' } }).cluster.prepare()).rejects.toThrow(
      '--kafka-sasl',
    );
    expect(await open({ ...secure, sasl, tls: {} }).cluster.prepare()).toContain('self-signed certificate');
  });

  it('names the setting for a topic that cannot be made', async () => {
    await expect(open({ replicationFactor: 3 }).cluster.prepare()).rejects.toThrow('--kafka-replication-factor');
  });

  it.each(['gzip', 'snappy', 'lz4', 'zstd'])('reads a topic that recompresses with %s', async (codec) => {
    const { cluster, sink } = open();
    await createTopic(cluster, 'compression.type', codec);
    // Records of many blocks, with and without anything to gain, and as full as the topic allows.
    const noise = Array.from({ length: 3000 }, (_, index) => row('spans', index, randomBytes(1000)));
    const sent = [
      spans(3000),
      batchOf('spans', noise),
      batchOf('logs', [row('logs', 1, randomBytes(400_000).toString('hex'))]),
    ];
    await cluster.prepare();
    for (const batch of sent) expect(await sink.write([batch])).toEqual([]);
    await expect.poll(startWriter(cluster).distinct).toEqual(fingerprints(sent));
  });

  it('sets aside a record that leaves no room for headers in the dead-letter topic', async () => {
    const { cluster, sink } = open();
    const { topic, deadLetterTopic } = cluster.config;
    for (const name of [topic, deadLetterTopic]) await createTopic(cluster, 'max.message.bytes', '100000', name);
    expect(await sink.write([batchOf('spans', [row('spans', 1, randomBytes(99_700))])])).toEqual([]);
    startWriter(cluster, refuseAll);
    await expect.poll(() => deadLetterReasons(cluster)).toEqual(['refused_by_store']);
  });

  it.each([0, 2])('counts, once, the records that expire unwritten after %i were stored', async (stored) => {
    const { cluster, sink, registry, logged } = open({ partitions: 1 });
    registerLagMetrics(cluster, registry);
    const publish = async (records: number) => {
      for (let index = 0; index < records; index++) await sink.write([spans(1, randomBytes(8).toString('hex'))]);
    };
    const catchUp = async (records: number) => {
      const writer = startWriter(cluster);
      await publish(records);
      await expect.poll(writer.stored).toHaveLength(records);
      await expect.poll(() => totalLag(cluster)).toBe(0);
      await writer.writer.stop();
      return writer.registry.metrics();
    };
    if (stored) expect(await catchUp(stored)).toContain('spanhouse_kafka_expired_records_total 0');
    await publish(3);
    await cluster.admin.use(async (admin) => {
      const { topic } = cluster.config;
      await admin.deleteTopicRecords({ topic, partitions: await admin.fetchTopicOffsets(topic) });
    });
    await expect.poll(() => registry.metrics()).toContain('spanhouse_kafka_expired_unread_records{partition="0"} 3');

    expect(await catchUp(1)).toContain('spanhouse_kafka_expired_records_total 3');
    expect(logged('no longer has')).toEqual([expect.stringMatching(/^error .*"records":3/)]);
    expect(await catchUp(1)).toContain('spanhouse_kafka_expired_records_total 0');
    await expect.poll(() => registry.metrics()).toContain('spanhouse_kafka_expired_unread_records{partition="0"} 0');
  });

  it('publishes by the last good answer while the topic cannot be described', async () => {
    const { cluster, sink } = connect(testKafkaConfig(broker), 20_000);
    await sink.write([spans(1)]);
    cluster.admin.close();
    cluster.main.markStale();
    expect(await sink.write([spans(1)])).toEqual([]);
  });

  it('arms few timers while idle', async () => {
    const { cluster, sink } = open();
    const { stored } = startWriter(cluster);
    await sink.write([spans(1)]);
    await expect.poll(stored).toHaveLength(1);
    const beats = countHeartbeats();
    const timers = vi.spyOn(globalThis, 'setTimeout');
    await expect.poll(beats).toBeGreaterThan(2);
    expect(timers.mock.calls.length).toBeLessThan(100);
    timers.mockRestore();
  });

  it('says "try again" while the broker hangs or is dead, and recovers by itself', async () => {
    const { cluster, sink } = open();
    const impatient = new KafkaSink(cluster, new Registry(), 500);
    const { stored } = startWriter(cluster);
    await sink.write([spans(5, 'before')]);
    for (const fault of [() => freeze(broker.pid()), broker.kill]) {
      await fault();
      await expect(impatient.write([spans(1, 'before')])).rejects.toMatchObject({ code: 'unavailable' });
      expect(await cluster.problem()).toContain('is not available');
    }
    await broker.start();
    await sink.write([spans(5, 'after')]);
    await expect
      .poll(() => [...new Set(stored())], { timeout: 60_000 })
      .toEqual(fingerprints([spans(5, 'before'), spans(5, 'after')]));
    await expect.poll(() => cluster.problem()).toBeUndefined();
  });
});
