import { request } from 'node:http';
import { Client, StreamableHTTPClientTransport, type Transport } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { MAX_REPLY_BYTES } from '../../packages/server/src/mcp/bounds.ts';
import { type MockProvider, startProvider } from '../services/providers/index.ts';
import { createKey } from '../services/safety.ts';
import { BIN, type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { chat, newTraceId, span, spanId, traceRequest } from '../services/spans.ts';

const [GOOD, BAD, HUGE] = [newTraceId(), newTraceId(), newTraceId()];
const HUGE_SPANS = 12_000;
const LONG_TEXT = Array.from({ length: 6000 }, (_, line) => `${line} 行 "🙂"\\`).join('\n');

const said = (role: string, content: string) => JSON.stringify([{ role, parts: [{ type: 'text', content }] }]);
const exchange = (question: string, answer: string) =>
  chat(100, 20, {
    'gen_ai.input.messages': said('user', question),
    'gen_ai.output.messages': said('assistant', answer),
  });
const failure = { status: { code: 2, message: 'the order service timed out' } };
const run = (traceId: string, answer: string, outcome = {}) => [
  span(traceId, { name: 'support', ms: 900, ...outcome }),
  span(traceId, { id: 2, parent: 1, name: 'look up', attributes: { 'gen_ai.tool.name': 'orders' }, ...outcome }),
  span(traceId, { id: 3, parent: 1, at: 200, name: 'chat', attributes: exchange('Where is my parcel?', answer) }),
];

let provider: MockProvider;
let server: Spanhouse;
const clients: Client[] = [];
const connections = () => ({ mock: { kind: 'openai', base_url: provider.url, api_key_env: 'MOCK_KEY' } });

async function connect(transport: Transport, options = {}) {
  const client = new Client({ name: 'test', version: '1' }, options);
  clients.push(client);
  await client.connect(transport);
  const reply = async (name: string, input: object) => {
    const { content, isError = false } = (await client.callTool({ name, arguments: { ...input } })) as any;
    expect(Buffer.byteLength(content[0].text)).toBeLessThanOrEqual(MAX_REPLY_BYTES);
    return { text: content[0].text as string, isError };
  };
  const textOf =
    (isError: boolean) =>
    async (name: string, input = {}) => {
      const { text, ...rest } = await reply(name, input);
      expect(rest, text).toEqual({ isError });
      return text;
    };
  return {
    client,
    text: textOf(false),
    refusal: textOf(true),
    json: async (name: string, input = {}) => JSON.parse(await textOf(false)(name, input)),
    toolNames: async () => (await client.listTools()).tools.map(({ name }) => name),
  };
}
const overHttp = (headers = {}) =>
  new StreamableHTTPClientTransport(new URL('/mcp', server.url), { requestInit: { headers } });
const overStdio = (...args: string[]) =>
  new StdioClientTransport({
    command: process.execPath,
    args: [BIN, 'mcp', '--endpoint', server.url, ...args],
    stderr: 'ignore',
  });
const LATEST = { versionNegotiation: { mode: { pin: '2026-07-28' } } };

let mcp: Awaited<ReturnType<typeof connect>>;

beforeAll(async () => {
  provider = await startProvider();
  server = await startSpanhouse({ config: { connections: connections() }, env: { MOCK_KEY: 'mock' } });
  await server.send(traceRequest([...run(GOOD, 'It comes on Monday.'), ...run(BAD, 'It comes on no day.', failure)]));
  const steps = Array.from({ length: HUGE_SPANS - 2 }, (_, index) =>
    span(HUGE, {
      id: index + 3,
      parent: 1,
      at: index + 1,
      ms: index === 7000 ? 5000 : 1,
      ...(index === 9000 && failure),
    }),
  );
  const long = span(HUGE, { id: 2, parent: 1, attributes: exchange(LONG_TEXT, 'Done.') });
  await server.send(traceRequest([span(HUGE, { ms: 13_000, ...failure }), long, ...steps]));
  mcp = await connect(overHttp());
});
afterAll(async () => {
  await Promise.all(clients.map((client) => client.close()));
  await Promise.all([server?.stop(), provider?.stop()]);
});

it.each([
  ['HTTP', overHttp, {}],
  ['HTTP, in the protocol of 2026', overHttp, LATEST],
  ['stdio', overStdio, {}],
  ['stdio, in the protocol of 2026', overStdio, LATEST],
])('leads from a failed trace to its cause over %s', async (_, transport, options) => {
  const { json, text, refusal } = await connect(transport(), options);
  const found = await json('find_traces', { since: '1d', filter: { status: 'error', name: ['support', 'other'] } });
  expect(found.data).toMatchObject([{ trace_id: BAD, error_count: 2, cost_usd: 0.00045 }]);
  expect((await json('get_trace', { trace_id: BAD })).spans).toEqual([
    expect.stringMatching(/^0{15}1 \w+ support 900ms ERROR the order service timed out$/),
    expect.stringMatching(/^-0{15}2 tool look up 100ms ERROR/),
    `-${spanId(3)} generation chat 100ms gpt-4o 100>20tok $0.00045`,
  ]);
  expect(await text('get_span', { trace_id: BAD, span_id: spanId(3) })).toContain(
    '## input\n[user]\nWhere is my parcel?\n\n## output\n[assistant]\nIt comes on no day.',
  );
  expect(await refusal('get_trace', { trace_id: 'nope' })).toBe('trace_id: must be 32 hex digits or a UUID');
  expect(await refusal('find_traces', { filter: { colour: 'red' } })).toBe('unknown parameter colour');
});

it('marks the tools that write or spend', async () => {
  const { tools } = await mcp.client.listTools();
  const named = (test: (hints: any) => boolean) =>
    tools.filter((tool) => test(tool.annotations)).map(({ name }) => name);
  expect(named((hints) => !hints.readOnlyHint)).toEqual([
    'save_prompt',
    'add_to_dataset',
    'run_experiment',
    'replay_trace',
  ]);
  expect(named((hints) => hints.openWorldHint)).toEqual(['run_experiment', 'replay_trace']);
  expect(JSON.stringify(tools).length).toBeLessThan(16_000);
});

it('searches, compares and adds up', async () => {
  expect((await mcp.json('search_spans', { text: 'MONDAY' })).data).toMatchObject([
    { trace_id: GOOD, snippet: { field: 'output', match: 'Monday' } },
  ]);
  const slowest = await mcp.json('search_spans', { sort: 'duration_ms', limit: 2 });
  expect(slowest.data.map((row: any) => row.duration_ms)).toEqual([13_000, 5000]);

  const diff = await mcp.json('diff_traces', { a: GOOD, b: BAD });
  expect(diff.steps.map((step: any) => step.fields)).toEqual(['status', 'status', 'output']);
  expect(diff.steps[2].output).toContain('[-Monday-]{+no day+}');

  const { data } = await mcp.json('get_analytics', { group_by: ['model'] });
  expect(data).toMatchObject([{ group: { model: 'gpt-4o' }, count: 3, cost_usd: 0.00135, duration_ms: { p50: 100 } }]);
  expect((await mcp.json('check_instrumentation')).data).toMatchObject([{ scope_name: 'test', llm_calls: 3 }]);
});

describe('with more than a reply holds', () => {
  it('gives an outline that names the spans that stand out', async () => {
    const first = await mcp.json('get_trace', { trace_id: HUGE });
    expect(first).toMatchObject({ matched: HUGE_SPANS, trace: { span_count: HUGE_SPANS } });
    expect(first.failed).toEqual([expect.stringContaining(spanId(9003))]);
    expect(first.slowest[0]).toContain(spanId(7003));
    expect(first.costliest).toEqual([expect.stringContaining(spanId(2))]);
    const second = await mcp.json('get_trace', { trace_id: HUGE, offset: first.next_offset });
    expect(second.spans[0]).toContain(spanId(first.spans.length + 1));

    const narrowed = (input: object) => mcp.json('get_trace', { trace_id: HUGE, ...input });
    expect(await narrowed({ status: 'error' })).toMatchObject({ matched: 2 });
    expect(await narrowed({ max_depth: 0 })).not.toHaveProperty('next_offset');
    expect((await narrowed({ span_id: spanId(9) })).spans).toEqual([expect.stringContaining(spanId(9))]);
    expect((await mcp.json('diff_traces', { a: GOOD, b: HUGE })).next_offset).toBeGreaterThan(0);
  });

  it("gives a span's content in pages that join up", async () => {
    const target = { trace_id: HUGE, span_id: spanId(2) };
    expect(await mcp.text('get_span', target)).toMatch(/more characters\)\n\n## output\n\[assistant\]\nDone\.$/);
    let whole = '';
    for (let offset = 0; offset !== undefined;) {
      const page = await mcp.text('get_span', { ...target, part: 'input', offset });
      offset = JSON.parse(page.slice(0, page.indexOf('\n'))).next_offset;
      whole += page.slice(page.indexOf('\n') + 1);
    }
    expect(whole).toBe(`[user]\n${LONG_TEXT}`);
  });

  it('shortens a page without skipping rows, and says what SQL left out', async () => {
    const query = { filter: { trace_id: HUGE, max_duration_ms: 1 }, limit: 100 };
    const first = await mcp.json('search_spans', query);
    expect(first.data.length).toBeLessThan(100);
    const second = await mcp.json('search_spans', { ...query, cursor: first.next_cursor });
    expect(second.data[0].span_id).toBe(spanId(HUGE_SPANS - first.data.length));

    const { columns, data, left_out } = await mcp.json('run_sql', { query: 'SELECT span_id, NULL AS no FROM spans' });
    expect([columns, data[0][1]]).toEqual([['span_id', 'no'], null]);
    expect(left_out).toContain(`${HUGE_SPANS + 6 - data.length} more rows`);
  });
});

it('turns a trace into a test case, and compares two prompts on it', async () => {
  const { json } = await connect(overHttp({ 'x-spanhouse-project': 'loop' }));
  const headers = { 'x-spanhouse-project': 'loop' };
  await server.send(traceRequest(run(BAD, 'No idea.')), headers);
  await server.post('/api/v1/evaluators', JSON.stringify({ name: 'exact', kind: 'exact_match' }), headers);
  provider.script(({ body }) => (JSON.stringify(body).includes('Be exact') ? 'Monday' : 'Soon'));

  const items = Array.from({ length: 8 }, (_, index) => ({ input: { order: index }, expected: 'Monday' }));
  expect(await json('add_to_dataset', { dataset: 'parcels', items })).toMatchObject({ version: 1, added: 8 });
  const ids: string[] = [];
  for (const manner of ['Be exact', 'Be vague']) {
    const content = [
      { role: 'system', content: manner },
      { role: 'user', content: 'Where is {{order}}?' },
    ];
    const { version } = await json('save_prompt', { name: 'support', content, config: { model: 'gpt-4o' } });
    const settings = { name: manner, dataset: 'parcels', prompt: 'support', version, evaluators: ['exact'] };
    const { id } = await json('run_experiment', settings);
    await expect.poll(() => json('get_experiments', { id })).toMatchObject({ status: 'done', done: 8 });
    ids.push(id);
  }
  expect((await json('get_experiments', { id: ids[1] })).data[0]).toMatchObject({ expected: 'Monday', output: 'Soon' });
  const comparison = await json('compare_experiments', { a: ids[0], b: ids[1] });
  expect(comparison.differences[0]).toMatchObject({ name: 'exact', delta: -1, verdict: 'worse' });
  expect(comparison.data[0]).toMatchObject({ a: { output: 'Monday' }, b: { output: 'Soon' } });
  expect((await json('get_prompts')).data).toMatchObject([{ name: 'support', version: 2, variables: ['order'] }]);

  const traced = [{ trace_id: BAD, span_id: spanId(3), expected: 'Monday' }];
  expect(await json('add_to_dataset', { dataset: 'parcels', items: traced })).toMatchObject({ item_count: 9 });
  expect(await json('get_experiments')).toMatchObject({ datasets: 'parcels (9 items)', data: [{ id: ids[1] }, {}] });
  const replay = await json('replay_trace', { trace_id: BAD, prompt: { name: 'support', version: 1 } });
  expect(replay).toMatchObject({ status: 'done', output: 'Monday', source_trace_id: BAD });
});

it('refuses web pages and malformed requests', async () => {
  const status = (headers: object, body = '{"jsonrpc":"2.0","id":1,"method":"tools/list"}', method = 'POST') =>
    new Promise((resolve, reject) => {
      const usual = { 'content-type': 'application/json', accept: 'application/json, text/event-stream' };
      request(`${server.url}/mcp`, { method, headers: { ...usual, ...headers } }, (response) =>
        resolve(response.resume().statusCode),
      )
        .on('error', reject)
        .end(body);
    });
  expect(await status({})).toBe(200);
  expect([await status({ origin: 'https://other.example' }), await status({ host: 'other.example' })]).toEqual([
    403, 403,
  ]);
  for (const body of ['', '{', '[]', '{}', 'null']) expect(await status({}, body), body).toBe(400);
  expect([await status({}, '', 'GET'), await status({ 'content-type': 'text/plain' })]).toEqual([405, 415]);
});

describe('with keys', () => {
  const keys: Record<string, string> = {};
  const as = (scope: string, more = {}) => connect(overHttp({ authorization: `Bearer ${keys[scope]}`, ...more }));
  let open: Spanhouse;

  beforeAll(async () => {
    open = server;
    server = await startSpanhouse({ args: ['--auth', 'on'] });
    for (const scope of ['ingest', 'read', 'operator']) {
      keys[scope] = await createKey(server.dataDir, scope, scope === 'operator' ? undefined : 'shop');
    }
    await server.send(traceRequest(run(GOOD, 'Soon.')), { 'x-api-key': keys.ingest! });
  });
  afterAll(() => open.stop());

  it('offers what the scope allows, in its own project, and audits reads', async () => {
    await expect(connect(overHttp())).rejects.toThrow(/send an API key/);
    await expect(as('ingest')).rejects.toThrow(/not the ingest scope/);

    const reader = await as('read', { 'x-spanhouse-project': 'other' });
    expect(await reader.toolNames()).toEqual(expect.arrayContaining(['get_trace', 'compare_experiments']));
    for (const name of ['run_sql', 'save_prompt']) {
      await expect(reader.client.callTool({ name, arguments: {} })).rejects.toThrow('not found');
    }
    expect((await reader.json('get_trace', { trace_id: GOOD })).matched).toBe(3);
    expect(await (await connect(overStdio('--api-key', keys.read!))).toolNames()).toEqual(await reader.toolNames());

    const operator = await as('operator');
    expect(await operator.refusal('find_traces')).toContain('name one with X-Spanhouse-Project');
    expect((await operator.json('run_sql', { query: 'SELECT project FROM traces' })).data).toEqual([['shop']]);
    expect((await (await as('operator', { 'x-spanhouse-project': 'other' })).json('find_traces')).data).toEqual([]);

    const audit = async () =>
      (await server.request('/api/v1/audit', { headers: { 'x-api-key': keys.operator! } })).text();
    await expect.poll(audit).toContain(`GET /api/v1/traces/${GOOD}/outline`);
    await expect.poll(audit).toContain('SELECT project FROM traces');
  });

  it('says over stdio that the server has stopped', async () => {
    await server.stop();
    expect(await (await connect(overStdio())).refusal('find_traces')).toContain('No server answered');
  });
});
