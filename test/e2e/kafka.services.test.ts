import { randomBytes } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { encodeTraceRequest } from '@spanhouse/otlp';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { runSql, startTestEngine, type TestEngine } from '../services/engine.ts';
import {
  BROKER_TOOLCHAIN,
  canRunBroker,
  kafkaArgs,
  type OwnBroker,
  startBroker,
  testKafkaConfig,
} from '../services/kafka.ts';
import { migratedDir, runCli, type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { chat, newTraceId, span, traceRequest } from '../services/spans.ts';
import { describeNeeding } from '../services/toolchain.ts';

it.each([
  ['dead-letters list', 'Name the brokers with --kafka-brokers'],
  ['dead-letters list --kafka-brokers localhost', 'Invalid --kafka-brokers: expected host:port'],
  ['dead-letters list --kafka-brokers 127.0.0.1:1 --kafka-sasl-username me', '--kafka-sasl-password go together'],
  ['dead-letters list --kafka-brokers 127.0.0.1:1 --kafka-tls-ca missing.pem', 'Cannot read --kafka-tls-ca'],
  ['dead-letters list --kafka-brokers 127.0.0.1:1 --kafka-dead-letter-topic spanhouse', 'must differ'],
])('%s names what is wrong', async (command, message) => {
  expect(await runCli(command.split(' '))).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});

describeNeeding(BROKER_TOOLCHAIN, canRunBroker(), 'the three roles, each in its own process', () => {
  let broker: OwnBroker;
  let engine: TestEngine;
  let dataDir: string;
  let kafka: string[];
  let receiver: Spanhouse;
  let writer: Spanhouse;
  let api: Spanhouse;

  const serve = (role: string, flags = kafka) => {
    const { url, username, password } = engine.admin;
    const env = {
      SPANHOUSE_CLICKHOUSE_URL: url,
      SPANHOUSE_CLICKHOUSE_USER: username,
      SPANHOUSE_CLICKHOUSE_PASSWORD: password,
    };
    return startSpanhouse({ args: ['--role', role, ...flags], env });
  };
  const readiness = () =>
    Promise.all([receiver, writer, api].map(async (one) => (await one.request('/readyz')).status));
  const call = (traceId: string, name = 'chat') => traceRequest([span(traceId, { name, attributes: chat(10, 5) })]);
  const tokens = (traceId: string) => api.sql(`SELECT input_tokens FROM traces WHERE trace_id = '${traceId}'`);
  const stored = (traceId: string) =>
    expect.poll(() => tokens(traceId), { timeout: 60_000 }).toEqual([{ input_tokens: 10 }]);

  beforeAll(async () => {
    dataDir = migratedDir();
    [broker, engine] = await Promise.all([startBroker(), startTestEngine({ dataDir })]);
    kafka = kafkaArgs(testKafkaConfig(broker));
    [receiver, writer, api] = await Promise.all([serve('receiver'), serve('writer'), serve('api')]);
  });
  afterAll(async () => {
    await Promise.all([receiver, writer, api].map((one) => one?.stop('SIGKILL')));
    await Promise.all([broker?.stop(), engine?.stop()]);
    rmSync(dataDir, { recursive: true });
  });

  it('carries a span from the receiver to the API', async () => {
    await expect.poll(readiness).toEqual([200, 200, 200]);
    const traceId = newTraceId();
    await receiver.send(call(traceId));
    await stored(traceId);
    expect(await writer.metric('spanhouse_kafka_delivery_delay_seconds_count')).toBe(1);
    expect((await writer.post('/v1/traces', encodeTraceRequest(call(traceId)))).status).toBe(404);
  });

  it("carries an open span's end before its start, an attachment, and what Langfuse's SDKs send", async () => {
    const [trace_id, span_id] = [newTraceId(), '0000000000000001'];
    const path = `/traces/${trace_id}/spans/${span_id}`;
    await receiver.api(path, { output: 'done', duration_ms: 5 }, 'PATCH');
    await receiver.api('/spans', { trace_id, span_id, name: 'job', input: 'go', start_time: new Date(), open: true });
    const file = randomBytes(600_000);
    await receiver.post(`/api/v1${path}/attachments`, file, { 'content-type': 'audio/wav' });
    await expect.poll(() => api.api(path).catch(String)).toMatchObject({ state: 'ended', input: 'go', output: 'done' });
    await expect.poll(async () => (await api.api(`${path}/attachments`)).data.length).toBe(1);
    const { url } = (await api.api(`${path}/attachments`)).data[0];
    await expect.poll(async () => file.equals(Buffer.from(await (await api.request(url)).arrayBuffer()))).toBe(true);

    const traceId = newTraceId();
    const media = { traceId, contentType: 'image/png', contentLength: 1, sha256Hash: `${'A'.repeat(43)}=` };
    const replies = await Promise.all([
      receiver.post('/api/public/otel/v1/traces', encodeTraceRequest(call(traceId))),
      receiver.post('/api/public/scores', JSON.stringify({ traceId, name: 'stars', value: 4 })),
      receiver.post('/api/public/media', JSON.stringify(media)),
      receiver.request('/api/public/v2/prompts/support'),
      api.request('/api/public/v2/prompts/support'),
    ]);
    expect(replies.map(({ status }) => status)).toEqual([200, 200, 200, 404, 501]);
    await stored(traceId);
    expect(await api.api('/prompts').catch(String)).toMatch(/501.*--postgres-url/);
  });

  it('lets a receiver without ClickHouse publish, unless it needs keys', async () => {
    const args = ['--role', 'receiver', ...kafka];
    await expect(startSpanhouse({ args: [...args, '--auth', 'on'] })).rejects.toThrow('reads its keys from ClickHouse');
    const alone = await startSpanhouse({ args });
    const traceId = newTraceId();
    await alone.send(call(traceId));
    expect([await alone.stop(), alone.log()]).toEqual([0, expect.stringContaining('price overrides do not apply')]);
    await stored(traceId);
  });

  it('sets aside a row that ClickHouse refuses, lists it without its contents, and replays it', async () => {
    await runSql(engine.admin, "ALTER TABLE spanhouse.span_data ADD CONSTRAINT choosy CHECK name != 'private words'");
    const [refused, neighbour] = [newTraceId(), newTraceId()];
    await receiver.send({
      resourceSpans: [call(refused, 'private words'), call(neighbour)].flatMap((one) => one.resourceSpans),
    });
    await stored(neighbour);
    await expect.poll(() => receiver.metric('spanhouse_kafka_dead_letters_waiting')).toBe(1);

    const { stdout } = await runCli(['dead-letters', 'list', ...kafka]);
    expect(JSON.parse(stdout)).toMatchObject({ reason: 'refused_by_store', kind: 'spans', rows: 1 });
    expect(stdout + writer.log()).not.toContain('private words');

    await runSql(engine.admin, 'ALTER TABLE spanhouse.span_data DROP CONSTRAINT choosy');
    expect((await runCli(['dead-letters', 'replay', ...kafka])).stdout).toContain('Replayed 1 and discarded 0');
    await stored(refused);
    expect(await receiver.metric('spanhouse_kafka_dead_letters_waiting')).toBe(0);
  });

  it('erases what was still in the topic, and a replay brings nothing back', { timeout: 300_000 }, async () => {
    const topics = testKafkaConfig(broker);
    const start = async (role: string, group = topics.group) => {
      const started = await serve(role, kafkaArgs({ ...topics, group }));
      onTestFinished(async () => void (await started.stop()));
      return started;
    };
    const [byId, byUser, kept] = [newTraceId(), newTraceId(), newTraceId()];
    const spans = [span(byId), span(byUser, { attributes: { 'user.id': 'leaver' } }), span(kept)];
    await (await start('receiver')).send(traceRequest(spans, { resource: { 'service.name': 'queued' } }));
    for (const path of [`/traces/${byId}`, '/users/leaver']) await api.api(path, undefined, 'DELETE');

    const visible = () => api.sql("SELECT trace_id FROM spans WHERE service = 'queued'");
    for (const group of [topics.group, `${topics.group}-replay`]) {
      const consumer = await start('writer', group);
      await expect.poll(() => consumer.metric('spanhouse_insert_batch_rows_sum'), { timeout: 60_000 }).toBe(3);
      if (group !== topics.group) expect(await visible()).toEqual([{ trace_id: kept }]);
      await expect.poll(visible, { timeout: 60_000 }).toEqual([{ trace_id: kept }]);
      await consumer.stop();
    }
  });

  it('has every metric that the alert rules use', async () => {
    const rules = parse(readFileSync('deploy/prometheus/alerts.yaml', 'utf8')).groups[0].rules;
    const used: string[] = rules.flatMap((rule) => rule.expr.match(/spanhouse_\w+/g) ?? []);
    // Only a process with a second store has jobs.
    const whole = await startSpanhouse();
    onTestFinished(async () => void (await whole.stop()));
    const scraped = await Promise.all(
      [receiver, writer, whole].map(async (one) => (await one.request('/metrics')).text()),
    );
    expect(used.length).toBeGreaterThan(5);
    for (const name of used) expect(scraped.join('')).toContain(`# TYPE ${name.replace(/_(bucket|count)$/, '')} `);
  });

  it('goes on accepting while ClickHouse is down, and delivers afterwards', async () => {
    await engine.stop();
    const traceId = newTraceId();
    await receiver.send(call(traceId));
    await expect.poll(readiness).toEqual([200, 503, 503]);
    await expect.poll(() => receiver.metric('spanhouse_kafka_consumer_lag_records')).toBe(1);

    engine = await startTestEngine({ dataDir, httpPort: { port: engine.httpPort, setting: '', fallback: false } });
    await stored(traceId);
    await expect.poll(readiness).toEqual([200, 200, 200]);
  });

  it('answers 503 while Kafka is down, starts without it, and stops cleanly after it is back', async () => {
    await broker.kill();
    const traceId = newTraceId();
    const [reply, late] = await Promise.all([
      receiver.post('/v1/traces', encodeTraceRequest(call(traceId))),
      serve('receiver'),
    ]);
    expect([reply.status, reply.headers.get('retry-after')]).toEqual([503, '1']);
    expect(await receiver.stop()).toBe(0);
    receiver = late;
    await expect.poll(readiness).toEqual([503, 503, 200]);

    await broker.start();
    await expect.poll(readiness, { timeout: 60_000 }).toEqual([200, 200, 200]);
    await receiver.send(call(traceId));
    await stored(traceId);
    for (const one of [receiver, writer, api])
      expect([await one.stop(), one.log().includes('Warning')]).toEqual([0, false]);
  });
});
