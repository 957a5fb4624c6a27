import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { encodeTraceRequest } from '@spanhouse/otlp';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { runs, variants } from '../services/runs.ts';
import {
  FREE_PORTS,
  runCli,
  type Spanhouse,
  type SpanhouseOptions,
  startSpanhouse,
  tempDir,
} from '../services/spanhouse.ts';
import { chat, newTraceId, span, traceRequest } from '../services/spans.ts';

let dataDir: string;
const started: Spanhouse[] = [];
const start = async (options: SpanhouseOptions = {}) => {
  started.push(await startSpanhouse({ dataDir, ...options }));
  return started.at(-1)!;
};
beforeEach(() => {
  dataDir = tempDir();
});
afterEach(async () => {
  await Promise.all(started.splice(0).map((server) => server.stop()));
  rmSync(dataDir, { recursive: true, force: true, maxRetries: 5 });
});

function isRunning(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

const TRACES_PER_BATCH = 10;
const batch = () =>
  encodeTraceRequest(
    traceRequest(
      Array.from({ length: TRACES_PER_BATCH }, newTraceId).flatMap((traceId) => [
        span(traceId, { attributes: { 'gen_ai.operation.name': 'invoke_agent', 'gen_ai.usage.input_tokens': 30 } }),
        span(traceId, { id: 2, parent: 1, attributes: chat(10, 1) }),
        span(traceId, { id: 3, parent: 1, attributes: chat(20, 1) }),
      ]),
    ),
  );

/** Sends from several connections until the server stops answering 200, or a bound is reached. */
function load(server: Spanhouse) {
  const ledger = { answered: 0, unanswered: [] as Buffer[], statuses: new Set<number>() };
  const sender = async () => {
    for (let sent = 0; sent < 2000 && ledger.unanswered.length === 0; sent++) {
      const body = batch();
      const response = await server.post('/v1/traces', body).catch(() => null);
      if (response) ledger.statuses.add(response.status);
      if (response?.status !== 200) return ledger.unanswered.push(body);
      ledger.answered++;
    }
  };
  return { ledger, done: Promise.all(Array.from({ length: 8 }, sender)) };
}

const TOTALS = `SELECT (SELECT count() FROM spans) AS spans, count() AS traces, sum(span_count) AS counted,
  sum(input_tokens) AS tokens, (SELECT sum(input_tokens) FROM llm_calls) AS call_tokens FROM traces`;
const totalsFor = (batches: number) => {
  const traces = batches * TRACES_PER_BATCH;
  return [{ spans: traces * 3, traces, counted: traces * 3, tokens: traces * 30, call_tokens: traces * 30 }];
};

describe('serve', () => {
  it('prints what a newcomer needs, and reports its health and its work', async () => {
    const server = await start();
    expect(server.stdout()).toContain(`OTEL_EXPORTER_OTLP_ENDPOINT=${server.url}`);
    expect(server.stdout()).toContain('export OTEL_METRICS_EXPORTER=none');
    expect(server.stdout()).toMatch(/ClickHouse client: http:\/\/127.0.0.1:\d+.*\n.*user reader, password in/);
    expect([(await server.request('/healthz')).status, (await server.request('/readyz')).status]).toEqual([200, 200]);

    await Promise.all(Array.from({ length: 200 }, () => server.send(traceRequest([span(newTraceId())]))));
    expect(await server.metric('spanhouse_spans_accepted_total')).toBe(200);
    expect(await server.metric('spanhouse_insert_batch_rows_sum')).toBe(200);
    expect(await server.metric('spanhouse_insert_duration_seconds_count')).toBeLessThan(100);

    const sql = ['sql', '--data-dir', dataDir, '--format', 'CSV', 'SELECT count() FROM spans'];
    expect((await runCli(sql)).stdout).toBe('200\n');
    await server.stop();
    expect((await runCli(sql)).stdout).toBe('200\n');
    expect(await runCli(['sql', '--data-dir', dataDir], { input: 'DROP TABLE span_data' })).toMatchObject({
      code: 1,
      stdout: '',
    });
  });

  it('has every span exactly once after everything is killed under load', async () => {
    let batches = 0;
    let server = await start();
    for (let round = 0; round < runs(2); round++) {
      const { ledger, done } = load(server);
      await expect.poll(() => ledger.answered).toBeGreaterThan(60);
      process.kill(server.enginePid!, 'SIGKILL');
      await server.stop('SIGKILL');
      await done;

      server = await start();
      for (const body of ledger.unanswered) expect((await server.post('/v1/traces', body)).status).toBe(200);
      batches += ledger.answered + ledger.unanswered.length;
      await expect.poll(() => server.sql(TOTALS)).toEqual(totalsFor(batches));
    }
  });

  it.each(variants(['SIGTERM', 'SIGINT'] as const))(
    'drains on %s, with all totals written and the engine stopped',
    async (signal) => {
      const server = await start();
      const { ledger, done } = load(server);
      await expect.poll(() => ledger.answered).toBeGreaterThan(30);
      expect(await server.stop(signal)).toBe(0);
      await done;
      expect([...ledger.statuses]).toEqual([200]);
      expect(isRunning(server.enginePid!)).toBe(false);
      const { stdout } = await runCli(['sql', '--data-dir', dataDir, '--format', 'JSONEachRow', TOTALS]);
      expect([JSON.parse(stdout)]).toEqual(totalsFor(ledger.answered));
    },
  );

  it('answers 503 while its engine is down, and recovers by itself', async () => {
    const server = await start();
    const { ledger, done } = load(server);
    await expect.poll(() => ledger.answered).toBeGreaterThan(10);
    process.kill(server.enginePid!, 'SIGKILL');
    await done;
    expect([...ledger.statuses].sort()).toEqual([200, 503]);
    for (const body of ledger.unanswered)
      await expect.poll(async () => (await server.post('/v1/traces', body)).status).toBe(200);
    await expect.poll(() => server.sql(TOTALS)).toEqual(totalsFor(ledger.answered + ledger.unanswered.length));
  });

  it('says what to do about a taken port and a locked folder', async () => {
    const squatter = createServer().listen(0, '127.0.0.1');
    await once(squatter, 'listening');
    const taken = String((squatter.address() as any).port);
    const serve = (...args: string[]) => runCli(['serve', ...FREE_PORTS, '--data-dir', dataDir, ...args]);
    for (const flag of ['--port', '--grpc-port', '--sql-port']) {
      expect(await serve(flag, taken)).toMatchObject({
        code: 1,
        stderr: expect.stringMatching(`Port ${taken} is in use.* ${flag}`),
      });
    }
    squatter.close();
    await start();
    expect(await serve()).toMatchObject({ code: 1, stderr: expect.stringContaining('--data-dir') });
  });
});

describe('settings', () => {
  const print = (args: string[], yaml?: string | Buffer, env = {}) => {
    if (yaml) writeFileSync(join(dataDir, 'config.yaml'), yaml);
    return runCli(['migrate', '--print', ...args, ...(yaml ? ['--config', join(dataDir, 'config.yaml')] : [])], {
      env,
    });
  };
  const daysIn = async (...args: Parameters<typeof print>) =>
    /toDateTime\(start_time\) \+ toIntervalDay\((\d+)\)/.exec((await print(...args)).stdout)?.[1];

  it('come from a flag, else a variable, else the file, else the default', async () => {
    const env = { SPANHOUSE_RETENTION_DAYS: '2' };
    expect(await daysIn(['--retention-days', '1'], 'retention-days: 3', env)).toBe('1');
    expect(await daysIn([], 'retention-days: 3', env)).toBe('2');
    expect(await daysIn([], Buffer.from('\ufeffretention_days: 3\r\n', 'utf16le'))).toBe('3');
    expect(await daysIn([])).toBe('90');
  });

  it.each<[Parameters<typeof print>, RegExp]>([
    [[['--retention-days', 'soon']], /Invalid --retention-days: expected a whole number/],
    [
      [[], undefined, { SPANHOUSE_CLICKHOUSE_URL: 'localhost:9000' }],
      /Invalid SPANHOUSE_CLICKHOUSE_URL: expected a URL/,
    ],
    [[[], 'retention: 3'], /unknown setting "retention"/],
    [[[], 'projects: { shop: { retention_days: -1 } }'], /Invalid .*config.yaml: projects.shop.retention_days/],
    [[[], 'port: [1'], /config.yaml is not valid YAML.*line 1/],
  ])('name the one that is wrong: %j', async (args, message) => {
    expect(await print(...args)).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
  });
});
