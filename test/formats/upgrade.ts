// Upgrades what an earlier release wrote and runs: npm run build && tsx test/formats/upgrade.ts BUILT_CHECKOUT
import { deepStrictEqual } from 'node:assert';
import { rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { encodeTraceRequest } from '@spanhouse/otlp';
import { startTestCluster } from '../services/cluster.ts';
import { runSql } from '../services/engine.ts';
import { kafkaArgs, startBroker, testKafkaConfig } from '../services/kafka.ts';
import { BIN, runCli, type Spanhouse, startSpanhouse, tempDir } from '../services/spanhouse.ts';
import { chat, newTraceId, span, traceRequest } from '../services/spans.ts';
import { until } from '../services/wait.ts';

if (!process.argv[2]) throw new Error('Give the folder of the earlier release, after npm ci.');
const OLD = resolve(process.argv[2], 'bin/spanhouse.js');
const SPANS_PER_STEP = 1000;

const TOTALS = `SELECT (SELECT count() FROM spans) AS spans, (SELECT count() FROM scores) AS scores, count() AS traces,
  sum(span_count) AS counted, sum(input_tokens) AS input_tokens, toString(sum(cost_usd)) AS cost,
  (SELECT toString(sum(cityHash64(trace_id, span_id, ifNull(input, ''), ifNull(output, '')))) FROM spans) AS content
  FROM traces`;

async function dataFolder() {
  const dataDir = join(tempDir(), 'data');
  const old = await startSpanhouse({ bin: OLD, dataDir });
  const demo = await runCli(['demo', '--endpoint', old.url], { bin: OLD });
  if (demo.code !== 0) throw new Error(demo.stderr);
  const before = await old.sql(TOTALS);
  await old.stop();
  const started = performance.now();
  const current = await startSpanhouse({ dataDir });
  const readyMs = Math.round(performance.now() - started);
  deepStrictEqual(await current.sql(TOTALS), before);
  await current.api('/prompts', { name: 'first', content: 'Hello' });
  await current.stop();
  rmSync(join(dataDir, '..'), { recursive: true });
  console.log(`A data folder opens in ${readyMs} ms with the same totals and content:`, before[0]);
}

async function rolesBehindKafka() {
  const [broker, cluster] = await Promise.all([startBroker(), startTestCluster(1)]);
  const flags = [...cluster.args, ...kafkaArgs(testKafkaConfig(broker))];
  const servers: Record<string, Spanhouse> = {};
  const start = (role: string, bin: string) => startSpanhouse({ bin, args: ['--role', role, ...flags] });
  let acknowledged = 0;
  let isSending = true;

  /** Each trace takes two requests, so that some are begun under one release and ended under the other. */
  async function send() {
    for (let begun = newTraceId(); isSending; await sleep(20)) {
      const next = newTraceId();
      const calls = [2, 3, 4, 5].map((id) => span(begun, { id, parent: 1, attributes: chat(10, 2) }));
      const body = encodeTraceRequest(traceRequest([...calls, span(next)]));
      while (!(await servers.receiver?.post('/v1/traces', body).catch(() => undefined))?.ok) await sleep(100);
      acknowledged += 5;
      begun = next;
    }
  }

  async function flow() {
    const wanted = acknowledged + SPANS_PER_STEP;
    await until(
      'spans to flow',
      async () => (await (servers.api as Spanhouse).sql('SELECT count() AS n FROM spans'))[0].n >= wanted,
    );
  }

  try {
    for (const role of ['writer', 'api', 'receiver']) servers[role] = await start(role, OLD);
    const sending = send();
    await flow();
    for (const role of ['writer', 'api', 'receiver']) {
      const replaced = servers[role] as Spanhouse;
      servers[role] = await start(role, BIN);
      await flow();
      await replaced.stop();
      await flow();
    }
    isSending = false;
    await sending;
    const calls = (acknowledged / 5) * 4;
    const exact = [acknowledged, acknowledged, calls, calls * 10].join('\t');
    const found = `SELECT (SELECT count() FROM spanhouse.spans), sum(span_count), (SELECT count() FROM spanhouse.llm_calls),
      sum(input_tokens) FROM spanhouse.traces`;
    await until('exact totals', async () => (await runSql(cluster.engine().admin, found)) === exact);
    deepStrictEqual((await runCli(['dead-letters', 'list', ...flags.slice(cluster.args.length)])).stdout, '');
    console.log(
      `Writer, API and receiver were replaced under load: ${acknowledged} spans, exact totals, no dead letters.`,
    );
  } finally {
    isSending = false;
    await Promise.all(Object.values(servers).map((server) => server.stop()));
    await Promise.all([broker.stop(), cluster.stop()]);
  }
}

await dataFolder();
await rolesBehindKafka();
