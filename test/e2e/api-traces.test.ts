import { toAnyValue, toKeyValues } from '@spanhouse/otlp';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { apiClient } from '../services/api-client.ts';
import * as api from '../services/contracts.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { BASE_MS, chat, nanos, newTraceId, span, spanId } from '../services/spans.ts';

let server: Spanhouse;
beforeAll(async () => {
  server = await startSpanhouse({ config: { mappings: { input: 'my.question' } } });
});
afterAll(() => server.stop());

const { call, refusal, send, sendLogs, sql } = apiClient(() => server, 'default');
const agent = (name: string, more = {}) => ({
  'gen_ai.operation.name': 'invoke_agent',
  'gen_ai.agent.name': name,
  ...more,
});
const tool = (name: string, more = {}) => ({
  'gen_ai.operation.name': 'execute_tool',
  'gen_ai.tool.name': name,
  ...more,
});
const usage = (input: number, output: number) => ({
  'gen_ai.usage.input_tokens': input,
  'gen_ai.usage.output_tokens': output,
});
const said = (role: string, content: string) => JSON.stringify([{ role, parts: [{ type: 'text', content }] }]);

describe('a trace', () => {
  const trace_id = newTraceId();
  beforeAll(() =>
    send([
      span(trace_id, {
        id: 1,
        ms: 1000,
        attributes: agent('planner', { ...usage(999, 99), 'session.id': 's', 'input.value': 'Plan it' }),
      }),
      span(trace_id, { id: 2, parent: 1, at: 100, ms: 200, attributes: chat(1000, 100) }),
      span(trace_id, {
        id: 3,
        parent: 2,
        at: 110,
        ms: 180,
        attributes: chat(1000, 100, { 'gen_ai.usage.cache_read.input_tokens': 800 }),
      }),
      span(trace_id, { id: 4, parent: 1, at: 250, ms: 150, attributes: chat(30, 3) }),
      span(trace_id, {
        id: 5,
        parent: 4,
        at: 260,
        ms: 10,
        attributes: chat(10, 1, { 'gen_ai.request.model': 'home-made' }),
      }),
      span(trace_id, {
        id: 6,
        parent: 4,
        at: 280,
        ms: 900,
        attributes: chat(20, 2),
        status: { code: 2, message: 'boom' },
      }),
      span(trace_id, { id: 7, parent: 99, at: 500, attributes: agent('helper', usage(7, 0)) }),
      span(trace_id, { id: 8, parent: 7, at: 510, ms: 10, attributes: { 'gen_ai.operation.name': 'chat' } }),
    ]),
  );

  test('is its row of the traces view, and its spans are theirs, by an id in either case', async () => {
    const { spans, scores, spans_truncated, ...trace } = await call(api.getTrace, { trace_id: trace_id.toUpperCase() });
    expect(spans_truncated).toBe(false);
    expect(trace).toMatchObject({
      input_tokens: 1037,
      llm_calls: 4,
      unpriced_calls: 2,
      status: 'error',
      input_preview: 'Plan it',
    });
    expect(await sql(`SELECT * FROM traces WHERE trace_id = '${trace_id}'`)).toMatchObject([trace]);
    const columns = Object.keys(api.Span.shape).join();
    expect(spans).toMatchObject(
      await sql(`SELECT ${columns} FROM spans WHERE trace_id = '${trace_id}' ORDER BY span_id`),
    );
  });

  test('says which spans count, and why the others do not', async () => {
    const { spans } = await call(api.getTrace, { trace_id });
    expect(spans.map((one) => [one.depth, one.orphan, one.counted, one.unpriced, one.not_counted])).toEqual([
      [0, false, false, false, { reason: 'rolled_up', span_id: null }],
      [1, false, false, false, { reason: 'duplicate', span_id: spanId(3) }],
      [2, false, true, false, null],
      [1, false, false, false, { reason: 'wraps_calls', span_id: null }],
      [2, false, true, true, null],
      [2, false, true, false, null],
      [0, true, false, false, { reason: 'lent', span_id: spanId(8) }],
      [1, false, true, true, null],
    ]);
  });

  test('gives own and subtree time and cost', async () => {
    const { spans, cost_usd } = await call(api.getTrace, { trace_id });
    // gpt-4o costs 2.50, 1.25 when cached, and 10 per million.
    expect(spans.map((one) => one.own_cost_usd)).toEqual([null, null, 0.0025, null, null, 0.00007, null, null]);
    expect(cost_usd).toBe(0.00257);
    expect(spans[0]).toMatchObject({
      own_duration_ms: 700,
      subtree_duration_ms: 1180,
      subtree_cost_usd: 0.00257,
      subtree_input_tokens: 1030,
    });
    expect(spans[3]).toMatchObject({ own_duration_ms: 20, subtree_cost_usd: 0.00007 });
  });

  test('is not found in another project, nor are its spans', async () => {
    const other = apiClient(() => server, 'other');
    expect(await other.refusal(api.getTrace, { trace_id })).toMatch(/^404/);
    expect(await other.refusal(api.getSpan, { trace_id, span_id: spanId(1) })).toMatch(/^404/);
    expect(await refusal(api.getSpan, { trace_id, span_id: spanId(42) })).toMatch(/^404/);
    expect(await refusal(api.getTrace, { trace_id: 'nope' })).toMatch(/^400 trace_id/);
  });
});

test('a chain 5,000 deep opens, as a tree, a graph and a diff', async () => {
  const trace_id = newTraceId();
  await send(
    Array.from({ length: 5000 }, (_, index) =>
      span(trace_id, { id: index + 1, parent: index || 5000, at: index, name: 'link' }),
    ),
  );
  const { spans } = await server.api(`/traces/${trace_id}`);
  expect([spans.length, spans[0].orphan, spans.at(-1).depth]).toEqual([5000, true, 4999]);
  expect((await server.api(`/traces/${trace_id}/graph`)).edges).toEqual([
    { from: 'n0', to: 'n0', kind: 'child', count: 4999 },
  ]);
  const { steps, diverges_at } = await server.api(`/diff?a=${trace_id}&b=${trace_id}`);
  expect([steps.length, diverges_at]).toEqual([5000, null]);
});

describe('a span', () => {
  test('comes back with every value in its type', async () => {
    const trace_id = newTraceId();
    const attributes = {
      long: 9007199254740993n,
      int: 7,
      real: 0.5,
      yes: true,
      digits: '7',
      list: [1, 'a'],
      map: { a: { b: null } },
    };
    const event = {
      name: 'exception',
      timeUnixNano: nanos(BASE_MS),
      attributes: toKeyValues({ 'exception.message': 'no', tries: 3 }),
    };
    const link = { traceId: trace_id, spanId: spanId(9), attributes: toKeyValues({ weight: 1.5 }) };
    const startTimeUnixNano = String(BigInt(nanos(BASE_MS)) + 123n);
    await send([
      span(trace_id, {
        attributes,
        events: [event],
        links: [link],
        droppedAttributesCount: 7,
        status: { code: 2 },
        startTimeUnixNano,
      }),
    ]);
    const detail = await call(api.getSpan, { trace_id, span_id: spanId(1) });
    expect(detail.attributes).toEqual({ ...attributes, long: '9007199254740993' });
    expect(detail).toMatchObject({
      start_time: new Date(BASE_MS).toISOString().replace('Z', '000123Z'),
      resource: { 'service.name': 'test' },
      events: [{ name: 'exception', attributes: { tries: 3 } }],
      links: [{ span_id: spanId(9), attributes: { weight: 1.5 } }],
      errors: [{ message: 'no' }],
      dropped_attributes_count: 7,
    });
  });

  test('has the messages of its log records, and its other logs', async () => {
    const trace_id = newTraceId();
    const record = { traceId: trace_id, spanId: spanId(1), timeUnixNano: nanos(BASE_MS) };
    const logRecords = [
      { ...record, eventName: 'gen_ai.user.message', body: toAnyValue({ content: 'Hello' }) },
      { ...record, severityText: 'WARN', body: toAnyValue('slow') },
    ];
    await sendLogs({ resourceLogs: [{ scopeLogs: [{ logRecords }] }] });
    await send([span(trace_id, { attributes: chat(1, 1, { 'gen_ai.request.temperature': 0.2 }) })]);
    const detail = await call(api.getSpan, { trace_id, span_id: spanId(1) });
    expect(detail.input_messages).toEqual(JSON.parse(said('user', 'Hello')));
    expect(detail.input).toContain('Hello');
    expect(detail.model_parameters).toMatchObject({ temperature: 0.2 });
    expect(detail.logs).toMatchObject([{ is_genai: true }, { severity_text: 'WARN', body: 'slow' }]);
  });

  test('is read with the attribute mappings of the configuration', async () => {
    const trace_id = newTraceId();
    await send([span(trace_id, { attributes: chat(1, 1, { 'my.question': 'Why?' }) })]);
    expect((await call(api.getSpan, { trace_id, span_id: spanId(1) })).input_messages).toEqual(
      JSON.parse(said('user', 'Why?')),
    );
  });
});

test('the graph joins repeated steps, fans out to parallel ones and adds up to the trace', async () => {
  const trace_id = newTraceId();
  await send([
    span(trace_id, { id: 1, ms: 900, attributes: agent('helper') }),
    span(trace_id, { id: 2, parent: 1, name: 'think', attributes: chat(1000, 0) }),
    span(trace_id, { id: 3, parent: 2, name: 'POST', at: 1, ms: 90 }),
    span(trace_id, { id: 4, parent: 1, at: 200, attributes: tool('search') }),
    span(trace_id, { id: 5, parent: 1, at: 210, attributes: tool('fetch'), status: { code: 2 } }),
    span(trace_id, { id: 6, parent: 1, at: 400, name: 'think', attributes: chat(3000, 0) }),
  ]);
  const { nodes, edges } = await call(api.getTraceGraph, { trace_id });
  expect(nodes.map((node) => [node.name, node.count, node.status, node.cost_usd])).toEqual([
    ['helper', 1, 'ok', null],
    ['think', 2, 'ok', 0.01],
    ['search', 1, 'ok', null],
    ['fetch', 1, 'error', null],
  ]);
  const name = (id: string) => nodes.find((node) => node.id === id)?.name;
  expect(edges.map((edge) => `${name(edge.from)} ${edge.kind} ${name(edge.to)}`)).toEqual([
    'helper child think',
    'think next search',
    'think next fetch',
    'search next think',
    'fetch next think',
  ]);
});

test('a diff aligns the steps, and shows where the paths part and what changed', async () => {
  const [a, b] = [newTraceId(), newTraceId()];
  const run = (traceId: string, system: string, toolName: string, model: string, answer: string, tokens: number) => [
    span(traceId, { id: 1, ms: tokens, attributes: agent('helper') }),
    span(traceId, {
      id: 2,
      parent: 1,
      attributes: chat(100, 0, { 'gen_ai.system_instructions': system, 'gen_ai.input.messages': said('user', 'Hi') }),
    }),
    span(traceId, { id: 3, parent: 1, at: 100, attributes: tool(toolName) }),
    span(traceId, {
      id: 4,
      parent: 1,
      at: 200,
      attributes: tool('clock', { 'gen_ai.tool.call.result': 'noon', 'gen_ai.tool.call.id': traceId }),
    }),
    span(traceId, {
      id: 5,
      parent: 1,
      at: 300,
      name: `chat ${model}`,
      attributes: chat(tokens, 0, {
        'gen_ai.request.model': model,
        'gen_ai.output.messages': said('assistant', answer),
      }),
    }),
  ];
  await send([
    ...run(a, 'Be brief', 'search', 'gpt-4o', 'It is red', 1000),
    ...run(b, 'Be kind', 'fetch', 'gpt-4o-mini', 'It is blue', 2000),
  ]);
  const diff = await call(api.diffTraces, { a, b });
  expect(diff.steps.map((step) => [step.change, ...step.changed_fields])).toEqual([
    ['same'],
    ['changed', 'input'],
    ['removed'],
    ['added'],
    ['same'],
    ['changed', 'model', 'output'],
  ]);
  expect(diff).toMatchObject({
    diverges_at: 2,
    truncated: false,
    delta: { duration_ms: 1000, input_tokens: 1000, cost_usd: -0.0022 },
  });
  expect(diff.steps[1]?.input_diff?.filter((piece) => piece.change !== 'same').map((piece) => piece.text)).toEqual([
    'brief',
    'kind',
  ]);
  expect(diff.steps[5]?.output_diff).toEqual([
    { change: 'same', text: 'assistant: It is ' },
    { change: 'removed', text: 'red' },
    { change: 'added', text: 'blue' },
  ]);
});
