import { toAnyValue } from '@spanhouse/otlp';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { apiClient } from '../services/api-client.ts';
import { ClickHouseProxy } from '../services/clickhouse-proxy.ts';
import * as api from '../services/contracts.ts';
import { runSql, startTestEngine, type TestEngine } from '../services/engine.ts';
import { isCi } from '../services/runs.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { BASE_MS, chat, nanos, newTraceId, span, spanId } from '../services/spans.ts';

const DAY_MS = 86_400_000;

let engine: TestEngine;
let proxy: ClickHouseProxy;
let server: Spanhouse;
beforeAll(async () => {
  engine = await startTestEngine({ migrated: true });
  proxy = new ClickHouseProxy(engine.admin.url);
  const url = Object.assign(new URL(await proxy.listen()), {
    username: engine.admin.username,
    password: engine.admin.password,
  });
  server = await startSpanhouse({
    args: ['--clickhouse-url', url.href],
    config: { projects: { brief: { retention_days: 1 } } },
  });
});
afterEach(() => proxy.release());
afterAll(async () => {
  await server?.stop();
  proxy?.close();
  await engine?.stop();
});

const client = (project: string) => apiClient(() => server, project);
/** Past Spanhouse, so that it makes nothing settle. */
const sql = (query: string) => runSql(engine.admin, query);
const totalsOf = (traceId: string) => () =>
  sql(`SELECT span_count, input_tokens FROM spanhouse.traces WHERE trace_id = '${traceId}'`);
const call = (traceId: string, id = 1, at = id * 200, more = {}) =>
  span(traceId, { id, at, attributes: chat(10, 1, more) });
const times = <Item>(length: number, make: (id: number) => Item) =>
  Array.from({ length }, (_, index) => make(index + 1));
const message = (traceId: string) => {
  const record = {
    traceId,
    spanId: spanId(1),
    timeUnixNano: nanos(BASE_MS),
    eventName: 'gen_ai.user.message',
    body: toAnyValue({ content: 'hello' }),
  };
  return { resourceLogs: [{ scopeLogs: [{ logRecords: [record] }] }] };
};

it('settles and serves a trace with a span every five minutes for 45 days, and a log record', async () => {
  const [long, other] = [newTraceId(), newTraceId()];
  const { send, sendLogs, call: get } = client('long');
  await send(times(45 * 288, (id) => span(long, { id, at: (1 - id) * 300_000 })));
  await sendLogs(message(long));
  await client('beside').send([call(other)]);
  await expect.poll(totalsOf(other)).toBe('1\t10');
  await expect
    .poll(() => sql(`SELECT span_count, input_preview FROM spanhouse.traces WHERE trace_id = '${long}'`))
    .toBe('12960\thello');
  expect((await get(api.getSpan, { trace_id: long, span_id: spanId(1) })).input).toContain('hello');
  expect((await get(api.listSpans, { trace_id: long, limit: 5 })).data).toHaveLength(5);
});

it('sets aside a trace whose totals ClickHouse refuses, says so, and settles it later', async () => {
  const [poison = '', ...others] = times(20, newTraceId);
  await sql(`ALTER TABLE spanhouse.trace_data ADD CONSTRAINT choosy CHECK trace_id != '${poison}'`);
  try {
    await client('choosy').send([poison, ...others].map((id) => call(id)));
    await expect.poll(() => sql("SELECT count() FROM spanhouse.traces WHERE project = 'choosy'")).toBe('19');
    const stored = 'SELECT project, trace_id, cause FROM spanhouse_admin.set_aside_traces FINAL WHERE open';
    await expect.poll(() => sql(stored)).toBe(`choosy\t${poison}\tClickHouse error 469 (VIOLATED_CONSTRAINT)`);
    expect(server.log()).toMatch(new RegExp(`"project":"choosy","traceIds":\\["${poison}"\\].*set aside`));
    expect(await server.metric('spanhouse_traces_set_aside')).toBe(1);
  } finally {
    await sql('ALTER TABLE spanhouse.trace_data DROP CONSTRAINT choosy');
  }
  await expect.poll(totalsOf(poison)).toBe('1\t10');
  await expect.poll(() => server.metric('spanhouse_traces_set_aside')).toBe(0);
});

it('counts 200 calls whose response ids repeat', async () => {
  const traceId = newTraceId();
  await client('ollama').send(
    times(200, (id) => call(traceId, id, id * 200, { 'gen_ai.response.id': `chatcmpl-${id % 191}` })),
  );
  await expect.poll(totalsOf(traceId)).toBe('200\t2000');
});

describe('many projects', () => {
  it('are read back together', async () => {
    const projects = times(200, (id) => ({ ...client(`many-${id}`), traceId: newTraceId() }));
    let reads = 0;
    proxy.meddle = (statement) =>
      void (/^\s*SELECT trace_id, .* FROM spanhouse_admin\.span_rows/s.test(statement) && reads++);
    await Promise.all(
      projects.flatMap(({ send, sendLogs, traceId }) => [send([call(traceId)]), sendLogs(message(traceId))]),
    );
    const settled = "SELECT count() FROM spanhouse.traces WHERE project LIKE 'many-%' AND input_preview = 'hello'";
    await expect.poll(() => sql(settled), { timeout: 100_000 }).toBe('200');
    expect(reads).toBeGreaterThan(0);
    expect(reads).toBeLessThan(50);
  });

  it("do not wait for each other's totals", async () => {
    const [stuck, own] = [newTraceId(), newTraceId()];
    let [isHeld, release] = [false, () => {}];
    const after = new Promise<void>((resolve) => {
      release = resolve;
    });
    proxy.meddle = (statement, body) => {
      if (!statement.startsWith('INSERT INTO spanhouse.call_data') || !body.includes(stuck)) return undefined;
      isHeld = true;
      return { after };
    };
    await client('stuck').send([call(stuck)]);
    await expect.poll(() => isHeld).toBe(true);
    await client('own').send([call(own)]);
    const { data } = await client('own').call(api.listTraces).finally(release);
    expect(data).toMatchObject([{ trace_id: own, input_tokens: 10 }]);
  });
});

it('writes only the calls that changed in a trace of 10,000', async () => {
  const traceId = newTraceId();
  const { send, sql: settleAnd } = client('growing');
  await send(times(10_000, (id) => call(traceId, id)));
  await settleAnd('SELECT 1');
  let rows = 0;
  proxy.meddle = (statement, body) => {
    if (statement.startsWith('INSERT INTO spanhouse.call_data'))
      rows += body.toString('latin1').split(traceId).length - 1;
    return undefined;
  };
  for (const id of [10_001, 10_002, 10_003]) await send([call(traceId, id)]).then(() => settleAnd('SELECT 1'));
  expect(await settleAnd('SELECT count() AS calls, sum(input_tokens) AS tokens FROM llm_calls WHERE $mine')).toEqual([
    { calls: 10_003, tokens: 100_030 },
  ]);
  expect(rows).toBeLessThanOrEqual(6);
});

it('lists a trace whose first spans have expired with what remains', async () => {
  const traceId = newTraceId();
  const { send, sql: settleAnd } = client('brief');
  const expiring = Date.now() + 5000 - DAY_MS - BASE_MS;
  await send([call(traceId, 1, expiring), call(traceId, 2, expiring + 200), call(traceId, 3)]);
  await settleAnd('SELECT 1');
  await expect.poll(() => sql(`SELECT count() FROM spanhouse.spans WHERE trace_id = '${traceId}'`)).toBe('1');
  await send([call(traceId, 4)]);
  await expect.poll(totalsOf(traceId)).toBe('2\t20');
});

it('keeps a trace pending while the look-up misses it', async () => {
  const traceId = newTraceId();
  const missed = proxy.staleLookups(2);
  await client('lagging').send([call(traceId)]);
  await expect.poll(totalsOf(traceId)).toBe('1\t10');
  await missed;
});

it.runIf(isCi)(
  'serves the earliest spans of a huge trace, says so, and counts them all',
  async () => {
    const traceId = newTraceId();
    const { send, request } = client('huge');
    const count = api.MAX_SERVED_SPANS + 1000;
    // Calls that overlap and have equal totals, with one from a second scope, are the most work to tell apart.
    const sketch = (id: number) =>
      id <= 20_000 ? { id, at: id, ms: 60_000, attributes: chat(10, 1) } : { id, at: id };
    for (let from = 0; from < count; from += 11_000)
      await send(times(11_000, (id) => span(traceId, sketch(from + id))));
    await send([span(traceId, { id: count + 1, at: count + 1, attributes: chat(5, 1) })], { scope: 'second' });
    await expect.poll(totalsOf(traceId), { timeout: 100_000, interval: 500 }).toBe(`${count + 1}\t200005`);

    const trace: any = await (await request(api.getTrace, { trace_id: traceId })).json();
    expect({ ...trace, spans: trace.spans.length, last: trace.spans.at(-1).span_id }).toMatchObject({
      span_count: count + 1,
      input_tokens: 200_005,
      spans_truncated: true,
      spans: api.MAX_SERVED_SPANS,
      last: spanId(api.MAX_SERVED_SPANS),
    });
  },
  240_000,
);

it("reads none of a project's erasures for another project, and few for one trace of its own", async () => {
  const ERASED = 200_000;
  await sql(
    `INSERT INTO spanhouse.erased_ids SELECT 'forgetful', lower(hex(MD5(toString(number)))) FROM numbers(${ERASED})`,
  );
  const traceId = newTraceId();
  for (const project of ['forgetful', 'tidy']) await client(project).send([call(traceId)]);
  await server.sql('SELECT 1');
  const reads: number[] = [];
  proxy.onRead = (request, rows) => (request.includes(traceId) || request.includes('tidy')) && reads.push(rows);
  for (const project of ['forgetful', 'tidy']) {
    expect((await client(project).call(api.getTrace, { trace_id: traceId })).span_count).toBe(1);
    expect((await client(project).call(api.getSpan, { trace_id: traceId, span_id: spanId(1) })).input_tokens).toBe(10);
  }
  expect((await client('tidy').call(api.listTraces)).data).toHaveLength(1);
  expect(Math.max(...reads)).toBeGreaterThan(0);
  expect(Math.max(...reads)).toBeLessThan(ERASED / 4);
});

it('keeps a score deleted when an update that read it first is stored last', async () => {
  const { call: act, request } = client('scored');
  const { data } = await act(api.createScores, {}, { trace_id: newTraceId(), name: 'fit', value: 1 });
  const values = { score_id: data[0]!.score_id };
  const read = proxy.nextReply(/FROM spanhouse\.scores /);
  const update = request(api.updateScore, values, { value: 2 });
  await read;
  await act(api.deleteScore, values);
  proxy.release();
  await update;
  expect((await request(api.getScore, values)).status).toBe(404);
});
