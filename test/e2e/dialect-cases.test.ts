// Inputs that similar systems are known to miscount or to show wrongly.
import { type OtlpLogRecord, toAnyValue, toKeyValues } from '@spanhouse/otlp';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { BASE_MS, chat, nanos, newTraceId, type SpanSketch, span, spanId, traceRequest } from '../services/spans.ts';

let server: Spanhouse;
beforeAll(async () => {
  server = await startSpanhouse({
    config: { mappings: { model: 'app.engine', input_tokens: ['app.in'], input: 'app.question' } },
  });
});
afterAll(() => server?.stop());

/** Sends a trace, one request for each span. */
async function send(sketches: SpanSketch[], traceId = newTraceId()): Promise<string> {
  for (const sketch of sketches) await server.send(traceRequest([span(traceId, sketch)]));
  return traceId;
}
const siblings = (list: object[]) => list.map((attributes, index) => ({ id: index + 1, attributes }) as SpanSketch);
const rows = (view: string, traceId: string) =>
  server.sql(
    `SELECT * FROM ${view} WHERE trace_id = '${traceId}' ORDER BY ${view === 'traces' ? 'trace_id' : 'span_id'}`,
  );
const detail = (traceId: string) => server.api(`/traces/${traceId}/spans/${spanId(1)}`);
const detailOf = async (attributes, rest = {}) => detail(await send([{ attributes, ...rest }]));
const costs = async (list: object[]) =>
  (await rows('llm_calls', await send(siblings(list)))).map((call) => call.cost_usd && Number(call.cost_usd));

const model = (name: string, input: number, more = {}) => ({
  'gen_ai.operation.name': 'chat',
  'gen_ai.request.model': name,
  'gen_ai.usage.input_tokens': input,
  ...more,
});
const usage = (names: string[], count: number) =>
  Object.fromEntries(names.map((name) => [`gen_ai.usage.${name}`, count]));
const text = (role: string, content: string) => ({ role, parts: [{ type: 'text', content }] });
const CHAT = { 'gen_ai.operation.name': 'chat' };

describe('tokens and cost', () => {
  it.each([
    [
      'cache_read_tokens',
      'cache_read.input_tokens cache_read_input_tokens cached_input_tokens input_cached_tokens prompt_tokens_details.cached_tokens cache_read_tokens details.cache_read_tokens details.cache_read_input_tokens',
    ],
    [
      'cache_write_tokens',
      'cache_creation.input_tokens cache_write.input_tokens cache_creation_input_tokens cache_write_input_tokens cache_write_tokens prompt_tokens_details.cache_creation_tokens details.cache_write_tokens details.cache_creation_input_tokens',
    ],
    [
      'reasoning_tokens',
      'reasoning.output_tokens reasoning_tokens completion_tokens_details.reasoning_tokens details.reasoning_tokens details.thoughts_tokens experimental.reasoning_tokens',
    ],
  ])('takes one value for %s from any spelling, or from all at once', async (column, spellings) => {
    const names = spellings.split(' ');
    const sets = [...names.map((name) => [name]), names];
    const stored = await rows('spans', await send(siblings(sets.map((set) => chat(100, 50, usage(set, 20))))));
    expect(stored).toMatchObject(sets.map(() => ({ input_tokens: 100, output_tokens: 50, [column]: 20 })));
  });

  it('includes a cache write in the input, whether or not the emitter did', async () => {
    const written = { 'gen_ai.provider.name': 'anthropic', ...usage(['cache_creation.input_tokens'], 90) };
    const traceId = await send(siblings([10, 100].map((input) => model('claude-sonnet-4-6', input, written))));
    expect(await rows('spans', traceId)).toMatchObject([{ input_tokens: 100 }, { input_tokens: 100 }]);
  });

  it('prices fresh, read and written tokens at their own rates', async () => {
    const cached = { ...usage(['cache_read.input_tokens'], 20), ...usage(['cache_creation.input_tokens'], 30) };
    const [cost] = await costs([model('claude-sonnet-4-6', 100, cached)]);
    expect(cost).toBeCloseTo((50 * 3 + 20 * 0.3 + 30 * 3.75) / 1e6, 12);
  });

  it.each(['012', '021', '102', '120', '201', '210'])(
    "does not add an agent's usage to its calls', in order %s",
    async (order) => {
      const sketches = [
        { id: 1, attributes: { 'gen_ai.operation.name': 'invoke_agent', 'gen_ai.usage.input_tokens': 30 } },
        { id: 2, parent: 1, attributes: chat(10, 0) },
        { id: 3, parent: 1, attributes: chat(20, 0) },
      ];
      const traceId = await send([...order].map((index) => sketches[Number(index)]!));
      expect(await rows('traces', traceId)).toMatchObject([{ input_tokens: 30, llm_calls: 2 }]);
    },
  );

  it('stores a model span and its model child, and counts one call', async () => {
    const child = { id: 2, parent: 1, attributes: chat(100, 0, usage(['cache_read.input_tokens'], 80)) };
    const traceId = await send([{ attributes: chat(100, 0) }, child]);
    expect(await rows('spans', traceId)).toHaveLength(2);
    const [call, ...others] = await rows('llm_calls', traceId);
    expect([call.input_tokens, call.cache_read_tokens, others]).toEqual([100, 80, []]);
    expect(Number(call.cost_usd)).toBeCloseTo((20 * 2.5 + 80 * 1.25) / 1e6, 12);
  });

  it('prices gateway and regional names, and leaves an opaque profile unpriced until the user prices it', async () => {
    const arn = 'arn:aws:bedrock:eu-west-1:123456789012:application-inference-profile/x1y2z3';
    const calls = ['openai/gpt-4o', 'eu.anthropic.claude-sonnet-4-6', arn].map((name) => model(name, 100_000));
    expect(await costs(calls)).toEqual([0.25, 0.33, null]);
    expect(await rows('traces', await send(siblings(calls)))).toMatchObject([{ llm_calls: 3, unpriced_calls: 1 }]);

    await server.api('/pricing', { model: arn, input_per_million: 7, output_per_million: 9 }, 'PUT');
    await expect.poll(() => costs([model(arn, 100_000)])).toEqual([0.7]);
  });

  it('does not price a model by its prefix, and gives a dated model its own price', async () => {
    const names = ['gpt-4o-acme', 'claude-sonnet-4-6-acme', 'gemini-2.5-pro-ultra', 'gpt-4o-2024-05-13', 'gpt-4o'];
    expect(await costs(names.map((name) => model(name, 100_000)))).toEqual([null, null, null, 0.5, 0.25]);
  });

  it('moves a whole call into the long-context tier', async () => {
    expect(await costs([200_000, 200_001].map((input) => model('gemini-2.5-pro', input)))).toEqual([0.25, 0.5000025]);
  });

  it('takes a reported cost, unless it is 0 for a priced model', async () => {
    const traceId = await send(
      siblings([0, 1.5].map((cost) => model('gpt-4o', 100_000, { 'gen_ai.usage.cost': cost }))),
    );
    const stored = (await rows('spans', traceId)).map((row) => [Number(row.cost_usd), row.cost_source]);
    expect(stored).toEqual([
      [0.25, 'catalog'],
      [1.5, 'reported'],
    ]);
  });

  it("reads the user's own attribute names", async () => {
    expect(await detailOf({ 'app.engine': 'gpt-4o', 'app.in': 100_000, 'app.question': 'Hi' })).toMatchObject({
      type: 'generation',
      cost_usd: 0.25,
      input_messages: [text('user', 'Hi')],
    });
  });
});

describe('content', () => {
  const INPUT = [text('system', 'Be brief'), text('user', 'Hi')];
  const OUTPUT = [{ ...text('assistant', 'Hello'), finish_reason: 'stop' }];
  const LISTS = { 'gen_ai.input.messages': JSON.stringify(INPUT), 'gen_ai.output.messages': JSON.stringify(OUTPUT) };
  const BODIES = {
    'gen_ai.system.message': { content: 'Be brief' },
    'gen_ai.user.message': { content: 'Hi' },
    'gen_ai.choice': { index: 0, finish_reason: 'stop', message: { content: 'Hello' } },
  };
  const DETAILS = 'gen_ai.client.inference.operation.details';
  const spanEvent = (name: string, attributes) => ({
    name,
    timeUnixNano: nanos(BASE_MS),
    attributes: toKeyValues(attributes),
  });
  const eachMessage = Object.entries(BODIES).map(([eventName, body]) => ({ eventName, body: toAnyValue(body) }));
  const details = [
    {
      eventName: DETAILS,
      attributes: toKeyValues({ 'gen_ai.input.messages': INPUT, 'gen_ai.output.messages': OUTPUT }),
    },
  ];

  function sendLogs(traceId: string, records: OtlpLogRecord[]) {
    const logRecords = records.map((record) => ({
      ...record,
      traceId,
      spanId: spanId(1),
      timeUnixNano: nanos(BASE_MS),
    }));
    return server.send({ resourceLogs: [{ scopeLogs: [{ logRecords }] }] });
  }

  it.each([
    ['attributes', { attributes: { ...CHAT, ...LISTS } }, [], []],
    ['one span event', { attributes: CHAT, events: [spanEvent(DETAILS, LISTS)] }, [], []],
    [
      'a span event each',
      { attributes: CHAT, events: Object.entries(BODIES).map(([name, body]) => spanEvent(name, body)) },
      [],
      [],
    ],
    ['log records before the span', { attributes: CHAT }, eachMessage, []],
    ['log records after the span', { attributes: CHAT }, [], eachMessage],
    ['log records sent twice', { attributes: CHAT }, eachMessage, eachMessage],
    ['one log record', { attributes: CHAT }, [], details],
    [
      'all of them together',
      { attributes: { ...CHAT, ...LISTS }, events: [spanEvent(DETAILS, LISTS)] },
      eachMessage,
      details,
    ],
  ])('gives the same messages once from %s', async (_, sketch, before, after) => {
    const traceId = newTraceId();
    if (before.length > 0) await sendLogs(traceId, before);
    await send([sketch], traceId);
    if (after.length > 0) await sendLogs(traceId, after);
    const { input_messages, output_messages } = await detail(traceId);
    expect([input_messages, output_messages]).toEqual([INPUT, OUTPUT]);
    expect(await rows('spans', traceId)).toMatchObject([
      { input: expect.stringContaining('Hi'), output: expect.stringContaining('Hello') },
    ]);
  });

  it.each([
    ['parts', JSON.stringify(INPUT[0]!.parts)],
    ['structured parts', INPUT[0]!.parts],
    ['whole messages', JSON.stringify([INPUT[0]])],
    ['plain text', 'Be brief'],
  ])('makes one system message of instructions sent as %s', async (_, instructions) => {
    const attributes = {
      ...CHAT,
      'gen_ai.system_instructions': instructions,
      'gen_ai.input.messages': JSON.stringify([INPUT[1]]),
    };
    expect((await detailOf(attributes)).input_messages).toEqual(INPUT);
  });

  const indexed = (indexes: (number | string)[]) =>
    Object.fromEntries(
      indexes.flatMap((index) => [
        [`llm.input_messages.${index}.message.role`, 'user'],
        [`llm.input_messages.${index}.message.content`, `m${index}`],
      ]),
    );
  const asMessages = (indexes: (number | string)[]) => indexes.map((index) => text('user', `m${index}`));

  it('takes one whole list when two dialects each give one', async () => {
    const { input_messages } = await detailOf({ ...CHAT, ...LISTS, ...indexed([0, 1, 2]) });
    expect([INPUT, asMessages([0, 1, 2])]).toContainEqual(input_messages);
  });

  it('orders 64 messages by number, and shows what the SDK dropped', async () => {
    const indexes = Array.from({ length: 64 }, (_, index) => index);
    const attributes = { 'openinference.span.kind': 'LLM', ...indexed(indexes.map(String).sort()) };
    expect(await detailOf(attributes, { droppedAttributesCount: 7 })).toMatchObject({
      input_messages: asMessages(indexes),
      input_tokens: null,
      cost_usd: null,
      dropped_attributes_count: 7,
    });
  });

  it('stores odd dotted keys as sent', async () => {
    const indexes = [2, 4_000_000_000, '99999999999999999999999'];
    const odd = {
      'a.b': 1,
      'a.b.c': 2,
      'a..b': 3,
      'llm.input_messages.2.message.content.x': 4,
      'llm.input_messages.2.__proto__.y': 5,
    };
    const attributes = { ...indexed(indexes), ...odd };
    const stored = await detailOf(attributes);
    expect([stored.attributes, stored.input_messages]).toEqual([attributes, asMessages(indexes)]);
  });

  it('shows cut-off JSON as text', async () => {
    const cut = LISTS['gen_ai.input.messages'].slice(0, 70);
    expect(await detailOf({ ...CHAT, 'gen_ai.input.messages': cut })).toMatchObject({
      input: cut,
      input_messages: [text('user', cut)],
    });
  });

  it('masks a secret under a name that may also hold a word or a count', async () => {
    const secret = 'Zq8vT2mK4xW9bN3cR7dF5gH1jL6pS0aE';
    const kept = { 'stream.token': ' Paris', 'eos.token': 128_001, next_page_token: secret };
    const sent = { ...kept, 'github.token': secret, 'http.request.header.x-token': [secret], crm: { secret } };
    expect((await detailOf(sent)).attributes).toEqual({
      ...kept,
      'github.token': '[REDACTED]',
      'http.request.header.x-token': '[REDACTED]',
      crm: { secret: '[REDACTED]' },
    });
  });

  it('gives the filled-in name of a span that Logfire names by a template', async () => {
    const attributes = { 'logfire.msg': "Agent run: 'triage'" };
    const traceId = await send([{ name: 'Agent run: {name!r}', attributes }, { id: 2 }]);
    const { spans } = await server.api(`/traces/${traceId}`);
    expect((await server.api(`/traces?trace_id=${traceId}`)).data).toMatchObject([
      { display_name: "Agent run: 'triage'" },
    ]);
    expect(spans.map(({ name, display_name }) => [name, display_name])).toEqual([
      ['Agent run: {name!r}', "Agent run: 'triage'"],
      ['span 2', 'span 2'],
    ]);
  });

  it("counts a tool call once in analytics when MCP's client and server both trace it", async () => {
    const attributes = { 'mcp.method.name': 'tools/call' };
    await send([
      { name: 'MCP send tools/call find_tide', attributes },
      { id: 2, parent: 1, name: 'tools/call find_tide', attributes },
    ]);
    const { data } = await server.api('/analytics?group_by=tool_name&since=1d');
    expect(data.filter(({ group }) => group.tool_name === 'find_tide')).toMatchObject([{ count: 1 }]);
  });

  it('takes previews from the model calls when the root has no words', async () => {
    const asked = (question: string, answer: string) => ({
      ...CHAT,
      'gen_ai.prompt.0.content': question,
      'gen_ai.prompt.0.role': 'user',
      'gen_ai.completion': answer,
    });
    const traceId = await send([
      { id: 2, parent: 1, at: 1, attributes: asked('Why?', 'Let me see.') },
      { id: 3, parent: 1, at: 2, attributes: asked('Go on.', 'Because.') },
      { attributes: { 'input.value': '{"ticket": 7}', 'output.value': 'Result(ok=True)' } },
    ]);
    expect(await rows('traces', traceId)).toMatchObject([{ input_preview: 'Why?', output_preview: 'Because.' }]);
  });

  it('keeps a 2 MB data URI and the text after it', async () => {
    const url = `data:image/png;base64,${'QUJD'.repeat(512 * 1024)}`;
    const sent = JSON.stringify([
      {
        role: 'user',
        content: [
          { type: 'image_url', image_url: { url } },
          { type: 'text', text: 'See?' },
        ],
      },
    ]);
    const { input, input_messages } = await detailOf({ ...CHAT, 'gen_ai.input.messages': sent });
    const [image, question] = input_messages[0].parts;
    expect([input === sent, image.uri === url, question.content]).toEqual([true, true, 'See?']);
  });

  it('turns evaluation results into scores', async () => {
    const result = (name: string) => ({ 'gen_ai.evaluation.name': name, 'gen_ai.evaluation.score.value': 0.5 });
    const attributes = { 'evaluations.0.evaluation.name': 'attribute', 'evaluations.0.evaluation.score': 0.5 };
    const traceId = await send([{ attributes, events: [spanEvent('gen_ai.evaluation.result', result('event'))] }]);
    await sendLogs(traceId, [{ eventName: 'gen_ai.evaluation.result', attributes: toKeyValues(result('log')) }]);
    const scores = await server.sql(
      `SELECT name, span_id, value FROM scores WHERE trace_id = '${traceId}' ORDER BY name`,
    );
    expect(scores).toEqual(['attribute', 'event', 'log'].map((name) => ({ name, span_id: spanId(1), value: 0.5 })));
  });
});
