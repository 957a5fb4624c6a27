import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { apiClient } from '../services/api-client.ts';
import * as api from '../services/contracts.ts';
import { type MockProvider, startProvider } from '../services/providers/index.ts';
import { engineOf } from '../services/safety.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { chat, newTraceId, span, spanId } from '../services/spans.ts';

const KEY = 'provider-key-0123456789';
const MODELS = {
  openai: 'gpt-4o',
  anthropic: 'claude-sonnet-4-5',
  google: 'gemini-2.5-flash',
  'openai-compatible': 'own-model',
};
const WEATHER = {
  type: 'function',
  function: {
    name: 'weather',
    description: 'Looks outside',
    parameters: { type: 'object', properties: { city: { type: 'string' } } },
  },
};

let provider: MockProvider;
let server: Spanhouse;
const shop = apiClient(() => server, 'shop');

beforeAll(async () => {
  provider = await startProvider();
  const connections = Object.fromEntries(
    Object.keys(MODELS).map((kind) => [
      kind,
      { kind, base_url: provider.url, api_key_env: 'MOCK_KEY', projects: ['shop', 'private'] },
    ]),
  );
  server = await startSpanhouse({
    env: { MOCK_KEY: KEY, OPENAI_API_KEY: '', ANTHROPIC_API_KEY: '', GEMINI_API_KEY: '' },
    config: { connections, projects: { private: { store_content: false } } },
  });
});
afterAll(() => Promise.all([server?.stop(), provider?.stop()]));

async function streamed(body: object) {
  const text = await (await shop.request(api.createRun, {}, { ...body, stream: true })).text();
  return [...text.matchAll(/^event: (\w+)\ndata: (.*)$/gm)].map(([, name, data]) => ({ name, ...JSON.parse(data!) }));
}
const storedSpan = ({ trace_id, span_id }) => shop.call(api.getSpan, { trace_id, span_id });

describe.each(Object.entries(MODELS))('a run through %s', (connection, model) => {
  const body = { connection, model, content: 'Weather in {{city}}?', variables: { city: 'Oslo' } };

  test('answers, and is stored as a trace with the same usage and cost', async () => {
    provider.script(() => ({ text: 'Cold', usage: { input: 1200, output: 30, cacheRead: 1000 } }));
    const run = await shop.call(api.createRun, {}, body);
    expect(provider.requests).toMatchObject([{ key: KEY, model, text: 'Weather in Oslo?' }]);
    const usage = { input_tokens: 1200, output_tokens: 30, cache_read_tokens: 1000 };
    expect(run).toMatchObject({ output: 'Cold', finish_reason: 'stop', ...usage, warnings: [] });
    expect(run.cost_usd === null).toBe(model === 'own-model');
    expect(await storedSpan(run)).toMatchObject({
      ...usage,
      cost_usd: run.cost_usd,
      environment: 'spanhouse',
      output_messages: [{ parts: [{ type: 'text', content: 'Cold' }] }],
    });
  });

  test('streams text and tool calls', async () => {
    provider.script(() => ({
      text: 'Let me look outside.',
      toolCalls: [{ name: 'weather', arguments: { city: 'Oslo' } }],
    }));
    const events = await streamed({ ...body, config: { tools: [WEATHER] } });
    const called = { function: { name: 'weather', arguments: '{"city":"Oslo"}' } };
    expect(provider.requests[0]!.isStream).toBe(true);
    expect(events.map((event) => event.text ?? '').join('')).toBe('Let me look outside.');
    expect(events.slice(-2)).toMatchObject([
      { name: 'delta', tool_call: called },
      { name: 'done', trace_id: events[0].trace_id, tool_calls: [called], ttft_ms: expect.any(Number) },
    ]);
  });

  test("fails in the provider's words, without the key, and is stored as an error", async () => {
    provider.script(() => ({ status: 401, error: `Incorrect API key provided: ${KEY}` }));
    const refusal = await shop.refusal(api.createRun, {}, body);
    expect(refusal).toContain(`502 the connection ${connection} answered 401: Incorrect API key provided`);
    const events = await streamed(body);
    expect(events.map(({ name }) => name)).toEqual(['start', 'error']);
    const trace = await shop.call(api.getTrace, { trace_id: events[0].trace_id });
    expect(trace.status).toBe('error');
    expect(refusal + JSON.stringify([events, trace]) + server.log()).not.toContain(KEY);
  });
});

describe('a run', () => {
  const openai = { connection: 'openai', model: 'gpt-4o' };

  test("of a stored version takes its configuration, and stays out of the version's figures", async () => {
    provider.script(() => 'Hello');
    const config = { model: 'gpt-4o', temperature: 0.5, seed: 7, own_key: 1 };
    await shop.call(api.savePrompt, {}, { name: 'greet', content: 'Greet', config, labels: ['production'] });
    const run = await shop.call(
      api.createRun,
      {},
      { connection: 'openai', prompt: { name: 'greet' }, config: { temperature: 0 } },
    );
    expect(provider.requests[0]!.body).toEqual({
      model: 'gpt-4o',
      messages: [{ role: 'user', content: 'Greet' }],
      temperature: 0,
      seed: 7,
    });
    expect(await storedSpan(run)).toMatchObject({ prompt_name: 'greet', prompt_version: '1' });
    expect((await shop.call(api.getPromptStats, { name: 'greet' })).data).toEqual([]);
    const history = await shop.call(api.listTraces, { environment: 'spanhouse', tag: 'playground', limit: 1 });
    expect(history.data).toMatchObject([{ trace_id: run.trace_id }]);
  });

  test('that is not valid calls no provider', async () => {
    provider.script(() => '');
    const refusal = (body: object, client = shop) => client.refusal(api.createRun, {}, body);
    expect(await refusal({ ...openai, content: '{{city}}', stream: true })).toBe('400 missing variable: city');
    expect(await refusal(openai)).toMatch(/^400 .*prompt or content/);
    expect(await refusal({ connection: 'openai', content: 'Hi' })).toMatch(/^400 name a model/);
    expect(await refusal({ ...openai, content: 'Hi', connection: 'nowhere' })).toMatch(/^400 .*nowhere/);
    expect(
      await refusal(
        { ...openai, content: 'Hi' },
        apiClient(() => server, 'other'),
      ),
    ).toMatch(/^(400|501) .*connection/);
    expect(provider.requests).toEqual([]);
  });

  test('whose caller leaves is cancelled, and stored as such', async () => {
    provider.script(() => ({ text: 'Once upon a time', fault: 'stall' }));
    const response = await shop.request(api.createRun, {}, { ...openai, content: 'A story', stream: true });
    let text = '';
    for await (const chunk of response.body!) {
      text += Buffer.from(chunk);
      if (text.includes('delta')) break;
    }
    const stored = `SELECT status_message FROM spans WHERE trace_id = '${/[\da-f]{32}/.exec(text)}'`;
    await expect.poll(() => shop.sql(stored)).toEqual([{ status_message: 'cancelled' }]);
    expect(await server.metric('spanhouse_llm_in_flight')).toBe(0);
  });

  test('leaves no content in a project that keeps none', async () => {
    provider.script(() => 'The answer');
    const client = apiClient(() => server, 'private');
    const { output, trace_id, span_id } = await client.call(api.createRun, {}, { ...openai, content: 'The question' });
    expect(output).toBe('The answer');
    expect(JSON.stringify(await client.call(api.getSpan, { trace_id, span_id }))).not.toMatch(/The (answer|question)/);
    expect(await client.refusal(api.getTracedCall, { trace_id, span_id })).toMatch(/^400 .*no input messages/);
  });
});

describe('a traced call that is opened and run again', () => {
  async function rerun(ids: { trace_id: string; span_id: string }, connection: string) {
    const { content, config, variables } = await shop.call(api.getTracedCall, ids);
    await shop.call(api.createRun, {}, { connection, content, config, variables });
    return provider.requests.at(-1)!.body;
  }

  test.each([
    ['openai', { reasoning_effort: 'low', tool_choice: 'required' }, 'gpt-5'],
    ['anthropic', { thinking_budget: 2000, max_tokens: 4000, stop: ['END'] }, MODELS.anthropic],
    ['google', { thinking_budget: 0, temperature: 0, top_k: 3 }, MODELS.google],
  ])('sends %s the same request', async (connection, settings, model) => {
    provider.script(() => '{}');
    const call = { id: 'call_1', function: { name: 'weather', arguments: '{"city":"Oslo"}' } };
    const content = [
      { role: 'system', content: 'Be brief' },
      { role: 'user', content: '{{question}}' },
      { role: 'assistant', tool_calls: [call] },
      { role: 'tool', tool_call_id: 'call_1', content: 'Cold' },
    ];
    const response_format = {
      type: 'json_schema',
      json_schema: { name: 'reply', schema: WEATHER.function.parameters, strict: true },
    };
    const config = { ...settings, tools: [WEATHER], response_format };
    const variables = { question: 'What do {{a}}, {{ a }} and {{ b }} mean?' };
    const { trace_id, span_id } = await shop.call(api.createRun, {}, { connection, model, content, config, variables });
    expect(await rerun({ trace_id, span_id }, connection)).toEqual(provider.requests[0]!.body);
  });

  test('sends no parameter that was not set', async () => {
    provider.script(() => 'Hello');
    const trace_id = newTraceId();
    const messages = [{ role: 'user', content: 'Hi' }];
    await shop.send([
      span(trace_id, { attributes: chat(1, 1, { 'gen_ai.input.messages': JSON.stringify(messages) }) }),
    ]);
    expect(await rerun({ trace_id, span_id: spanId(1) }, 'openai')).toEqual({ model: 'gpt-4o', messages });
  });
});

test('beside its own ClickHouse and with no second store, a deployment names the flag and still runs models', async () => {
  const { adminUrl } = await engineOf(server);
  const config = { connections: { only: { kind: 'openai-compatible', base_url: provider.url } } };
  const bare = await startSpanhouse({ args: ['--clickhouse-url', adminUrl], config });
  onTestFinished(async () => void (await bare.stop()));
  const client = apiClient(() => bare, 'shop');
  provider.script(() => 'Hello');
  expect(await client.refusal(api.listPrompts)).toMatch(/^501 .*--postgres-url/);
  expect(await client.call(api.createRun, {}, { connection: 'only', model: 'm', content: 'Hi' })).toMatchObject({
    output: 'Hello',
  });
  expect(existsSync(join(bare.dataDir, 'state.sqlite'))).toBe(false);
});
