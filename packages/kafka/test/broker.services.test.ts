import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  KafkaCluster,
  KafkaSink,
  KafkaWriter,
  listDeadLetters,
  registerLagMetrics,
  replayDeadLetters,
} from '@spanhouse/kafka';
import type { Refusal, RowBatch } from '@spanhouse/model';
import { splitRows } from '@spanhouse/model/rows';
import { Registry } from 'prom-client';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { silentLogger } from '../../../test/services/engine.ts';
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
import { batchOf, fingerprints, row, spans } from './rows.ts';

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

  function open(overrides = {}, deadlineMs = 60_000) {
    const cluster = new KafkaCluster(testKafkaConfig(broker, overrides), silentLogger);
    onTestFinished(() => cluster.close());
    const registry = new Registry();
    return { cluster, registry, sink: new KafkaSink(cluster, registry, deadlineMs) };
  }

  /** A writer whose store keeps what it is given, after `before` has had its say. */
  function startWriter(cluster, before: (batches) => Promise<Refusal[]> = async () => [], options = {}) {
    const stored: RowBatch[] = [];
    const write = async (batches) => {
      const refusals = await before(batches);
      for (const batch of batches) {
        const kept = splitRows(batch).filter((bytes) => !refusals.some((refusal) => refusal.row.equals(bytes)));
        stored.push(batchOf(batch.kind, kept));
      }
      return refusals;
    };
    const writer = new KafkaWriter(cluster, {
      sink: { write },
      registry: new Registry(),
      batchBytes: 2 ** 24,
      batchMs: 50,
      ...options,
    });
    onTestFinished(() => writer.stop());
    return { writer, stored: () => fingerprints(stored) };
  }

  const createTopic = (cluster, name, value) =>
    cluster.admin.use((admin) =>
      admin.createTopics({
        topics: [{ topic: cluster.config.topic, numPartitions: 2, configEntries: [{ name, value }] }],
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
    const joins = vi.fn();
    const watched = new KafkaCluster(cluster.config, { ...silentLogger, info: joins });
    onTestFinished(() => watched.close());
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
    await sleep(4500);
    const { groups } = await cluster.admin.use((admin) => admin.describeGroups([cluster.config.group]));
    expect([groups[0]!.members.length, joins.mock.calls.length]).toEqual([1, 1]);

    const second = startWriter(cluster);
    await expect.poll(() => second.stored().length).toBeGreaterThan(0);
    release([]);
    await expect.poll(() => totalLag(cluster)).toBe(0);
    expect([...new Set([...first.stored(), ...second.stored()])].sort()).toEqual(fingerprints(sent));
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
    await cluster.publish((await cluster.topics()).main, [{ partition: 0, value: Buffer.from('poison') }]);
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

  it('names the setting for a topic that cannot be made or read', async () => {
    await expect(open({ replicationFactor: 3 }).cluster.prepare()).rejects.toThrow('--kafka-replication-factor');
    const { cluster } = open();
    await createTopic(cluster, 'compression.type', 'lz4');
    await expect(cluster.prepare()).rejects.toThrow('compression.type=lz4');
  });

  it('arms few timers while idle', async () => {
    const { cluster, sink } = open();
    const { stored } = startWriter(cluster);
    await sink.write([spans(1)]);
    await expect.poll(stored).toHaveLength(1);
    const timers = vi.spyOn(globalThis, 'setTimeout');
    await sleep(1000);
    expect(timers.mock.calls.length).toBeLessThan(20);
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
