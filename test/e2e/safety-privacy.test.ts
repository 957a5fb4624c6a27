import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodeTraceRequest, toAnyValue, toKeyValues } from '@spanhouse/otlp';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { grpcExport, tablesHolding } from '../services/safety.ts';
import { runCli, type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { BASE_MS, chat, nanos, newTraceId, span, spanId, traceRequest } from '../services/spans.ts';

const config = {
  projects: {
    strict: {
      redaction: { presets: ['email'], patterns: [{ name: 'ticket', pattern: 'TICKET-\\d+' }], drop_keys: ['app.*'] },
    },
    blind: { store_content: false },
    sampled: { sample_rate: 0.5 },
    slow: { rate_limit: { spans_per_second: 1 } },
  },
};
let server: Spanhouse;
beforeAll(async () => {
  server = await startSpanhouse({ config });
});
afterAll(() => server?.stop());

const inProject = (project: string) => ({ 'x-spanhouse-project': project });
const postApi = async (path: string, body: unknown, project: string): Promise<any> => {
  const response = await server.post(`/api/v1${path}`, JSON.stringify(body), inProject(project));
  expect(response.status).toBe(200);
  return response.json();
};
const logRequest = (logRecords: object[]) => ({ resourceLogs: [{ scopeLogs: [{ logRecords }] }] });
const logOf = (traceId: string, more: object) => ({
  traceId,
  spanId: spanId(1),
  timeUnixNano: nanos(BASE_MS),
  ...more,
});
const messages = (text: string) =>
  JSON.stringify([{ role: 'user', parts: [{ type: 'text', content: `hi\n${text}` }] }]);
const evaluation = (explanation: string) => ({
  name: 'gen_ai.evaluation.result',
  attributes: toKeyValues({
    'gen_ai.evaluation.name': 'tone',
    'gen_ai.evaluation.score.value': 1,
    'gen_ai.evaluation.explanation': explanation,
  }),
});

/** Sends the text as content by every way in. With `everywhere` it also goes where no content belongs. */
async function sendByEveryPath(project: string, text: string, everywhere: boolean) {
  const stray = everywhere ? { note: text, [text]: 1, list: [{ inner: text }], bytes: Buffer.from(text) } : {};
  const request = () => {
    const sent = span(newTraceId(), {
      ...(everywhere && { name: text, traceState: text }),
      status: { code: 2, message: text },
      attributes: chat(1000, 100, { 'gen_ai.input.messages': messages(text), long: `${text} `.repeat(50), ...stray }),
      events: [
        { name: 'gen_ai.choice', attributes: toKeyValues({ anything: text }) },
        { name: 'exception', attributes: toKeyValues({ 'exception.type': 'Oops', 'exception.message': text }) },
        { name: everywhere ? text : 'step', attributes: toKeyValues({ 'my.prompt': text, ...stray }) },
        evaluation(text),
      ],
      links: [{ traceId: newTraceId(), spanId: spanId(9), attributes: toKeyValues({ 'input.value': text }) }],
    });
    return traceRequest([sent], { scope: everywhere ? text : 'test', resource: { 'output.value': text, ...stray } });
  };
  const headers = inProject(project);
  const first = request();
  const traceId = first.resourceSpans[0]?.scopeSpans[0]?.spans[0]?.traceId as string;
  await server.send(first, headers);
  expect((await server.post('/v1/traces', JSON.stringify(request()), headers)).status).toBe(200);
  expect((await grpcExport(server.grpcUrl, encodeTraceRequest(request()), headers)).status).toBe(0);
  const logs = [
    logOf(traceId, { eventName: 'gen_ai.user.message', body: toAnyValue({ content: text }) }),
    logOf(traceId, { body: toAnyValue(text), attributes: toKeyValues(stray) }),
  ];
  await server.send(logRequest(logs), headers);
  const plain = { trace_id: newTraceId(), span_id: spanId(1), name: 'plain', start_time: new Date().toISOString() };
  await postApi('/spans', { ...plain, input: text, output: { answer: text } }, project);
  const score = { trace_id: traceId, name: 'review', value: 1, comment: text, evidence: text, metadata: { text } };
  const { data } = await postApi('/scores', score, project);
  const patch = { method: 'PATCH', body: JSON.stringify({ comment: text }) };
  const patched = await server.request(`/api/v1/scores/${data[0].score_id}`, {
    ...patch,
    headers: { ...headers, 'content-type': 'application/json' },
  });
  expect(patched.status).toBe(200);
  expect(JSON.stringify(data) + (await patched.text())).not.toContain(text);
  await server.sql('SELECT 1');
  return traceId;
}

it('scrubs credentials by default, on every path and in every field', async () => {
  const tail = 'Zq8vT2mK4xW9bN3cR7dF5gH1';
  const traceId = await sendByEveryPath('default', `sk-proj-${tail}`, true);
  expect(await tablesHolding(server, tail)).toEqual([]);
  expect(await tablesHolding(server, '[REDACTED:api_key]')).toHaveLength(4);
  const stored = await server.api(`/traces/${traceId}/spans/${spanId(1)}`);
  expect(stored.attributes['gen_ai.input.messages']).toBe(messages('[REDACTED:api_key]'));
  expect(await server.metric('spanhouse_redactions_total', 'rule="api_key"')).toBeGreaterThan(150);
});

it("applies a project's presets, patterns and dropped keys to that project only", async () => {
  await sendByEveryPath('strict', 'hidden@example.org TICKET-90210', true);
  expect([await tablesHolding(server, 'hidden@'), await tablesHolding(server, 'TICKET-9')]).toEqual([[], []]);

  const traceId = newTraceId();
  const attributes = { to: 'a@example.org', 'app.dob': '1990', 'http.request.header.cookie': ['a=b'] };
  for (const project of ['strict', 'default'])
    await server.send(traceRequest([span(traceId, { attributes })]), inProject(project));
  const rows = await server.sql(`SELECT attributes FROM spans WHERE trace_id = '${traceId}' ORDER BY project`);
  expect(rows.map((row) => row.attributes)).toEqual([
    { ...attributes, 'http.request.header.cookie': '[REDACTED]' },
    { to: '[REDACTED:email]', 'http.request.header.cookie': '[REDACTED]' },
  ]);
  expect(await server.metric('spanhouse_redactions_total', 'rule="dropped_key"')).toBe(1);
});

it('stores no content for a project that asks, while tokens, cost and scores still work', async () => {
  const traceId = await sendByEveryPath('blind', 'a private remark', false);
  expect(await tablesHolding(server, 'private remark')).toEqual([]);
  const columns = 'status, input_tokens, cost_usd, input_preview, output_preview';
  expect(await server.sql(`SELECT ${columns} FROM traces WHERE trace_id = '${traceId}'`)).toEqual([
    { status: 'error', input_tokens: 1000, cost_usd: 0.0035, input_preview: null, output_preview: null },
  ]);
  expect(await server.sql(`SELECT name, value FROM scores WHERE trace_id = '${traceId}' ORDER BY name`)).toEqual([
    { name: 'review', value: 1 },
    { name: 'tone', value: 1 },
  ]);
  const [{ events }] = await server.sql(`SELECT events FROM spans WHERE trace_id = '${traceId}'`);
  expect(events[1].attributes).toEqual({ 'exception.type': 'Oops' });
});

it('samples whole traces, with their logs and scores, and reports no error', async () => {
  const ids = Array.from({ length: 200 }, newTraceId);
  const headers = inProject('sampled');
  for (const id of [1, 2])
    await server.send(traceRequest(ids.map((traceId) => span(traceId, { id, events: [evaluation('')] }))), headers);
  await server.send(logRequest(ids.map((traceId) => logOf(traceId, { body: toAnyValue('line') }))), headers);
  await postApi(
    '/scores',
    ids.map((traceId) => ({ trace_id: traceId, name: 'review', value: 1 })),
    'sampled',
  );

  const rowsOf = (view: string, each: number) =>
    server.sql(
      `SELECT trace_id, count() = ${each} AS whole FROM ${view} WHERE project = 'sampled' GROUP BY 1 ORDER BY 1`,
    );
  const kept = await rowsOf('spans', 2);
  expect(kept.filter(({ whole }) => whole).length).toBeGreaterThan(50);
  expect(kept.length).toBeLessThan(150);
  expect([await rowsOf('logs', 1), await rowsOf('scores', 3)]).toEqual([kept, kept]);
  expect(await server.metric('spanhouse_sampled_out_total', 'kind="spans"')).toBe(2 * (ids.length - kept.length));
});

it('tells a project over its rate to come back, and serves the others', async () => {
  const request = (spans: number) =>
    encodeTraceRequest(traceRequest(Array.from({ length: spans }, () => span(newTraceId()))));
  const slow = inProject('slow');
  expect((await server.post('/v1/traces', request(300), slow)).status).toBe(200);
  const refused = await server.post('/v1/traces', request(1), slow);
  expect(refused.status).toBe(429);
  expect(Number(refused.headers.get('retry-after'))).toBeGreaterThan(200);
  expect(await grpcExport(server.grpcUrl, request(1), slow)).toMatchObject({
    status: 8,
    details: expect.stringContaining('RetryInfo'),
  });
  expect((await server.post('/api/v1/scores', '{"session_id":"s","name":"n","value":1}', slow)).status).toBe(429);
  expect((await server.post('/v1/traces', request(300))).status).toBe(200);
});

it("redacts an import by the server's rules, without being given them", async () => {
  const file = join(server.dataDir, '..', 'traces.json');
  const traceId = newTraceId();
  writeFileSync(file, JSON.stringify(traceRequest([span(traceId, { name: 'mail to a@example.org' })])));
  expect((await runCli(['import', file, '--project', 'strict', '--data-dir', server.dataDir])).code).toBe(0);
  expect(await server.sql(`SELECT name FROM spans WHERE trace_id = '${traceId}'`)).toEqual([
    { name: 'mail to [REDACTED:email]' },
  ]);
});

it('names the setting of a pattern that cannot be used', async () => {
  const file = join(server.dataDir, '..', 'bad.yaml');
  writeFileSync(file, 'projects: { shop: { redaction: { patterns: [{ name: a, pattern: "(?=x)" }] } } }');
  const { stderr } = await runCli(['migrate', '--print', '--config', file]);
  expect(stderr).toContain("projects.shop.redaction.patterns.pattern: expected a pattern in RE2's syntax");
});
