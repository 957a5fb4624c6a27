import { randomUUID } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { apiClient } from '../services/api-client.ts';
import * as api from '../services/contracts.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { BASE_MS, chat, newTraceId, span, spanId } from '../services/spans.ts';

let server: Spanhouse;
beforeAll(async () => {
  server = await startSpanhouse({ args: ['--max-request-bytes', '1MiB'] });
});
afterAll(() => server.stop());

const DAY = 86_400_000;
const iso = (at = 0) => new Date(BASE_MS + at).toISOString();

describe('scores', () => {
  const { all, call, refusal, send } = apiClient(() => server, 'scores');

  test('of each type wait for their trace, and show on it and on its span', async () => {
    const trace_id = newTraceId();
    const { data } = await call(api.createScores, {}, [
      {
        trace_id: trace_id.toUpperCase(),
        name: 'a',
        value: 0.25,
        comment: 'fair',
        metadata: { run: [1] },
        created_at: iso(),
      },
      { trace_id, span_id: spanId(1), name: 'b', value: false, created_at: iso(1) },
      { trace_id, name: 'c', value: 'rude', evaluator: 'judge', created_at: iso(2) },
    ]);
    expect(data).toMatchObject([
      { trace_id, data_type: 'numeric', value: 0.25, source: 'api', metadata: { run: [1] } },
      { data_type: 'boolean', value: 0 },
      { data_type: 'categorical', value: null, label: 'rude' },
    ]);
    await send([span(trace_id)]);
    expect((await call(api.getTrace, { trace_id })).scores).toEqual(data);
    expect((await call(api.getSpan, { trace_id, span_id: spanId(1) })).scores).toEqual([data[1]]);
  });

  test('are one per target, name and evaluator, also across months', async () => {
    const score = { trace_id: newTraceId(), name: 'again' };
    await call(api.createScores, {}, { ...score, value: 1 });
    await call(api.createScores, {}, [
      { ...score, value: 2 },
      { ...score, value: 3, created_at: iso(-45 * DAY) },
      { ...score, value: 4, evaluator: 'other' },
    ]);
    expect((await all(api.listScores, { name: 'again' })).map((row) => row.value)).toEqual([4, 3]);
    expect((await all(api.listScores, { name: 'again', since: '1d' })).map((row) => row.value)).toEqual([4]);
  });

  test('can be changed, deleted and written anew, in their own project only', async () => {
    const score = { session_id: 'chat 1', name: 'solved', value: true, comment: 'yes', evidence: 'kept' };
    const [created] = (await call(api.createScores, {}, score)).data;
    const id = { score_id: created?.score_id };
    const changed = await call(api.updateScore, id, { value: 0.5, comment: null });
    expect(changed).toEqual({ ...created, data_type: 'numeric', value: 0.5, comment: null });
    expect(await call(api.getScore, id)).toEqual(changed);
    expect(await apiClient(() => server, 'other').refusal(api.deleteScore, id)).toMatch(/^404/);
    await call(api.deleteScore, id);
    expect(await refusal(api.getScore, id)).toMatch(/^404/);
    await call(api.createScores, {}, score);
    expect(await call(api.getScore, id)).toMatchObject({ value: 1 });
  });

  test('pass redaction, and keep long integers', async () => {
    const key = `sk-proj-${'a1B2'.repeat(12)}`;
    const body = `{"session_id":"s","name":"leak","value":1,"comment":"it said ${key}","metadata":{"id":9007199254740993}}`;
    await call(api.createScores, {}, body);
    const [stored] = await all(api.listScores, { name: 'leak' });
    expect(stored.comment).not.toContain(key);
    expect(stored.metadata).toEqual({ id: '9007199254740993' });
  });

  test('that are wrong are refused with the cause', async () => {
    const good = { session_id: 's', name: 'n', value: 1 };
    const refused = (body: unknown) => refusal(api.createScores, {}, body);
    expect(await refused({ name: 'n', value: 1 })).toMatch(/^400 trace_id/);
    expect(await refused({ session_id: 's', value: 1 })).toBe('400 name: is required');
    expect(await refused([good, { ...good, value: {} }])).toMatch(/^400 \[1\]\.value: must be a number/);
    expect(await refused({ ...good, colour: 1 })).toBe('400 unknown field colour');
    expect(await refused({ ...good, value: 2, data_type: 'boolean' })).toMatch(/^400 value/);
    expect(await refused('{"name":')).toMatch(/^400 the body is not JSON/);
    const old = { ...good, created_at: iso(-400 * DAY) };
    expect(await refused(old)).toMatch(/^400 .*--retention-days/);
    expect(await call(api.createScores, {}, [old, good])).toMatchObject({ data: [good], rejected: [{ index: 0 }] });
  });

  test('have distributions and trends', async () => {
    const values = [0, 0.3, 0.3, 1, true, true, false, 'red'];
    const scores = values.map((value, index) => ({
      session_id: `s${index}`,
      name: typeof value,
      value,
      source: 'summed',
      created_at: iso(index < 2 ? -DAY : 0),
    }));
    await call(api.createScores, {}, scores);
    const [numbers, booleans, strings] = (await call(api.summarizeScores, { source: 'summed', interval: '1d' })).data;
    expect(numbers).toMatchObject({
      count: 4,
      mean: 0.4,
      min: 0,
      max: 1,
      p50: 0.3,
      trend: [{ mean: 0.15 }, { mean: 0.65 }],
    });
    expect(numbers?.histogram.map((bin) => bin.count)).toEqual([1, 0, 0, 2, 0, 0, 0, 0, 0, 1]);
    expect(numbers?.histogram[3]).toMatchObject({ from: 0.3, to: 0.4 });
    expect(booleans?.labels).toEqual([
      { label: 'true', count: 2 },
      { label: 'false', count: 1 },
    ]);
    expect(strings).toMatchObject({ mean: null, histogram: [], labels: [{ label: 'red', count: 1 }] });
  });
});

describe('plain spans', () => {
  const { all, call, refusal, request } = apiClient(() => server, 'plain');
  const minimal = (trace_id: string, id = 1) => ({
    trace_id,
    span_id: spanId(id),
    name: 'step',
    start_time: iso().replace('Z', '000001Z'),
  });

  describe('in other encodings', () => {
    /** The span as bytes, with `name` in place of its own. */
    const around = (trace_id: string, name: number[]) => {
      const [before, after] = JSON.stringify(minimal(trace_id)).split('step');
      return Buffer.concat([Buffer.from(before), Buffer.from(name), Buffer.from(after)]);
    };
    const post = (body: Buffer, charset?: string) =>
      request(api.createSpans, {}, body, {
        headers: { 'content-type': `application/json${charset ? `; charset=${charset}` : ''}` },
      });
    const nameOf = async (trace_id: string) => (await call(api.getTrace, { trace_id })).name;

    test.each([
      ['cp1252', [0x63, 0x61, 0x66, 0xe9, 0x20, 0x80], 'café €'],
      ['"Windows-1251"', [0xec, 0xe8, 0xf0], 'мир'],
      ['GBK', [0xc4, 0xe3, 0xba, 0xc3], '你好'],
    ])('are read as %s when that is declared, and refused when it is not', async (charset, bytes, name) => {
      const trace_id = newTraceId();
      expect(await refusal(api.createSpans, {}, around(trace_id, bytes))).toMatch(/^400 .*not valid UTF-8.*charset=/);
      expect((await post(around(trace_id, bytes), charset)).status).toBe(200);
      expect(await nameOf(trace_id)).toBe(name);
    });

    test.each(['\ufeff', ''])('are read as UTF-16 in either byte order, after the mark %j', async (mark) => {
      for (const arrange of [(bytes: Buffer) => bytes, (bytes: Buffer) => bytes.swap16()]) {
        const trace_id = newTraceId();
        await post(arrange(Buffer.from(mark + JSON.stringify({ ...minimal(trace_id), name: 'é😀' }), 'utf16le')));
        expect(await nameOf(trace_id)).toBe('é😀');
      }
    });

    test('are refused with a charset that is unknown', async () => {
      expect((await post(around(newTraceId(), [0x61]), 'runes')).status).toBe(415);
    });
  });

  test('read back under the names that they were sent with', async () => {
    const sent = {
      ...minimal(newTraceId()),
      end_time: iso(1500).replace('Z', '000001Z'),
      type: 'generation',
      kind: 'client',
      status: 'error',
      status_message: 'cut off',
      service: 'cron',
      environment: 'prod',
      release: '1.2',
      scope_name: 'mine',
      scope_version: '3',
      operation: 'chat',
      provider: 'anthropic',
      model: 'claude-sonnet-4-5',
      request_model: 'claude',
      response_id: 'r1',
      finish_reason: 'length',
      ttft_ms: 123,
      input_tokens: 100,
      output_tokens: 50,
      cache_read_tokens: 20,
      cache_write_tokens: 30,
      reasoning_tokens: 10,
      cost_usd: 0.5,
      agent_name: 'a',
      agent_id: 'a1',
      session_id: 's',
      user_id: 'u',
      prompt_name: 'p',
      prompt_version: '7',
      tags: ['x', 'y'],
      output: 'Hi',
      input_messages: [{ role: 'user', parts: [{ type: 'text', content: 'Hello' }] }],
      attributes: { nested: { list: [1, 2.5, true] } },
      resource: { host: 'h' },
      events: [{ name: 'e', attributes: { n: 1 } }],
      links: [{ trace_id: newTraceId(), span_id: spanId(2) }],
    };
    const tool = { ...minimal(sent.trace_id, 2), type: 'tool', tool_name: 't', tool_call_id: 'c', input: '{"a":1}' };
    expect(await call(api.createSpans, {}, [sent, tool])).toEqual({ accepted: 2, rejected: 0, errors: [] });
    for (const one of [sent, tool]) {
      expect(await call(api.getSpan, { trace_id: one.trace_id, span_id: one.span_id })).toMatchObject(one);
    }
  });

  test('with UUIDs form a priced trace, once however often they are sent', async () => {
    const [trace_id, root, child] = [randomUUID(), randomUUID(), randomUUID()];
    const spans = [
      { ...minimal(trace_id), span_id: root, parent_span_id: '', type: 'agent', duration_ms: 20 },
      { ...minimal(trace_id), span_id: child, parent_span_id: root.toUpperCase(), model: 'gpt-4o', input_tokens: 1000 },
    ];
    await call(api.createSpans, {}, { spans });
    const zipped = await request(api.createSpans, {}, gzipSync(JSON.stringify(spans)), {
      headers: { 'content-encoding': 'gzip' },
    });
    expect(zipped.status).toBe(200);
    expect(await call(api.getTrace, { trace_id })).toMatchObject({
      duration_ms: 20,
      cost_usd: 0.0025,
      spans: [{ depth: 0 }, { depth: 1 }],
    });
    expect(await call(api.getSpan, { trace_id, span_id: child })).toMatchObject({ type: 'generation' });
  });

  test('keep every digit of a long integer', async () => {
    const trace_id = newTraceId();
    const extra =
      '"attributes":{"id":9007199254740993,"huge":123456789012345678901234567890,"text":"\\" 9007199254740993"},"output":{"id":-9007199254740993}}';
    await call(api.createSpans, {}, `${JSON.stringify(minimal(trace_id)).slice(0, -1)},${extra}`);
    expect(await call(api.getSpan, { trace_id, span_id: spanId(1) })).toMatchObject({
      attributes: { id: '9007199254740993', huge: '123456789012345678901234567890', text: '" 9007199254740993' },
      output: '{"id":-9007199254740993}',
    });
  });

  test('that are bad never take their neighbours', async () => {
    const trace_id = newTraceId();
    const spans = [
      { ...minimal(trace_id, 1), start_time: 'noon' },
      minimal(trace_id, 2),
      { ...minimal(trace_id, 3), input: 'DEEP' },
      { ...minimal(trace_id, 4), start_time: iso(-400 * DAY) },
      7,
    ];
    const body = JSON.stringify(spans).replace('"DEEP"', '['.repeat(20_000) + ']'.repeat(20_000));
    const outcome = await call(api.createSpans, {}, body);
    expect(outcome).toMatchObject({ accepted: 1, rejected: 4 });
    expect(outcome.errors.map(({ index, reason }) => `${index} ${reason}`).join('\n')).toMatch(
      /^0 start_time.*\n2 .*--max-value-depth.*\n4 .*\n.*--retention-days/,
    );
    expect(await all(api.listSpans, { trace_id })).toMatchObject([{ span_id: spanId(2) }]);
    expect(await refusal(api.createSpans, {}, { ...minimal(trace_id), modle: 'x' })).toBe('400 unknown field modle');
  });

  test('fill a request up to its limit, and no further', async () => {
    const trace_id = newTraceId();
    const spans = Array.from({ length: 5000 }, (_, index) => ({
      ...minimal(trace_id, index + 1),
      service: 's',
      user_id: 'u',
    }));
    expect(await call(api.createSpans, {}, spans)).toMatchObject({ accepted: 5000 });
    expect(await refusal(api.createSpans, {}, [...spans, ...spans])).toMatch(/^413 .*--max-request-bytes/);
    expect(await refusal(api.createSpans, {}, Array(100_000).fill(0))).toMatch(/^413 .*--max-request-bytes/);
  });
});

test('a model without a price is listed until it is given one, which then applies', async () => {
  const { call, refusal, send } = apiClient(() => server, 'prices');
  const costNow = async () => {
    const trace_id = newTraceId();
    await send([span(trace_id, { attributes: chat(1000, 100, { 'gen_ai.request.model': 'home/Made:1' }) })]);
    return (await call(api.getTrace, { trace_id })).cost_usd;
  };
  expect(await costNow()).toBeNull();
  expect(await call(api.getPricing)).toMatchObject({
    data: [],
    unpriced_models: [{ model: 'home/Made:1', provider: 'openai', llm_calls: 1 }],
  });

  await call(api.putPricing, {}, { model: 'HOME/made:1', input_per_million: 9, output_per_million: 9 });
  const price = { model: 'home/Made:1', input_per_million: 0.1, output_per_million: 2 };
  await call(api.putPricing, {}, [price]);
  expect(await costNow()).toBe(0.0003);
  expect(await call(api.getPricing)).toMatchObject({ data: [price], unpriced_models: [] });
  expect((await apiClient(() => server, 'other').call(api.getPricing)).data).toEqual([]);

  await call(api.deletePricing, { model: price.model });
  expect(await costNow()).toBeNull();
  expect(await refusal(api.deletePricing, { model: price.model })).toMatch(/^404/);
  expect(await refusal(api.putPricing, {}, { ...price, input_per_million: -1 })).toMatch(/^400 input_per_million/);
});

test('the OpenAPI document describes every route of the contract', async () => {
  const { paths } = await server.api('/openapi.json');
  const routes = Object.values(api as object).filter((value) => value.method && value.path) as api.Route[];
  expect(routes.length).toBeGreaterThan(25);
  for (const { method, path, summary } of routes) {
    expect(paths[api.API_PREFIX + path.replace(/:(\w+)/g, '{$1}')]?.[method.toLowerCase()]).toMatchObject({ summary });
  }
  expect(paths['/api/v1/traces'].get.parameters).toContainEqual(
    expect.objectContaining({ name: 'limit', schema: expect.objectContaining({ maximum: 1000 }) }),
  );
});
