// Coding agents report usage in log records, and may trace the same calls too. Each call must count once.
import { readdirSync, readFileSync } from 'node:fs';
import { calcPrice } from '@pydantic/genai-prices';
import { type OtlpLogRecord, toKeyValues } from '@spanhouse/otlp';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { BASE_MS, chat, nanos, newTraceId, span, traceRequest } from '../services/spans.ts';

const ROOT = new URL('../fixtures/coding-agents/', import.meta.url);
const USAGE = ['input_tokens', 'output_tokens', 'cache_read_tokens', 'cache_write_tokens', 'reasoning_tokens'];
const TOTALS = ['llm_calls', 'tool_calls', ...USAGE];

const runs = readdirSync(ROOT)
  .filter((name) => !name.includes('.'))
  .map((name) => ({ name, truth: JSON.parse(readFileSync(new URL(`${name}/truth.json`, ROOT), 'utf8')) }));

/** The signals of each step. What one step sends is settled before the next. */
const ARRIVALS = {
  'logs-first': ['logs', 'traces'],
  'spans-first': ['traces', 'logs'],
  repeated: ['logs traces', 'logs', 'traces logs'],
  private: ['logs traces'],
};

let server: Spanhouse;
const totals = (project: string) =>
  server.sql(`SELECT ${[...TOTALS, 'cost_usd'].map((column) => `toFloat64(ifNull(sum(${column}), 0)) AS ${column}`)}
    FROM traces WHERE project = '${project}'`);

beforeAll(async () => {
  const projects = Object.fromEntries(runs.map(({ name }) => [`${name}-private`, { store_content: false }]));
  server = await startSpanhouse({ args: ['--retention-days', '0'], config: { projects } });
  for (const step of [0, 1, 2]) {
    for (const [arrival, steps] of Object.entries(ARRIVALS)) {
      const sending = runs.map(async ({ name }) => {
        for (const signal of steps[step]?.split(' ') ?? []) {
          for (const file of readdirSync(new URL(name, ROOT)).filter((entry) => entry.includes(signal))) {
            const body = readFileSync(new URL(`${name}/${file}`, ROOT));
            const reply = await server.post(`/v1/${signal}`, body, { 'x-spanhouse-project': `${name}-${arrival}` });
            expect(reply.status).toBe(200);
          }
        }
      });
      await Promise.all(sending);
    }
    await server.sql('SELECT 1');
  }
});
afterAll(() => server?.stop());

describe.each(runs)('$name', ({ name, truth }) => {
  const expected = Object.fromEntries(TOTALS.map((column) => [column, truth[column]]));
  const cost = calcPrice(
    Object.fromEntries(USAGE.slice(0, 4).map((key) => [key, truth[key]])),
    truth.model,
  )!.total_price;

  it.each(Object.keys(ARRIVALS))('adds up to what was served when it arrives %s', async (arrival) => {
    expect(await totals(`${name}-${arrival}`)).toEqual([{ ...expected, cost_usd: expect.closeTo(cost, 9) }]);
  });

  it('has its calls in one session, and the same totals in the API', async () => {
    const project = `${name}-repeated`;
    const get = async (path: string): Promise<any> =>
      (await server.request(`/api/v1${path}`, { headers: { 'x-spanhouse-project': project } })).json();
    const sessions = await server.sql(`SELECT llm_calls FROM sessions WHERE project = '${project}'`);
    expect(sessions).toEqual([{ llm_calls: 2 }]);
    const traces = await server.sql(
      `SELECT DISTINCT trace_id FROM spans WHERE project = '${project}' AND type = 'generation'`,
    );
    const opened = await Promise.all(traces.map(({ trace_id }) => get(`/traces/${trace_id}`)));
    expect(opened.reduce((sum, trace) => sum + trace.input_tokens, 0)).toBe(truth.input_tokens);
    const uncounted = opened
      .flatMap(({ spans }) => spans)
      .filter((call) => call.type === 'generation' && !call.counted);
    expect(uncounted.filter((call) => call.not_counted?.reason !== 'duplicate')).toEqual([]);
  });
});

it('still counts each call once after its spans are priced again', async () => {
  const { truth } = runs.find(({ name }) => name === 'gemini-cli-traced')!;
  const project = 'gemini-cli-traced-logs-first';
  const headers = { 'content-type': 'application/json', 'x-spanhouse-project': project };
  const price = { model: truth.model, input_per_million: 1, output_per_million: 1 };
  await server.request('/api/v1/pricing', { method: 'PUT', headers, body: JSON.stringify(price) });
  const report = await (await server.post('/api/v1/reprocess', '{}', headers)).json();
  const cost = expect.closeTo((truth.input_tokens + truth.output_tokens) / 1e6, 9);
  expect(await totals(project)).toMatchObject([{ llm_calls: 2, cost_usd: cost }]);
  expect(report).toMatchObject({ cost_after_usd: cost });
});

it('shows what was asked and answered in a trace that is made of log records', async () => {
  const previews = await server.sql(`
    SELECT input_preview, output_preview FROM traces
    WHERE project IN ('claude-code-logs-repeated', 'gemini-cli-logs-repeated') AND llm_calls > 0`);
  const { user_text, final_text } = runs[0]!.truth;
  expect(previews).toEqual([1, 2].map(() => ({ input_preview: user_text, output_preview: final_text })));
});

it('keeps no prompt in a project that stores no content', async () => {
  const leaks = (view: string) =>
    server.sql(`SELECT DISTINCT mapKeys(mapFilter((key, value) -> match(value, 'Larkfield|cat weather'), attributes)) AS keys
      FROM ${view} WHERE project LIKE '%-private' AND notEmpty(keys)`);
  expect([await leaks('spans'), await leaks('logs')]).toEqual([[], []]);
});

describe('records made by hand', () => {
  const send = (project: string, scope: string, logRecords: OtlpLogRecord[]) =>
    server.send(
      { resourceLogs: [{ scopeLogs: [{ scope: { name: scope }, logRecords }] }] },
      { 'x-spanhouse-project': project },
    );
  const request = (at: number, more = {}) => ({
    attributes: toKeyValues({
      'event.name': 'api_request',
      'event.timestamp': new Date(BASE_MS + at).toISOString(),
      'session.id': 's',
      model: 'claude-sonnet-4-6',
      input_tokens: '100',
      output_tokens: '10',
      ...more,
    }),
  });

  it('count once when each copy has another observed time, and apart when they are other calls', async () => {
    for (const observed of [0, 400_000]) {
      const records = [request(0), request(1)].map((record) => ({
        ...record,
        observedTimeUnixNano: nanos(BASE_MS + observed),
      }));
      await send('observed', 'com.anthropic.claude_code.events', records);
    }
    expect(await totals('observed')).toMatchObject([{ llm_calls: 2, input_tokens: 200 }]);
  });

  it('yield only to as many spans as there are, and only in their own project', async () => {
    const records = Array.from({ length: 300 }, (_, index) => request(index * 100));
    const spans = Array.from({ length: 200 }, (_, index) =>
      span(newTraceId(), { name: 'claude_code.llm_request', at: index * 100 - 100, attributes: chat(100, 10) }),
    );
    for (const project of ['some', 'other']) await send(project, 'com.anthropic.claude_code.events', records);
    await totals('some');
    const scope = 'com.anthropic.claude_code.tracing';
    await server.send(traceRequest(spans, { scope }), { 'x-spanhouse-project': 'some' });
    for (const project of ['some', 'other']) expect(await totals(project)).toMatchObject([{ llm_calls: 300 }]);
  });

  it("count a call that any library reports only as the conventions' event", async () => {
    const record = { eventName: 'gen_ai.client.inference.operation.details', timeUnixNano: nanos(BASE_MS) };
    await send('event', 'acme', [{ ...record, attributes: toKeyValues(chat(1000, 100)) }]);
    expect(await totals('event')).toMatchObject([{ llm_calls: 1, input_tokens: 1000, cost_usd: 0.0035 }]);
  });
});
