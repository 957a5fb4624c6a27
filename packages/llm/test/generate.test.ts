import { describe, expect, test, vi } from 'vitest';
import { requestBodyOf } from '../src/index.ts';
import { callOf, connect, failureOf, KEY, KINDS, MODELS, mock, SCHEMA, TOOLS, useMock } from './support.ts';

useMock();

const FORMATS = { openai: 'openai', anthropic: 'anthropic', google: 'gemini', 'openai-compatible': 'openai' };
const JSON_FORMAT = { type: 'json_schema', json_schema: { name: 'place', schema: SCHEMA } };

describe.each(KINDS.flatMap((kind) => [false, true].map((isStream) => ({ kind, isStream }))))(
  '$kind, streamed: $isStream',
  ({ kind, isStream }) => {
    async function run(options = {}) {
      const deltas = [];
      const result = await connect(kind).run({
        ...options,
        ...(isStream && { onDelta: (delta) => deltas.push(delta) }),
      });
      const { stream, stream_options, ...sent } = mock.requests.at(-1).body;
      return { ...result, deltas, sent };
    }

    test('gives text, reasoning, usage and times', async () => {
      const usage = { input: 100, output: 30, cacheRead: 60, cacheWrite: 15, reasoning: 20 };
      mock.script(() => ({ text: 'Grüße 👋 there', reasoning: 'Be kind', usage, model: 'snapshot' }));
      const before = Date.now();
      const result = await run();
      expect(result).toMatchObject({
        message: { role: 'assistant', content: 'Grüße 👋 there' },
        reasoning: kind === 'openai' ? null : 'Be kind',
        finishReason: 'stop',
        responseModel: 'snapshot',
        responseId: 'reply-1',
        warnings: [],
        firstTokenMs: isStream ? expect.any(Number) : null,
      });
      expect(result.usage).toEqual({
        inputTokens: 100,
        outputTokens: 30,
        cacheReadTokens: 60,
        cacheWriteTokens: kind === 'anthropic' ? 15 : null,
        reasoningTokens: kind === 'anthropic' ? null : 20,
      });
      expect(result.startedAt).toBeGreaterThanOrEqual(before);
      expect(result.durationMs).toBeGreaterThan(result.firstTokenMs ?? 0);
      const textsOf = (type) => result.deltas.filter((delta) => delta.type === type).map((delta) => delta.text);
      expect(textsOf('text')).toEqual(isStream ? ['Grüße ', '👋 ', 'there'] : []);
      expect(textsOf('reasoning')).toEqual(isStream && kind !== 'openai' ? ['Be ', 'kind'] : []);
      expect(mock.requests).toMatchObject([{ isStream, key: KEY, model: MODELS[kind] }]);
    });

    test('tells a count of zero from one that was not reported', async () => {
      mock.script(() => ({ usage: { input: 7, output: 0, cacheRead: 0 } }));
      expect(Object.values((await run()).usage)).toEqual([7, 0, 0, null, null]);
      mock.script(() => ({ text: 'a' }));
      expect(Object.values((await run()).usage)).toEqual([10, 5, null, null, null]);
      if (kind === 'anthropic') return;
      mock.script(() => ({ text: 'a', usage: null }));
      expect(Object.values((await run()).usage)).toEqual([null, null, null, null, null]);
    });

    test('gives tool calls, also of a tool that was not offered', async () => {
      const toolCalls = [
        { name: 'weather', arguments: { city: 'Oslo' } },
        { name: 'weather', arguments: { city: 7 } },
      ];
      mock.script(() => ({ toolCalls }));
      const calls = [callOf('call_1', '{"city":"Oslo"}'), callOf('call_2', '{"city":7}')];
      for (const config of [{ tools: TOOLS }, {}]) {
        const { message, finishReason, deltas } = await run({ config });
        expect(message).toEqual({ role: 'assistant', content: null, tool_calls: calls });
        expect(finishReason).toBe('tool_calls');
        expect(deltas).toEqual(isStream ? calls.map((toolCall) => ({ type: 'tool_call', toolCall })) : []);
      }
    });

    // The other replies hold arguments as an object.
    if (kind.startsWith('openai') || (kind === 'anthropic' && isStream)) {
      test('returns arguments that are not JSON as they came', async () => {
        mock.script(() => ({ toolCalls: [{ name: 'weather', arguments: '{"city": Os' }], finish: 'length' }));
        const { message } = await run({ config: { tools: TOOLS } });
        expect(message.tool_calls).toEqual([callOf('call_1', '{"city": Os')]);
      });
    }

    test.each(['length', 'content_filter'])('returns output that misses its schema, ended by %s', async (finish) => {
      mock.script(() => ({ text: 'Sure! {"ci', finish }));
      const result = await run({ config: { response_format: JSON_FORMAT } });
      expect(result).toMatchObject({ message: { content: 'Sure! {"ci' }, finishReason: finish });
    });

    test('sends nothing that was not set', async () => {
      const { sent } = await run({ config: { for_the_app: true, model: 'other' } });
      const keys = { anthropic: ['max_tokens', 'messages', 'model'], google: ['contents'] }[kind];
      expect(Object.keys(sent).sort()).toEqual(keys ?? ['messages', 'model']);
      expect(mock.requests[0].model).toBe(MODELS[kind]);
    });

    // The SDK writes the settings for OpenAI and Anthropic, so each side checks the other.
    test.each([
      { temperature: 0, stop: ['END'], tools: TOOLS, response_format: JSON_FORMAT },
      { top_p: 0.5, tools: TOOLS, tool_choice: 'required' },
      { tools: TOOLS, tool_choice: 'none' },
      { tools: TOOLS, tool_choice: { type: 'function', function: { name: 'weather' } } },
      { tools: [{ type: 'function', function: { name: 'now', strict: true } }], tool_choice: 'auto' },
      { reasoning_effort: 'low' },
      { thinking_budget: 1024 },
      { thinking_budget: 0 },
    ])('sends what requestBodyOf gives for %j', async (settings) => {
      const config = { max_tokens: 2000, ...settings };
      const messages = [
        { role: 'developer', content: 'Be brief' },
        { role: 'user', content: 'Oslo?', name: 'ann' },
        { role: 'assistant', content: null, tool_calls: [callOf('a', '{"city":"Oslo"}')] },
        { role: 'tool', tool_call_id: 'a', content: 'rain' },
      ];
      const { sent } = await run({ messages, config });
      expect(sent).toEqual(requestBodyOf(FORMATS[kind], messages, { ...config, model: MODELS[kind] }));
    });
  },
);

test.each([
  ['openai', 'gpt-5', { temperature: 0.2, top_k: 3, thinking_budget: 9 }, ['thinking_budget', 'top_k', 'temperature']],
  ['anthropic', 'claude-sonnet-4-5', { seed: 1, response_format: { type: 'json_object' } }, ['seed', 'JSON']],
  ['anthropic', 'claude-sonnet-4-5', { temperature: 0.2, thinking_budget: 1024 }, ['temperature']],
  ['google', 'gemini-3-pro', { thinking_budget: 128, reasoning_effort: 'low' }, ['reasoning_effort']],
  ['openai-compatible', 'llama', { thinking_budget: 9, top_k: 3 }, ['thinking_budget']],
])('%s warns of what %s is not sent, and prints nothing', async (kind, model, config, dropped) => {
  const printers = ['log', 'info', 'warn', 'error'].map((name) => vi.spyOn(console, name));
  const { warnings } = await connect(kind).run({ model, config });
  expect(warnings).toEqual(dropped.map((name) => expect.stringContaining(name)));
  for (const name of dropped) expect(mock.requests[0].body).not.toHaveProperty(name);
  for (const printer of printers) expect(printer).not.toHaveBeenCalled();
});

test("OpenAI's reasoning models get their own name for max_tokens", async () => {
  await connect('openai').run({ model: 'o3', config: { max_tokens: 9 } });
  const body = requestBodyOf('openai', [{ role: 'user', content: 'Hi' }], { model: 'o3', max_tokens: 9 });
  expect(body).toEqual({ model: 'o3', messages: [{ role: 'user', content: 'Hi' }], max_completion_tokens: 9 });
  expect(mock.requests[0].body).toEqual(body);
});

test('an older Claude answers a response format through a tool', async () => {
  mock.script(({ body }) => ({ toolCalls: [{ name: body.tools[0].name, arguments: { city: 'Oslo' } }] }));
  const result = await connect('anthropic').run({ model: 'claude-3-haiku', config: { response_format: JSON_FORMAT } });
  expect(result).toMatchObject({ message: { content: '{"city":"Oslo"}' }, finishReason: 'stop' });
});

test('reasoning that a compatible server counts apart is added to the output', async () => {
  const counts = { prompt_tokens: 10, completion_tokens: 5, total_tokens: 35 };
  const usage = { ...counts, completion_tokens_details: { reasoning_tokens: 20 } };
  mock.script(() => ({ body: { choices: [{ message: { content: 'a' }, finish_reason: 'stop' }], usage } }));
  expect((await connect('openai-compatible').run()).usage).toMatchObject({ outputTokens: 25, reasoningTokens: 20 });
});

test.each(KINDS)("%s is given an image's address, which is not fetched", async (kind) => {
  const spy = vi.fn(fetch);
  const url = `${mock.url}/cat.png`;
  const messages = [{ role: 'user', content: [{ type: 'image_url', image_url: { url } }] }];
  await connect(kind, {}, { fetch: spy }).run({ messages });
  expect(spy).toHaveBeenCalledOnce();
  expect(JSON.stringify(mock.requests[0].body)).toContain(url);
});

test("a Gemini model's name cannot change the path", async () => {
  for (const model of ['../files', 'models/../x', 'a?b', 'a#', 'a%2Fb']) {
    expect(await failureOf(connect('google').run({ model }))).toMatchObject({ code: 'bad_request' });
  }
  await connect('google').run({ model: 'models/gemini-2.5-pro' });
  expect(mock.requests.map(({ path }) => path)).toEqual(['/v1/models/gemini-2.5-pro:generateContent']);
});

test.each(['openai', 'anthropic'])('%s: an unknown reasoning_effort is refused by name', async (kind) => {
  const error = await failureOf(connect(kind).run({ config: { reasoning_effort: 'huge' } }));
  expect(error).toMatchObject({ isPermanent: true, message: expect.stringMatching(/effort.*"low"/i) });
  expect(mock.requests).toEqual([]);
});
