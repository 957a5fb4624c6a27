// What a call costs, how the API explains that, and how one model is one row.
import { modelFamily } from '@spanhouse/model';
import * as fc from 'fast-check';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { FAMILIES } from '../../packages/model/test/families.ts';
import { apiClient } from '../services/api-client.ts';
import * as api from '../services/contracts.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { newTraceId, span, spanId } from '../services/spans.ts';

const CONFIGURED = { model: 'acme-voice', input_per_million: 1, output_per_million: 2, input_audio_per_million: 10 };

let server: Spanhouse;
beforeAll(async () => {
  server = await startSpanhouse({
    config: {
      scopes: { 'acme.raw': { input_excludes_cache: true } },
      projects: {
        own: { prices: [CONFIGURED] },
        scoped: { scopes: { 'acme.twin': { ignore_usage: true } } },
        withheld: { store_content: false },
      },
    },
  });
});
afterAll(() => server?.stop());

const call = (model: string, usage = {}, more = {}) => ({
  'gen_ai.operation.name': 'chat',
  'gen_ai.request.model': model,
  ...Object.fromEntries(
    Object.entries({ input_tokens: 1000, output_tokens: 100, ...usage }).map(([name, n]) => [
      `gen_ai.usage.${name}`,
      n,
    ]),
  ),
  ...more,
});

function project(name: string) {
  const client = apiClient(() => server, name);
  const sendOne = async (attributes, origin?) => {
    const trace_id = newTraceId();
    await client.send([span(trace_id, { attributes })], origin);
    return client.call(api.getSpan, { trace_id, span_id: spanId(1) });
  };
  return { ...client, sendOne };
}
const linesOf = ({ cost_breakdown }) =>
  cost_breakdown.lines.map((line) => [line.unit, line.quantity, line.rate_usd, line.cost_usd, line.rate_is_known]);

it('shows how a cost adds up, also where the response that gave its counts is not stored', async () => {
  const usage = {
    input_tokens: 100,
    output_tokens: 100,
    cache_creation_input_tokens: 900,
    cache_creation: { ephemeral_1h_input_tokens: 600 },
    server_tool_use: { web_search_requests: 2 },
    service_tier: 'batch',
  };
  const response = JSON.stringify({ type: 'message', model: 'claude-sonnet-4-6', usage });
  const shown = await project('withheld').sendOne({ 'openinference.span.kind': 'LLM', 'output.value': response });
  expect(shown).toMatchObject({ output: null, cost_usd: 0.0232625, cost_is_partial: false });
  expect(shown.cost_breakdown).toMatchObject({ service_tier: 'batch', usage_details: { web_searches: 2 } });
  expect(linesOf(shown)).toEqual([
    ['input', 100, 1.5, 0.00015, true],
    ['cache_write', 300, 1.875, 0.0005625, true],
    ['cache_write_1h', 600, 3, 0.0018, true],
    ['output', 100, 7.5, 0.00075, true],
    ['web_searches', 2, 10, 0.02, true],
  ]);
});

it("charges for the provider's own tools in the messages, and doubts an image model with no count of images", async () => {
  const { sendOne } = project('tools');
  const output = (part) => ({ 'gen_ai.output.messages': JSON.stringify([{ role: 'assistant', parts: [part] }]) });
  const searched = await sendOne(call('gpt-4o', {}, output({ type: 'server_tool_call', name: 'web_search' })));
  const spoke = await sendOne(call('gpt-4o', {}, output({ type: 'text', content: 'server_tool_call web_search' })));
  expect([searched.cost_usd, spoke.cost_usd]).toEqual([0.0135, 0.0035]);
  expect(await sendOne(call('gemini-2.5-flash-image'))).toMatchObject({
    cost_is_partial: true,
    cost_breakdown: { lacks_modalities: true },
  });
});

it('says that a cost is partial on the span, the call and every sum over it', async () => {
  const { call: get, sendOne, sql } = project('partial');
  const ids = { 'session.id': 's', 'user.id': 'u' };
  await sendOne(call('gpt-4o', {}, ids));
  const shown = await sendOne(call('gpt-4.1-nano', { input_audio_tokens: 400, web_searches: 1 }, ids));
  expect(shown.cost_is_partial).toBe(true);
  expect(linesOf(shown).filter((line) => !line[4])).toEqual([
    ['input_audio', 400, 0.1, 0.00004, false],
    ['web_searches', 1, null, null, false],
  ]);
  expect(await sql('SELECT model FROM llm_calls WHERE $mine AND cost_is_partial')).toEqual([{ model: 'gpt-4.1-nano' }]);
  const totals = [
    await get(api.getTrace, { trace_id: shown.trace_id }),
    (await get(api.listTraces, { trace_id: shown.trace_id })).data[0],
    await get(api.getSession, { session_id: 's' }),
    await get(api.getUser, { user_id: 'u' }),
    ...(await Promise.all(api.ROW_KINDS.map(async (of) => (await get(api.getAnalytics, { of })).data[0]))),
  ];
  expect(totals.map((total) => total?.partial_calls)).toEqual(totals.map(() => 1));
});

it('prices a call that two libraries saw by the one that knows its tier', async () => {
  const { call: get, send } = project('twice');
  const trace_id = newTraceId();
  const inner = call('gpt-5', {}, { 'openai.response.service_tier': 'flex' });
  await send([span(trace_id, { attributes: call('gpt-5') }), span(trace_id, { id: 2, parent: 1, attributes: inner })]);
  expect(await get(api.getTrace, { trace_id })).toMatchObject({ llm_calls: 1, cost_usd: 0.001125 });
});

it('takes every rate from the configuration and the API, and explains an old call by its old rates', async () => {
  const { call: get, sendOne, refusal } = project('own');
  const voice = call('acme-voice', { input_audio_tokens: 400 }, { 'openai.response.service_tier': 'flex' });
  const before = await sendOne(voice);
  expect(before).toMatchObject({ cost_usd: 0.0048, cost_is_partial: true, cost_breakdown: { tier_is_unpriced: true } });

  const price = { ...CONFIGURED, input_audio_per_million: 20, flex_multiplier: 0.5 };
  await get(api.putPricing, {}, { ...price, audio_per_hour: null });
  const unset = { provider: null, cache_read_per_million: null, cache_write_per_million: null };
  expect(await get(api.getPricing)).toEqual({
    data: [{ ...price, ...unset }],
    configured: [{ ...CONFIGURED, ...unset }],
    unpriced_models: [],
  });
  expect(await sendOne(voice)).toMatchObject({ cost_usd: 0.0044, cost_source: 'override', cost_is_partial: false });
  expect(await get(api.getSpan, { trace_id: before.trace_id, span_id: before.span_id })).toEqual(before);
  expect(await refusal(api.putPricing, {}, { ...price, flex_multiplier: -1 })).toMatch(/^400 flex_multiplier/);
  expect((await project('other').sendOne(voice)).cost_usd).toBeNull();
});

it("follows the configuration on a scope's usage, and marks a guess where it has none", async () => {
  const cached = call('claude-sonnet-4-6', { 'cache_read.input_tokens': 200 });
  const { sendOne, sql } = project('scoped');
  for (const scope of ['acme.raw', 'acme.twin', 'acme.unknown']) await sendOne(cached, { scope });
  const calls = 'SELECT input_tokens, input_is_guess FROM llm_calls WHERE $mine ORDER BY input_tokens';
  expect(await sql(calls)).toEqual([
    { input_tokens: 1000, input_is_guess: true },
    { input_tokens: 1200, input_is_guess: false },
  ]);
  expect(await sql('SELECT scope_name FROM spans WHERE $mine AND input_is_guess')).toEqual([
    { scope_name: 'acme.unknown' },
  ]);
  expect((await project('other').sendOne(cached, { scope: 'acme.twin' })).input_tokens).toBe(1000);
});

it('groups and filters by family', async () => {
  const { call: get, send } = project('families');
  const [model_family, names] = Object.entries(FAMILIES)[0]!;
  const ids = { 'session.id': 's', 'user.id': 'u' };
  await send([...names, 'gpt-4o'].map((name) => span(newTraceId(), { attributes: call(name, {}, ids) })));
  const counts = [
    [model_family, names.length],
    ['gpt-4o', 1],
  ];
  for (const of of ['llm_calls', 'spans']) {
    const { data } = await get(api.getAnalytics, { of, group_by: 'model_family' });
    expect(data.map((row) => [row.group.model_family, row.count])).toEqual(counts);
  }
  expect((await get(api.getFacets)).data.model_family?.map(({ value, count }) => [value, count])).toEqual(counts);
  const user = await get(api.getUser, { user_id: 'u' });
  expect(user.model_families.map((row) => [row.model_family, row.llm_calls])).toEqual(counts);
  expect((await get(api.listTraces, { model_family })).data.flatMap(({ models }) => models).sort()).toEqual(
    names.toSorted(),
  );
  expect((await get(api.listSpans, { model_family })).data).toHaveLength(names.length);
  expect((await get(api.listUsers, { model_family })).data).toMatchObject([{ trace_count: names.length }]);
});

it('finds the same family in SQL as in the program, for any name', async () => {
  const known = Object.entries(FAMILIES).flat(2);
  const pieces = [...new Set(known.flatMap((name) => name.split(/(?=[-./:@[])/))), '\n', 'É', '😀', '\\1', '$1'];
  const made = fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 5 }).map((parts) => parts.join(''));
  const names = [...new Set([...known, ...(await fc.sample(made, { seed: 1, numRuns: 1500 }))])];
  const { send, sql } = project('names');
  await send(names.map((name) => span(newTraceId(), { attributes: call(name) })));
  const expected = Object.fromEntries(names.map((name) => [name, modelFamily(name)]));
  for (const columns of [
    'model, model_family FROM spans',
    'model, model_family FROM llm_calls',
    'models[1] AS model, model_families[1] AS model_family FROM traces',
  ]) {
    const rows = await sql(`SELECT ${columns} WHERE $mine`);
    expect(Object.fromEntries(rows.map((row) => [row.model, row.model_family ?? '']))).toEqual(expected);
  }
});
