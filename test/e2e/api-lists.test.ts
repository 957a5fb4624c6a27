import { toAnyValue, toKeyValues } from '@spanhouse/otlp';
import * as fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { apiClient } from '../services/api-client.ts';
import { startTestCluster, type TestCluster } from '../services/cluster.ts';
import * as api from '../services/contracts.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { BASE_MS, chat, nanos, newTraceId, span, spanId } from '../services/spans.ts';

// TEST_SHARDS=2 runs the same on Distributed tables.
let cluster: TestCluster;
let server: Spanhouse;
beforeAll(async () => {
  cluster = await startTestCluster(Number(process.env.TEST_SHARDS ?? 1), { timezone: 'Asia/Seoul' });
  server = await startSpanhouse({ args: cluster.args, env: { TZ: 'America/New_York' } });
});
afterAll(async () => {
  await server?.stop();
  await cluster?.stop();
});

const HOUR = 3_600_000;
const iso = (at: number) => new Date(BASE_MS + at).toISOString();

describe('paging', () => {
  const { all, call, refusal, send, sql } = apiClient(() => server, 'paging');
  // Few distinct values, so that most rows tie with others, and times from seconds to weeks apart.
  const sketch = fc.record({
    at: fc.constantFrom(0, 1, -300_000, -HOUR, -5 * HOUR, -72 * HOUR, -1500 * HOUR),
    ms: fc.constantFrom(0, 1, 333),
    tokens: fc.constantFrom(null, 1, 33),
    owner: fc.integer({ min: 0, max: 8 }),
  });
  beforeAll(async () => {
    const traces = (await fc.sample(sketch, { seed: 5, numRuns: 21 })).map((drawn) => ({ ...drawn, id: newTraceId() }));
    await send(
      traces.map(({ id, at, ms, tokens, owner }) =>
        span(id, {
          at,
          ms,
          attributes: { ...(tokens && chat(tokens, 0)), 'session.id': `s${owner}`, 'user.id': `u${owner}` },
        }),
      ),
    );
    await send(traces.slice(0, 4).map(({ id, at }) => span(id, { id: 2, parent: 1, at, ms: 0 })));
    const scores = traces.map(({ id, at, tokens }) => ({
      trace_id: id,
      name: 'n',
      value: tokens ? tokens / 7 : 'none',
      created_at: iso(at),
    }));
    await call(api.createScores, {}, scores);
  });

  const LISTS = { spans: api.listSpans, sessions: api.listSessions, users: api.listUsers, scores: api.listScores };
  const KEYS = { start_time: 'start_time', duration_ms: 'duration_ms', cost_usd: 'cost_usd', tokens: 'input_tokens' };
  const cases = Object.entries(KEYS).flatMap(([sort, key]) => ['asc', 'desc'].map((order) => ({ sort, key, order })));
  test.each(cases)('traces by $sort $order are the rows of SQL in its order', async ({ sort, key, order }) => {
    const columns = Object.keys(api.Trace.shape).join();
    const expected = await sql(
      `SELECT ${columns} FROM traces WHERE $mine ORDER BY ${key} ${order} NULLS LAST, trace_id ${order}`,
    );
    expect(expected).toHaveLength(21);
    expect(await all(api.listTraces, { sort, order, limit: 5 })).toEqual(expected);
  });

  test.each([
    [
      'spans',
      'time',
      'desc',
      'SELECT trace_id, span_id FROM spans WHERE $mine ORDER BY start_time DESC, trace_id DESC, span_id DESC',
    ],
    ['spans', 'cost', 'asc', 'SELECT trace_id, span_id FROM spans WHERE $mine ORDER BY cost_usd, trace_id, span_id'],
    ['sessions', 'cost_usd', 'desc', 'SELECT * FROM sessions WHERE $mine ORDER BY cost_usd DESC, session_id DESC'],
    ['sessions', 'start_time', 'asc', 'SELECT session_id FROM sessions WHERE $mine ORDER BY start_time, session_id'],
    [
      'users',
      'tokens',
      'desc',
      'SELECT user_id, sum(cost_usd) AS cost_usd FROM traces WHERE $mine GROUP BY user_id ORDER BY sum(input_tokens) DESC, user_id DESC',
    ],
    ['scores', 'value', 'desc', 'SELECT score_id FROM scores WHERE $mine ORDER BY value DESC, score_id DESC'],
    ['scores', 'created_at', 'asc', 'SELECT score_id FROM scores WHERE $mine ORDER BY created_at, score_id'],
  ] as const)('%s by %s %s neither skips nor repeats', async (list, sort, order, query) => {
    expect(await all(LISTS[list], { sort, order, limit: 4 })).toMatchObject(await sql(query));
  });

  test('since is included and until is not, as times or as durations', async () => {
    const count = async (where: string) => (await sql(`SELECT count() AS n FROM traces WHERE $mine AND ${where}`))[0].n;
    expect(await all(api.listTraces, { since: iso(-HOUR), until: iso(1), limit: 3 })).toHaveLength(
      await count(`toUnixTimestamp64Milli(start_time) BETWEEN ${BASE_MS - HOUR} AND ${BASE_MS}`),
    );
    expect(await all(api.listTraces, { since: '7d', until: '3h', order: 'asc' })).toHaveLength(
      await count('start_time BETWEEN now() - INTERVAL 7 DAY AND now() - INTERVAL 3 HOUR'),
    );
  });

  test('a cursor belongs to its ordering', async () => {
    const { next_cursor } = await call(api.listTraces, { limit: 1 });
    expect(await refusal(api.listTraces, { cursor: next_cursor, sort: 'cost' })).toMatch(/^400 cursor/);
  });

  test.each(
    Object.entries({
      colour: 'red',
      limit: '0',
      since: 'yesterday',
      until: '2026-02-30',
      sort: 'name',
      status: 'fine',
      cursor: 'abc',
      min_cost_usd: '',
      attribute: 'a<b',
      trace_id: 'x',
    }),
  )('%s=%s is refused by name', async (name, value) => {
    expect(await refusal(api.listTraces, { [name]: value })).toMatch(new RegExp(`^400 .*${name}`));
  });
});

describe('known traces', () => {
  const { all, call, refusal, send, sql } = apiClient(() => server, 'known');
  const [refund, late, plain] = [newTraceId(), newTraceId(), newTraceId()];
  const ODD = `o'neil "\\ {p0:String} %_ / é`;
  const long = 'x'.repeat(300);
  const mini = { 'gen_ai.request.model': 'gpt-4o-mini' };
  const tool = { 'gen_ai.operation.name': 'execute_tool', 'gen_ai.tool.name': 'search' };
  beforeAll(async () => {
    const root = {
      'gen_ai.operation.name': 'invoke_agent',
      'gen_ai.agent.name': 'desk',
      'session.id': ODD,
      'user.id': 'ann',
    };
    const prompt = { 'gen_ai.prompt.name': 'greet', 'gen_ai.prompt.version': '2' };
    const cached = { 'gen_ai.usage.cache_read.input_tokens': 500, 'gen_ai.response.time_to_first_chunk': 0.25 };
    await send(
      [
        span(refund, {
          id: 1,
          name: 'refund',
          ms: 2000,
          attributes: { ...root, 'gen_ai.usage.input_tokens': 3000, team: 'red', 'tag.tags': ['vip'] },
        }),
        span(refund, { id: 2, parent: 1, attributes: chat(1000, 100, { ...prompt, ...cached }) }),
        span(refund, { id: 3, parent: 2, attributes: chat(1000, 100, prompt) }),
        span(refund, { id: 4, parent: 1, at: 200, ms: 300, attributes: chat(2000, 0, { ...mini, team: 'blue' }) }),
        span(refund, {
          id: 5,
          parent: 1,
          at: 600,
          attributes: { ...tool, retries: 10, note: long },
          status: { code: 2 },
        }),
        span(late, { id: 1, name: 'late', at: -48 * HOUR, attributes: { ...root, team: 'green' } }),
        span(late, {
          id: 2,
          parent: 1,
          at: -2 * HOUR,
          attributes: chat(4000, 0, { retries: 9, 'input.value': 'needle' }),
        }),
      ],
      { resource: { 'service.name': 'shop', 'deployment.environment.name': 'prod', region: 'eu' } },
    );
    await send([span(plain, { name: ODD, at: 5, ms: 7, attributes: { 'user.id': 'bob', 'a=b': 'c' } })]);
    await call(api.createScores, {}, [
      { trace_id: refund, name: 'helpful', value: true },
      { trace_id: late, span_id: spanId(2), name: 'accuracy', value: 0.3 },
      { trace_id: plain, name: 'tone', value: 'rude' },
      { session_id: ODD, name: 'solved', value: false },
    ]);
  });

  test.each([
    [{ status: 'error' }, [refund]],
    [{ name: [ODD, 'late'] }, [plain, late]],
    [{ type: 'tool', since: '1970-01-01', until: '9999-01-01' }, [refund]],
    [{ model: 'gpt-4o-mini' }, [refund]],
    [
      { provider: 'openai', agent_name: 'desk', service: 'shop', environment: 'prod', session_id: ODD, user_id: 'ann' },
      [refund, late],
    ],
    [{ tool_name: 'search', tag: 'vip', prompt_name: 'greet', prompt_version: '2' }, [refund]],
    [{ prompt_version: '3' }, []],
    [{ attribute: ['team=red', 'retries>9'] }, [refund]],
    [{ attribute: 'retries<=9' }, [late]],
    [{ attribute: 'region=eu' }, [refund, late]],
    [{ attribute: 'note' }, [refund]],
    [{ attribute: `note=${long}` }, [refund]],
    [{ attribute: 'input.value=needle' }, [late]],
    [{ attribute: 'team!=green' }, [refund]],
    [{ attribute: 'a\\=b=c' }, [plain]],
    [{ score: 'helpful=true' }, [refund]],
    [{ score: 'accuracy<=0.3' }, [late]],
    [{ score: 'tone=rude' }, [plain]],
    [{ min_duration_ms: 7, max_duration_ms: 2000 }, [plain, refund]],
    [{ min_cost_usd: 0.01 }, [late]],
    [{ max_tokens: 3100 }, [refund]],
    [{ until: '24h', type: 'generation', q: 'NEEDLE' }, [late]],
  ])('traces with %j', async (filters, expected) => {
    expect((await all(api.listTraces, filters)).map((trace) => trace.trace_id)).toEqual(expected);
  });

  test.each([
    [{ type: 'tool', status: 'error', tool_name: 'search', attribute: 'retries=10' }, [5]],
    [{ trace_id: refund.toUpperCase(), model: 'gpt-4o' }, [3, 2]],
    [{ score: 'accuracy' }, [2]],
    [{ parent_span_id: spanId(2) }, [3]],
    [{ tags: 'vip', min_tokens: 3000 }, [1]],
  ])('spans with %j', async (filters, expected) => {
    expect((await all(api.listSpans, filters)).map((one) => one.span_id)).toEqual(expected.map(spanId));
  });

  test('a session has its whole totals in any window, and its traces in order', async () => {
    const [row] = await sql('SELECT * FROM sessions WHERE $mine');
    expect(row).toMatchObject({ trace_count: 2, input_tokens: 7000 });
    expect(await all(api.listSessions, { since: '2h', status: 'error' })).toMatchObject([row]);
    expect(await all(api.listSessions, { until: '7d' })).toEqual([]);
    const first = await call(api.getSession, { session_id: ODD, limit: 1 });
    expect(first).toMatchObject({ ...row, traces: [{ trace_id: late }], scores: [{ name: 'solved', value: 0 }] });
    const second = await call(api.getSession, { session_id: ODD, limit: 1, cursor: first.next_cursor });
    expect(second).toMatchObject({ traces: [{ trace_id: refund }], next_cursor: null });
  });

  test('a user has cost by model, and unknown cost is null', async () => {
    expect(await call(api.getUser, { user_id: 'ann' })).toMatchObject({
      session_count: 1,
      cost_usd: 0.013175,
      models: [
        { model: 'gpt-4o', llm_calls: 2, cost_usd: 0.012875 },
        { model: 'gpt-4o-mini', cost_usd: 0.0003 },
      ],
    });
    expect(await call(api.getUser, { user_id: 'bob' })).toMatchObject({
      cost_usd: null,
      input_tokens: null,
      models: [],
    });
    expect(await refusal(api.getUser, { user_id: 'eve' })).toMatch(/^404/);
  });

  test('facets count the values of each filter', async () => {
    expect((await call(api.getFacets)).data).toMatchObject({
      model: [
        { value: 'gpt-4o', count: 2 },
        { value: 'gpt-4o-mini', count: 1 },
      ],
      status: [
        { value: 'ok', count: 2 },
        { value: 'error', count: 1 },
      ],
      tags: [{ value: 'vip', count: 1 }],
    });
    expect(
      (await call(api.getFacets, { of: 'spans', field: ['type', 'attribute'], contains: 'RE', limit: 1 })).data,
    ).toEqual({
      type: [],
      attribute: [{ value: 'region', count: 7 }],
    });
  });

  test('analytics gives rates and percentiles', async () => {
    const { data } = await call(api.getAnalytics, { group_by: 'model', since: '2h' });
    expect(data).toMatchObject([
      {
        group: { model: 'gpt-4o' },
        count: 1,
        error_rate: 0,
        cache_hit_rate: 0.5,
        ttft_ms: { p50: 250 },
        cost_usd: 0.002875,
      },
      { group: { model: 'gpt-4o-mini' }, cache_hit_rate: null, duration_ms: { p99: 300 }, ttft_ms: { p50: null } },
    ]);
    const [total] = (await call(api.getAnalytics, { of: 'traces', since: '2h' })).data;
    expect(total).toMatchObject({ count: 2, error_count: 1, error_rate: 0.5, duration_ms: { p50: 1003.5 } });
  });

  test.each([
    ['llm_calls', ['provider', 'agent_name', 'prompt_version']],
    ['llm_calls', ['name', 'tool_name', 'attribute:team']],
    ['spans', ['type', 'tool_name', 'attribute:team']],
    ['traces', ['user_id', 'service', 'attribute:team']],
  ])('%s by %j add up to the totals of SQL', async (of, group_by) => {
    const { data } = await call(api.getAnalytics, { of, group_by, interval: '1h' });
    const sum = (name: string) => data.reduce((total, row: any) => total + (row[name] ?? 0), 0);
    const [expected] = await sql(
      `SELECT sum(cost_usd) AS cost, (SELECT count() FROM ${of} WHERE $mine) AS rows FROM llm_calls WHERE $mine`,
    );
    expect([sum('count'), sum('llm_calls'), sum('input_tokens')]).toEqual([expected.rows, 3, 7000]);
    expect(sum('cost_usd')).toBeCloseTo(expected.cost, 12);
  });

  test('a call takes an attribute from its span, else from a span around it, even one before the window', async () => {
    const { data } = await call(api.getAnalytics, { group_by: 'attribute:team', sort: 'tokens', since: '24h' });
    expect(data.map((row) => [row.group['attribute:team'], row.input_tokens])).toEqual([
      ['green', 4000],
      ['blue', 2000],
      ['red', 1000],
    ]);
    expect((await call(api.getAnalytics, { attribute: 'team=red', tags: 'vip' })).data).toMatchObject([
      { input_tokens: 1000 },
    ]);
  });

  test('buckets are in UTC, and the limit keeps whole groups', async () => {
    const { data, truncated } = await call(api.getAnalytics, {
      group_by: 'model',
      interval: '1h',
      limit: 1,
      sort: 'cost_usd',
    });
    const hourOf = (at: number) => `${iso(at).slice(0, 13)}:00:00.000000000Z`;
    expect(data.map((row) => [row.bucket, row.group.model])).toEqual([
      [hourOf(-2 * HOUR), 'gpt-4o'],
      [hourOf(0), 'gpt-4o'],
    ]);
    expect(truncated).toBe(true);
    expect(await refusal(api.getAnalytics, { of: 'traces', group_by: 'model' })).toMatch(/^400 group_by/);
  });

  test('stats and projects cover everything', async () => {
    const [expected] = await sql(`SELECT count() AS span_count, uniqExact(project, trace_id) AS trace_count,
      min(start_time) AS oldest_time, max(start_time) AS newest_time FROM spans`);
    const stats = await call(api.getStats);
    expect(stats).toMatchObject(expected);
    expect(stats.bytes_on_disk).toBeGreaterThan(0);
    expect((await call(api.listProjects)).data).toContain('known');
  });
});

describe('search', () => {
  const { all, send, sendLogs } = apiClient(() => server, 'search');
  const trace_id = newTraceId();
  const asciiJson = (value: unknown) =>
    JSON.stringify(value).replace(/[^ -~]|[<>]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);
  const TEXT = 'Привет, ΟΔΟΣ école 日本語 😀 <b> say "yes"\nnow C:\\dir 100%_ (a.*b)';
  beforeAll(async () => {
    const event = {
      name: 'gen_ai.user.message',
      timeUnixNano: nanos(BASE_MS),
      attributes: toKeyValues({ content: TEXT }),
    };
    await send([
      span(trace_id, { id: 1, attributes: { 'input.value': TEXT } }),
      span(trace_id, { id: 2, attributes: { 'output.value': asciiJson({ text: TEXT }) } }),
      span(trace_id, { id: 3, attributes: { 'input.value': asciiJson({ arguments: asciiJson({ text: TEXT }) }) } }),
      span(trace_id, { id: 4, attributes: chat(1, 1), events: [event] }),
      span(trace_id, { id: 5, attributes: chat(1, 1) }),
      span(trace_id, { id: 6, attributes: { 'input.value': '100 percent (a to b) ecole', elsewhere: TEXT } }),
    ]);
    const record = {
      traceId: trace_id,
      spanId: spanId(5),
      timeUnixNano: nanos(BASE_MS),
      eventName: event.name,
      body: toAnyValue({ content: TEXT }),
    };
    await sendLogs({ resourceLogs: [{ scopeLogs: [{ logRecords: [record] }] }] });
  });

  test.each(['пРИВЕТ', 'οδος', 'ÉCOLE', '本語 😀', '<B> SAY "yes"\nnow', 'c:\\dir', '100%_', '(a.*b)'])(
    'finds %j however it was stored',
    async (q) => {
      const hits = await all(api.searchSpans, { q, order: 'asc' });
      expect(hits.map((hit) => hit.span_id)).toEqual([1, 2, 3, 4, 5].map(spanId));
      const words = (text: string) => text.toUpperCase().replace(/\s|\\/g, '');
      expect(hits.map((hit) => words(hit.snippet.match))).toEqual(hits.map(() => words(q)));
    },
  );

  test('shows the text around a match without its escapes', async () => {
    const [hit] = await all(api.searchSpans, { q: 'école', span_id: spanId(2) });
    expect(hit.snippet).toMatchObject({
      field: 'output',
      before: '{"text":"Привет, ΟΔΟΣ ',
      after: expect.stringMatching(/^ 日本語 😀/),
    });
  });

  test('wildcards are only text', async () => {
    expect(await all(api.searchSpans, { q: 'é.*語' })).toEqual([]);
    expect(await all(api.listSpans, { q: '100%percent' })).toEqual([]);
  });
});
