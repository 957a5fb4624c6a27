import { encodeTraceRequest, toAnyValue, toKeyValues } from '@spanhouse/otlp';
import { Database, STORED_SPAN_COLUMNS, type StoredSpanRow, toStoredSpan } from '@spanhouse/store';
import * as fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { traceRequests } from '../../packages/otlp/test/arbitraries.ts';
import { plainSpans } from '../../packages/otlp/test/plain.ts';
import { startTestCluster, type TestCluster } from '../services/cluster.ts';
import { runSql } from '../services/engine.ts';
import { variants } from '../services/runs.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { BASE_MS, chat, nanos, newTraceId, type SpanSketch, span, spanId, traceRequest } from '../services/spans.ts';

const HOUR = 3_600_000;
const TABLES = ['span_data', 'log_data', 'trace_index', 'trace_data', 'call_data', 'score_data'];
const agent = (more = {}) => ({ 'gen_ai.operation.name': 'invoke_agent', ...more });

describe.each(variants([1, 2]))('the store on %i shard(s)', (shards) => {
  let cluster: TestCluster;
  /** Two writers, as behind a load balancer. */
  let server: Spanhouse;
  let other: Spanhouse;
  let db: Database;
  beforeAll(async () => {
    cluster = await startTestCluster(shards, { timezone: 'Asia/Seoul' });
    const options = { args: [...cluster.args, '--retention-days', '0'], env: { TZ: 'America/New_York' } };
    [server, other] = await Promise.all([startSpanhouse(options), startSpanhouse(options)]);
    db = new Database(cluster.engine().admin);
  });
  afterAll(async () => {
    await Promise.all([server?.stop(), other?.stop(), db?.close()]);
    await cluster?.stop();
  });

  const onEach = (sql: string) => Promise.all(cluster.engines().map(({ admin }) => runSql(admin, sql)));
  const merge = () => Promise.all(TABLES.map((table) => onEach(`OPTIMIZE TABLE ${cluster.local(table)} FINAL`)));
  const settle = () => Promise.all([server.sql('SELECT 1'), other.sql('SELECT 1')]);
  const send = (traceId: string, ...sketches: SpanSketch[]) =>
    server.send(traceRequest(sketches.map((sketch) => span(traceId, sketch))));
  const select = (columns: string, view: string, traceId: string) =>
    server.sql(`SELECT ${columns} FROM ${view} WHERE trace_id = '${traceId}' ORDER BY ALL`);

  /** The trace's row, after checking that the API, `traces`, `spans` and `llm_calls` agree on it. */
  async function traceOf(traceId: string) {
    const [[row, ...more], { spans, scores: _scores, ...shown }, [stored], [calls]] = await Promise.all([
      select('* EXCEPT settled_at', 'traces', traceId),
      server.api(`/traces/${traceId}`),
      select('count() AS span_count', 'spans', traceId),
      select(
        'count() AS llm_calls, sum(input_tokens) AS input_tokens, sum(cost_usd) AS cost_usd',
        'llm_calls',
        traceId,
      ),
    ]);
    const { input_preview: _input, output_preview: _output, ...totals } = row;
    expect(more).toEqual([]);
    expect(shown).toMatchObject(totals);
    expect(row).toMatchObject({ ...stored, ...calls, span_count: spans.length });
    return row;
  }

  it('gives back every field of any span with its type, from protobuf and from JSON', async () => {
    const requests = await fc.sample(traceRequests, { seed: 4, numRuns: 40 });
    const request = { resourceSpans: requests.flatMap(({ resourceSpans }) => resourceSpans) };
    const unique = new Map(plainSpans(encodeTraceRequest(request)).map((sent) => [sent.traceId + sent.spanId, sent]));
    await server.send(request, { 'x-spanhouse-project': 'protobuf' });
    expect(
      await (await server.post('/v1/traces', JSON.stringify(request), { 'x-spanhouse-project': 'json' })).text(),
    ).toBe('{}');

    const versions: unknown[] = [];
    for (const project of ['protobuf', 'json']) {
      const query = `SELECT ${STORED_SPAN_COLUMNS}, toString(version) AS v FROM spanhouse_admin.span_rows WHERE project = {project:String} ORDER BY trace_id, span_id`;
      const rows = await db.rows<StoredSpanRow & { v: string }>(query, { project });
      expect(new Map(rows.map((row) => [row.trace_id + row.span_id, toStoredSpan(row)]))).toEqual(unique);
      versions.push(rows.map((row) => row.v));
    }
    expect(versions[0]).toEqual(versions[1]);
  });

  it('shows in the views what the JSON columns hold', async () => {
    const [traceId, awkward] = [newTraceId(), 'a "b"\\ \u0000 \u2028 😀'];
    const link = { traceId, spanId: spanId(2), traceState: 'k=v', attributes: toKeyValues({ z: awkward, 1: 2n }) };
    const long = 'r'.repeat(300);
    await send(
      traceId,
      { attributes: chat(1, 1, { 'gen_ai.response.id': 'short', 'gen_ai.tool.call.id': 'call' }) },
      {
        id: 2,
        status: { code: 2, message: awkward },
        links: [link],
        droppedEventsCount: 3,
        attributes: chat(1, 1, { 'gen_ai.response.id': long, 'gen_ai.tool.call.id': long, 'gen_ai.agent.id': awkward }),
      },
    );
    const expected = [
      { response_id: 'short', tool_call_id: 'call', agent_id: null, status_message: null, parent_span_id: null },
      { response_id: long, tool_call_id: long, agent_id: awkward, status_message: awkward, session_id: null },
    ];
    const rows = await select('span_id, * EXCEPT span_id', 'spans', traceId);
    expect(rows).toMatchObject(expected);
    expect(rows[1]).toMatchObject({
      dropped_events_count: 3,
      links: [{ trace_id: traceId, span_id: spanId(2), trace_state: 'k=v', attributes: { z: awkward, 1: '2' } }],
    });
    expect((await server.api(`/traces/${traceId}`)).spans).toMatchObject(expected);
  });

  it('has totals that depend only on the set of spans', async () => {
    const sketch = fc.record({
      id: fc.integer({ min: 1, max: 8 }),
      parent: fc.option(fc.integer({ min: 1, max: 9 }), { nil: undefined, freq: 4 }),
      at: fc.constantFrom(0, 10, 50, -HOUR, -40 * 24 * HOUR),
      scope: fc.constantFrom('one', 'two'),
      attributes: fc.constantFrom(
        {},
        { 'session.id': 'a' },
        agent({ 'gen_ai.usage.input_tokens': 500, 'session.id': 'b' }),
        { 'gen_ai.operation.name': 'execute_tool', 'gen_ai.tool.name': 'look' },
        chat(100, 10),
        chat(100, 10, { 'gen_ai.usage.cache_read.input_tokens': 80 }),
        chat(7, 1, {
          'gen_ai.response.id': 'r',
          'gen_ai.input.messages': '[{"role":"user","parts":[{"type":"text","content":"hi"}]}]',
        }),
      ),
    });
    const traces = await fc.sample(fc.array(sketch, { minLength: 4, maxLength: 12 }), { seed: 5, numRuns: 60 });
    const copies = traces.flatMap((sketches) => {
      const traceId = newTraceId();
      return sketches.map(({ scope, ...rest }) => traceRequest([span(traceId, rest)], { scope }).resourceSpans[0]!);
    });
    const snapshot = async (project: string) => {
      await settle();
      const views = {
        traces: 'project, settled_at',
        llm_calls: 'project',
        spans: 'project, ingested_at',
        sessions: 'project',
      };
      const order = (view: string) =>
        view === 'sessions' ? 'session_id' : view === 'traces' ? 'trace_id' : 'trace_id, span_id';
      return Promise.all(
        Object.entries(views).map(([view, varying]) =>
          server.sql(`SELECT * EXCEPT (${varying}) FROM ${view} WHERE project = '${project}' ORDER BY ${order(view)}`),
        ),
      );
    };
    await server.send({ resourceSpans: copies }, { 'x-spanhouse-project': 'at-once' });
    const expected = await snapshot('at-once');
    expect(expected[0]).toHaveLength(traces.length);
    expect(expected[2]).toHaveLength(
      traces.reduce((total, sketches) => total + new Set(sketches.map(({ id }) => id)).size, 0),
    );

    for (const seed of [1, 2]) {
      const project = `shuffled-${seed}`;
      const repeated = [...copies, ...copies.filter((_, index) => index % 3 === seed)];
      const [shuffled] = await fc.sample(fc.shuffledSubarray(repeated, { minLength: repeated.length }), {
        seed,
        numRuns: 1,
      });
      for (let round = 0; shuffled!.length > 0; round++) {
        const writers = seed === 1 ? [server] : [server, other];
        await Promise.all(
          writers.map((writer) =>
            writer.send(
              { resourceSpans: shuffled!.splice(0, 120 / writers.length) },
              { 'x-spanhouse-project': project },
            ),
          ),
        );
        if (round % 2 === 0) await settle();
        if (round === 2) await merge();
      }
      expect(await snapshot(project)).toEqual(expected);
      await merge();
      expect(await snapshot(project)).toEqual(expected);
    }
  });

  it('shows a span as soon as its 200 arrives, in another process too', async () => {
    const traceId = newTraceId();
    await send(traceId, { attributes: chat(10, 1) });
    expect(await other.api(`/traces/${traceId}`)).toMatchObject({ span_count: 1, input_tokens: 10 });
    const tokens = () =>
      runSql(cluster.engine().reader, `SELECT sum(input_tokens) FROM traces WHERE trace_id = '${traceId}'`);
    await expect.poll(tokens).toBe('10');
  });

  it('gives a usable trace without its root, and corrects it when the root comes', async () => {
    const traceId = newTraceId();
    await send(traceId, { id: 2, parent: 1, attributes: chat(10, 1) });
    expect(await traceOf(traceId)).toMatchObject({ name: 'span 2', session_id: null, input_tokens: 10 });
    await merge();
    await other.send(
      traceRequest([span(traceId, { at: -HOUR, ms: 2 * HOUR, attributes: agent({ 'session.id': traceId }) })]),
    );
    await settle();
    expect(await traceOf(traceId)).toMatchObject({
      name: 'span 1',
      session_id: traceId,
      span_count: 2,
      duration_ms: 2 * HOUR,
    });
    expect(await server.sql(`SELECT trace_count, input_tokens FROM sessions WHERE session_id = '${traceId}'`)).toEqual([
      { trace_count: 1, input_tokens: 10 },
    ]);
    expect(await select('session_id', 'llm_calls', traceId)).toEqual([{ session_id: traceId }]);
  });

  it("stops counting an agent's usage when its calls arrive", async () => {
    const traceId = newTraceId();
    await send(traceId, { attributes: agent({ 'gen_ai.usage.input_tokens': 30 }) });
    expect(await traceOf(traceId)).toMatchObject({ llm_calls: 1, input_tokens: 30 });
    await send(traceId, { id: 2, parent: 1, attributes: chat(10, 0) });
    await send(traceId, { id: 3, parent: 1, attributes: chat(20, 0) });
    expect(await traceOf(traceId)).toMatchObject({ llm_calls: 2, input_tokens: 30 });
  });

  it.each<[string, SpanSketch]>([
    ['as it was', {}],
    ['under another parent', { parent: 7 }],
    ['with a start in another month', { at: -45 * 24 * HOUR }],
  ])('counts a span once when it is sent again %s', async (_, change) => {
    const traceId = newTraceId();
    await send(traceId, { id: 2, parent: 1, attributes: chat(10, 1) });
    await settle();
    await send(traceId, { id: 2, parent: 1, attributes: chat(10, 1), ...change });
    expect(await traceOf(traceId)).toMatchObject({ span_count: 1, llm_calls: 1, input_tokens: 10 });
  });

  it('keeps the fuller of two copies, whichever comes first', async () => {
    const copies = [{ attributes: { 'gen_ai.operation.name': 'chat' } }, { attributes: chat(10, 1), ms: 900 }];
    for (const order of [copies, copies.toReversed()]) {
      const traceId = newTraceId();
      for (const copy of order) await send(traceId, copy);
      expect(await traceOf(traceId)).toMatchObject({ input_tokens: 10, duration_ms: 900 });
      // A filter that only the losing copy passes must not bring it back.
      const losers = await server.sql(`
        SELECT span_id FROM spans WHERE trace_id = '${traceId}' AND input_tokens IS NULL
        UNION ALL SELECT SpanId FROM otel_traces WHERE TraceId = '${traceId}' AND Duration != 900000000`);
      expect(losers).toEqual([]);
    }
  });

  it('opens a span that is its own parent, a cycle, and 10,000 spans that are 5,000 deep', async () => {
    const [looped, deep] = [newTraceId(), newTraceId()];
    await send(looped, { id: 1, parent: 1 }, { id: 2, parent: 3 }, { id: 3, parent: 2, attributes: chat(10, 1) });
    expect(await traceOf(looped)).toMatchObject({ span_count: 3, input_tokens: 10 });

    const chain = Array.from({ length: 5000 }, (_, index) => ({ id: index + 1, parent: index || undefined }));
    await send(deep, ...chain);
    await other.send(
      traceRequest(chain.map(({ id }) => span(deep, { id: id + 5000, parent: id, attributes: chat(2, 1) }))),
    );
    await settle();
    expect(await traceOf(deep)).toMatchObject({ span_count: 10_000, llm_calls: 5000, input_tokens: 10_000 });
  });

  it('joins log records to their span, whichever comes first, once', async () => {
    const record = (traceId: string, eventName: string, body) => ({
      traceId,
      spanId: spanId(1),
      timeUnixNano: nanos(BASE_MS),
      eventName,
      body: toAnyValue(body),
    });
    for (const logsFirst of [true, false]) {
      const traceId = newTraceId();
      const logRecords = [
        record(traceId, 'gen_ai.user.message', { content: 'again' }),
        record(traceId, 'gen_ai.user.message', { content: 'again' }),
        record(traceId, 'gen_ai.choice', { index: 0, message: { content: 'done' } }),
        record(traceId, '', 'a plain line'),
      ];
      const logs = () => other.send({ resourceLogs: [{ scopeLogs: [{ logRecords }] }] });
      const spans = () => send(traceId, { attributes: chat(10, 1) });
      for (const step of logsFirst ? [logs, spans, logs, spans] : [spans, logs, spans, logs]) await step().then(settle);
      const [{ input, output }] = await select('input, output', 'spans', traceId);
      expect([input.match(/again/g).length, output.match(/done/g).length]).toEqual([2, 1]);
      expect(await select('count() AS records', 'logs', traceId)).toEqual([{ records: 4 }]);
      expect(await traceOf(traceId)).toMatchObject({ span_count: 1, input_preview: 'again', output_preview: 'done' });
    }
  });

  it('reports log records that name no span', async () => {
    const response = await server.post(
      '/v1/logs',
      JSON.stringify({ resourceLogs: [{ scopeLogs: [{ logRecords: [{ body: { stringValue: 'up' } }] }] }] }),
    );
    expect(await response.json()).toMatchObject({
      partialSuccess: { rejectedLogRecords: '1', errorMessage: expect.stringContaining('span id') },
    });
  });

  it('stores spans from 101 months in one request', async () => {
    const spans = Array.from({ length: 101 }, (_, month) =>
      span(newTraceId(), { at: -month * 31 * 24 * HOUR, attributes: chat(1, 1) }),
    );
    // On a busy machine 101 synced parts outlast a request's deadline, and the insert goes on.
    await server
      .send(traceRequest(spans), { 'x-spanhouse-project': 'months' })
      .catch((error) => expect(error.message).toContain('not answering in time'));
    for (const view of ['spans', 'traces', 'llm_calls']) {
      const query = `SELECT uniqExact(toYYYYMM(start_time)) AS months FROM ${view} WHERE project = 'months'`;
      await expect.poll(() => server.sql(query), { interval: 500 }).toEqual([{ months: 101 }]);
    }
  });

  it('keeps instants whatever the time zones of ClickHouse and Node', async () => {
    const traceId = newTraceId();
    await send(traceId, {
      startTimeUnixNano: '1719791999123456789',
      endTimeUnixNano: '1719792000000000000',
      attributes: chat(1, 1),
    });
    const start_time = '2024-06-30T23:59:59.123456789Z';
    expect(await traceOf(traceId)).toMatchObject({ start_time, end_time: '2024-07-01T00:00:00.000000000Z' });
    const { data } = await server.api('/spans?since=2024-06-30T23:59:59Z&until=2024-07-01T00:00:00Z');
    expect(data).toMatchObject([{ trace_id: traceId, start_time }]);
  });

  it('sets aside only the row that ClickHouse refuses', async () => {
    const table = cluster.local('span_data');
    await onEach(`ALTER TABLE ${table} ADD CONSTRAINT no_poison CHECK name != 'poison'`);
    const traceId = newTraceId();
    const spans = [1, 2, 3, 4, 5].map((id) =>
      span(traceId, { id, attributes: chat(1, 1), ...(id === 4 && { name: 'poison' }) }),
    );
    const reply = await (await server.post('/v1/traces', JSON.stringify(traceRequest(spans)))).json();
    await onEach(`ALTER TABLE ${table} DROP CONSTRAINT no_poison`);
    expect(reply).toEqual({
      partialSuccess: { rejectedSpans: '1', errorMessage: expect.stringContaining('VIOLATED_CONSTRAINT') },
    });
    expect(await traceOf(traceId)).toMatchObject({ span_count: 4, input_tokens: 4 });
  });

  it('keeps each trace on one shard, and acknowledges only what has reached it', async () => {
    const request = () =>
      traceRequest(
        Array.from({ length: 40 }, newTraceId).flatMap((id) => [
          span(id),
          span(id, { id: 2, parent: 1, attributes: chat(1, 1) }),
        ]),
      );
    const headers = { 'x-spanhouse-project': 'spread' };
    await server.send(request(), headers);
    const countOf = async (table: string) =>
      (await onEach(`SELECT uniqExact(trace_id) FROM ${cluster.local(table)} WHERE project = 'spread'`)).map(Number);
    const traces = await countOf('span_data');
    expect([Math.min(...traces) > 0, traces.reduce((a, b) => a + b)]).toEqual([true, 40]);
    await settle();
    for (const table of ['trace_index', 'trace_data', 'call_data']) expect(await countOf(table)).toEqual(traces);

    const body = encodeTraceRequest(request());
    await cluster.engine(shards - 1).stop();
    expect((await server.post('/v1/traces', body, headers)).status).toBe(503);
    await cluster.restart(shards - 1);
    await expect.poll(async () => (await server.post('/v1/traces', body, headers)).status).toBe(200);
    await expect
      .poll(() => server.sql("SELECT count() AS traces, sum(span_count) AS spans FROM traces WHERE project = 'spread'"))
      .toEqual([{ traces: 80, spans: 160 }]);
  });

  it('answers lists, analytics, scores and erasure', async () => {
    const traceId = newTraceId();
    await send(traceId, {
      attributes: chat(10, 1, { 'user.id': traceId, 'gen_ai.input.messages': `needle ${traceId}` }),
    });
    await server.api('/scores', { trace_id: traceId, name: 'fit', value: 1 });
    expect((await server.api(`/traces?user_id=${traceId}&type=generation`)).data).toMatchObject([
      { trace_id: traceId },
    ]);
    expect((await server.api(`/traces/${traceId}`)).scores).toMatchObject([{ name: 'fit', value: 1 }]);
    expect(await server.api(`/users/${traceId}`)).toMatchObject({ input_tokens: 10 });
    expect((await server.api('/stats')).span_count).toBe(
      (await server.sql('SELECT count() AS spans FROM spans'))[0].spans,
    );
    await server.api(`/users/${traceId}`, undefined, 'DELETE');
    for (const view of ['spans', 'traces', 'llm_calls', 'scores'])
      expect(await select('trace_id', view, traceId)).toEqual([]);
    await expect
      .poll(() => db.rows('SELECT 1 FROM spanhouse.span_data WHERE trace_id = {traceId:String}', { traceId }), {
        timeout: 100_000,
      })
      .toEqual([]);
  });
});
