import { context, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { BatchSpanProcessor, TracerProvider } from '@opentelemetry/sdk-trace';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Spanhouse as Client, type ExperimentResult } from '../../packages/client/src/index.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { chat } from '../services/spans.ts';

const NAME = 'shop/süpport';
const SUBJECTS = ['', '顧客', ...Array.from({ length: 150 }, (_, index) => `user ${index}`)];

let server: Spanhouse;
let client: Client;
let tracing: TracerProvider;
const errors: string[] = [];

const inSpan = <T>(name: string, attributes: object, work: () => T) =>
  trace.getTracer('app').startActiveSpan(name, { attributes: { ...attributes } }, async (span) => {
    try {
      return await work();
    } finally {
      span.end();
    }
  });
const versionsOf = (of: Client) =>
  Promise.all(SUBJECTS.map(async (subject) => (await of.prompts.get(NAME, { subject })).version));

beforeAll(async () => {
  server = await startSpanhouse();
  client = new Client({
    endpoint: server.url,
    prompts: { maxAgeMs: 0 },
    onError: ({ message }) => errors.push(message),
  });
  const exporter = new OTLPTraceExporter({ url: `${server.url}/v1/traces` });
  tracing = new TracerProvider({ spanProcessors: [new BatchSpanProcessor({ exporter })] });
  trace.setGlobalTracerProvider(tracing);
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  for (const content of ['Hi {{name}}', 'Hello {{name}}', 'Hey {{name}}']) {
    await client.request('POST /prompts', { body: { name: NAME, content, labels: ['production'] } });
  }
});
afterAll(async () => {
  trace.disable();
  context.disable();
  await tracing?.shutdown();
  await server?.stop();
});

it("follows a rollout, and gives each subject the server's version", async () => {
  const params = { name: NAME, label: 'production' };
  for (const weights of [
    [10, 0, 90],
    [33.33, 33.33, 33.34],
  ]) {
    const rollout = weights.map((weight, index) => ({ version: index + 1, weight }));
    await client.request('PUT /prompts/:name/labels/:label', { params, body: { rollout } });
    const served: number[] = [];
    for (const subject of SUBJECTS) {
      served.push((await client.request('GET /prompts/:name', { params, query: { subject } })).version);
    }
    expect(new Set(served).size).toBe(weights.filter(Boolean).length);
    await expect.poll(() => versionsOf(client)).toEqual(served);
  }
  await expect(client.prompts.get('absent')).rejects.toMatchObject({ code: 'not_found', status: 404 });
});

it('ties the calls below a span to its prompt, and scores the active trace', async () => {
  const prompt = await client.prompts.get(NAME, { version: 2 });
  expect(prompt.messages({ name: 'you' })).toEqual([{ role: 'user', content: 'Hello you' }]);
  await inSpan('request', prompt.attributes, async () => {
    await inSpan('chat', chat(10, 5), () => {});
    await client.score({ name: 'helpful', value: true });
  });
  await tracing.forceFlush();
  const { data } = await client.request('GET /prompts/:name/stats', { params: { name: NAME } });
  expect(data).toMatchObject([{ version: '2', calls: 1, scores: [{ name: 'helpful', mean: 1 }] }]);
  await expect(client.score({ name: 'helpful', value: 1 })).rejects.toThrow('session_id is required');
});

it('asks the budgets', async () => {
  expect(await client.checkPolicy({ user_id: 'u' }, { timeoutMs: 30_000 })).toMatchObject({ action: 'allow' });
  await server.api('/budgets/all', { limit_usd: 0.00001, period: 'month', action: 'block' }, 'PUT');
  await expect.poll(() => client.checkPolicy({ user_id: 'u' })).toMatchObject({ action: 'block', budget: 'all' });
  await server.api('/budgets/all', undefined, 'DELETE');
});

it('reads one version of a dataset, across pages', async () => {
  expect((await client.datasets.ensure('many')).id).toBe((await client.datasets.ensure('many')).id);
  const numbers = Array.from({ length: 1200 }, (_, index) => index);
  await client.datasets.add(
    'many',
    numbers.map((input) => ({ input })),
  );
  const inputs: unknown[] = [];
  for await (const { input } of client.datasets.items('many')) {
    if (inputs.push(input) === 1) await client.datasets.add('many', [{ input: 'late' }]);
  }
  expect(inputs).toEqual(numbers);
});

describe('an experiment', () => {
  const WAYS = ['right', 'wrong', 'throws', 'hangs', 'circular', 'huge', 'unscorable'];

  beforeAll(async () => {
    await client.datasets.ensure('ways');
    await client.datasets.add(
      'ways',
      WAYS.map((way) => ({ id: `a/${way}`, input: way, expected: 'right' })),
    );
    await server.api('/evaluators', { name: 'exact', kind: 'exact_match' });
  });

  it('counts every failure as an error, and holds the spans of its task', async () => {
    const results = new Map<string, ExperimentResult>();
    const experiment = await client.runExperiment({
      name: 'mine',
      dataset: 'ways',
      evaluators: ['exact'],
      repetitions: 2,
      concurrency: 14,
      timeoutMs: 2000,
      task: (way: string) =>
        inSpan('chat', chat(1000, 0), (): unknown => {
          if (way === 'throws') throw new Error('no luck');
          if (way === 'hangs') return new Promise(() => {});
          return { circular: globalThis, huge: 'x'.repeat(2 ** 20 + 1) }[way] ?? way;
        }),
      scorers: {
        same: ({ output, expected }) => (output === 'unscorable' ? Number.NaN : output === expected),
        never: () => null,
      },
      onResult: (result) => results.set(result.item_id, result),
    });
    expect(experiment).toMatchObject({ status: 'done', total: 14, done: 6, failed: 8 });
    expect(Object.fromEntries(experiment.scores.map((score) => [score.name, score]))).toMatchObject({
      exact: { scored: 6, passed: 2, errors: 8 },
      same: { scored: 4, passed: 2, errors: 10 },
      never: { scored: 0, skipped: 6 },
    });
    expect(['throws', 'hangs', 'circular', 'huge'].map((way) => results.get(`a/${way}`)?.error)).toEqual([
      'no luck',
      'no answer in 2000 ms',
      expect.stringContaining('circular'),
      expect.stringContaining('the result was refused'),
    ]);
    const { spans, cost_usd } = await server.api(`/traces/${results.get('a/right')?.trace_id}`);
    expect(spans).toMatchObject([
      { name: 'mine', depth: 0, environment: 'spanhouse' },
      { name: 'chat', depth: 1 },
    ]);
    expect(cost_usd).toBe(0.0025);
    expect(experiment.cost_usd).toBeCloseTo(10 * 0.0025);
  });

  it('starts no more tasks once results cannot be recorded', async () => {
    let started = 0;
    const run = client.runExperiment({
      name: 'deleted',
      dataset: 'many',
      concurrency: 1,
      async task() {
        started++;
        const { data } = await client.request('GET /experiments', { query: { name: 'deleted' } });
        return client.request('DELETE /experiments/:id', { params: { id: data[0]!.id } });
      },
    });
    await expect(run).rejects.toMatchObject({ code: 'not_found' });
    expect(started).toBe(1);
  });
});

it('keeps an application going while the server is down', async () => {
  const before = await versionsOf(client);
  await server.stop();
  errors.length = 0;
  await expect.poll(async () => [await versionsOf(client), errors.length > 0]).toEqual([before, true]);
  const spare = await client.prompts.get('other', { fallback: { content: 'Spare {{a}}' } });
  expect([spare.version, spare.text({ a: 1 })]).toEqual([null, 'Spare 1']);
  await expect(client.prompts.get('other')).rejects.toMatchObject({ code: 'unreachable' });
  expect(await client.checkPolicy()).toMatchObject({ action: 'allow', stale: true });
  expect(await client.checkPolicy({}, { onFailure: 'block' })).toMatchObject({ action: 'block' });
});
