import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { apiClient } from '../services/api-client.ts';
import * as api from '../services/contracts.ts';
import { describeOnStore, useDeployment } from '../services/deployment.ts';
import { type MockProvider, startProvider } from '../services/providers/index.ts';
import { chat, newTraceId, span, spanId } from '../services/spans.ts';

const SECRET = `whsec_${Buffer.from('a secret for the test').toString('base64')}`;
const text = (role: string, content: string) => ({ role, parts: [{ type: 'text', content }] });
const asksWeather = {
  role: 'assistant',
  parts: [{ type: 'tool_call', id: 'c1', name: 'weather', arguments: { city: 'Oslo', unit: 'C' } }],
};
const weather = { role: 'tool', parts: [{ type: 'tool_call_response', id: 'c1', response: '4 degrees' }] };
const TOOLS = JSON.stringify([{ type: 'function', name: 'weather', parameters: { type: 'object' } }]);

describeOnStore('replay', () => {
  let provider: MockProvider;
  const received: { body: any; headers: any }[] = [];
  let appStatus = 200;
  const app = createServer(async (request, response) => {
    received.push({ body: await json(request), headers: request.headers });
    const [, traceId = '', parentSpanId] = String(request.headers.traceparent).split('-');
    await shop.send([{ ...span(traceId, { id: 9, name: 'in the app' }), parentSpanId }]);
    response.writeHead(appStatus).end(JSON.stringify({ output: 'Live answer' }));
  });
  beforeAll(async () => {
    provider = await startProvider();
    await once(app.listen(0, '127.0.0.1'), 'listening');
  });
  afterAll(async () => {
    app.close();
    await provider.stop();
  });
  const deployment = useDeployment(() => ({
    env: { APP_SECRET: SECRET },
    config: {
      connections: { mock: { kind: 'openai-compatible', base_url: provider.url } },
      endpoints: { app: { url: `http://127.0.0.1:${(app.address() as any).port}/`, secret_env: 'APP_SECRET' } },
      projects: { private: { redaction: { presets: ['email'] } }, blind: { store_content: false } },
    },
  }));
  const shop = apiClient(deployment.api, 'shop');

  /** An agent that calls a model, a tool, and the model again. */
  async function agentTrace(question = 'Weather in Oslo?', client = shop) {
    const id = newTraceId();
    const asked = [text('system', 'Be brief.'), text('user', question)];
    const call = (input: object[], output: object) =>
      chat(100, 10, {
        'gen_ai.request.temperature': 0.2,
        'gen_ai.tool.definitions': TOOLS,
        'gen_ai.input.messages': JSON.stringify(input),
        'gen_ai.output.messages': JSON.stringify([output]),
      });
    const tool = {
      'gen_ai.operation.name': 'execute_tool',
      'gen_ai.tool.name': 'weather',
      'gen_ai.tool.call.arguments': '{"city":"Oslo","unit":"C"}',
      'gen_ai.tool.call.result': '4 degrees',
    };
    await client.send([
      span(id, {
        ms: 900,
        attributes: { 'gen_ai.operation.name': 'invoke_agent', 'input.value': question, 'output.value': 'It is 4.' },
      }),
      span(id, { id: 2, parent: 1, at: 10, attributes: call(asked, asksWeather) }),
      span(id, { id: 3, parent: 1, at: 200, attributes: tool }),
      span(id, {
        id: 4,
        parent: 1,
        at: 400,
        attributes: call([...asked, asksWeather, weather], text('assistant', 'It is 4.')),
      }),
    ]);
    return id;
  }
  const replay = (trace_id: string, body: object) => shop.call(api.replayTrace, { trace_id }, body);
  const changes = async (a: string, b: string) =>
    (await shop.call(api.diffTraces, { a, b })).steps.map(({ a, b, change }) => `${(a ?? b)?.type} ${change}`);

  it('repeats one call with another model, and the comparison pairs it with the recorded one', async () => {
    provider.script(() => 'Four degrees.');
    const id = await agentTrace();
    const made = await replay(id, { mode: 'call', span_id: spanId(4), model: 'gpt-4o-mini', config: { seed: 7 } });
    expect(made).toMatchObject({
      status: 'done',
      output: 'Four degrees.',
      recorded_output: 'It is 4.',
      model_calls: 1,
    });
    const { messages, tools, ...settings } = provider.requests[0]!.body;
    expect(messages.map((message: any) => message.role)).toEqual(['system', 'user', 'assistant', 'tool']);
    expect(tools[0].function.name).toBe('weather');
    expect(settings).toMatchObject({ model: 'gpt-4o-mini', temperature: 0.2, seed: 7 });
    expect(await changes(id, made.trace_id)).toEqual([
      'agent changed',
      'generation removed',
      'tool removed',
      'generation changed',
    ]);
    const stored = await shop.call(api.getTrace, { trace_id: made.trace_id });
    expect(stored).toMatchObject({ environment: 'spanhouse', llm_calls: 1, tags: ['replay'] });
    expect(made.cost_usd).toBeCloseTo(stored.cost_usd!, 10);
  });

  it("puts a prompt's instructions in place of the recorded ones, or all of it with variables", async () => {
    provider.script(() => 'Ok');
    const id = await agentTrace();
    const content = [
      { role: 'system', content: 'Be kind.' },
      { role: 'user', content: '{{question}}' },
    ];
    await shop.call(api.savePrompt, {}, { name: 'kind', content });
    const prompt = { name: 'kind', version: 1 };
    expect((await replay(id, { prompt })).prompt).toEqual(prompt);
    await replay(id, { prompt, variables: { question: 'And Rome?' } });
    expect(provider.requests.map(({ body }) => body.messages.map((message: any) => message.content))).toEqual([
      ['Be kind.', 'Weather in Oslo?'],
      ['Be kind.', 'And Rome?'],
    ]);
  });

  it('runs the loop on recorded tool results, whatever the order of the arguments', async () => {
    provider.script((request, index) =>
      index === 0
        ? { toolCalls: [{ name: 'weather', arguments: { unit: 'C', city: 'Oslo' } }] }
        : `So: ${request.text}`,
    );
    const id = await agentTrace();
    const made = await replay(id, { mode: 'hybrid' });
    expect(made).toMatchObject({ status: 'done', output: 'So: 4 degrees', model_calls: 2, tool_calls: 1 });
    const { steps } = await shop.call(api.diffTraces, { a: id, b: made.trace_id });
    expect(steps.map(({ a, b }) => [a?.type, b?.type])).toEqual(
      ['agent', 'generation', 'tool', 'generation'].map((type) => [type, type]),
    );
  });

  it('stops, saying so, at a tool call that was not recorded or at its limit', async () => {
    provider.script(() => ({ toolCalls: [{ name: 'weather', arguments: { city: 'Rome' } }] }));
    const id = await agentTrace();
    const made = await replay(id, { mode: 'hybrid' });
    expect(made).toMatchObject({ status: 'stopped', unrecorded_call: { function: { arguments: '{"city":"Rome"}' } } });
    expect([made.reason, provider.requests.length]).toEqual([expect.stringMatching(/weather.*not recorded/), 1]);
    expect((await shop.call(api.getTrace, { trace_id: made.trace_id })).status).toBe('error');
    expect((await replay(id, { mode: 'hybrid', max_model_calls: 1 })).reason).toContain('max_model_calls');
  });

  it('calls nothing and costs nothing when mocked', async () => {
    provider.script(() => 'unused');
    const id = await agentTrace();
    const made = await replay(id, { mode: 'mocked' });
    expect(made).toMatchObject({ status: 'done', output: 'It is 4.', model_calls: 2, tool_calls: 1, cost_usd: 0 });
    expect(await changes(id, made.trace_id)).toEqual(['agent same', 'generation same', 'tool same', 'generation same']);
    expect([provider.requests, (await shop.call(api.getTrace, { trace_id: made.trace_id })).cost_usd]).toEqual([
      [],
      null,
    ]);
  });

  it("sends the input to the application, signed, and the application's spans join the replay", async () => {
    const id = await agentTrace();
    const made = await replay(id, { mode: 'live', endpoint: 'app' });
    expect(made).toMatchObject({ status: 'done', output: 'Live answer', recorded_output: 'It is 4.' });
    const { body, headers } = received[0]!;
    expect(new Webhook(SECRET).verify(JSON.stringify(body), headers)).toMatchObject({ input: 'Weather in Oslo?' });
    expect((await shop.call(api.getTrace, { trace_id: made.trace_id })).spans.map((one) => one.depth)).toEqual([0, 1]);
    appStatus = 500;
    expect(await replay(id, { mode: 'live', endpoint: 'app' })).toMatchObject({ status: 'error', output: null });
    const elsewhere = { mode: 'live', endpoint: provider.url };
    expect(await shop.refusal(api.replayTrace, { trace_id: id }, elsewhere)).toMatch(
      /^400 this project has no endpoint/,
    );
  });

  it("keeps a provider's failure as an error, with its trace", async () => {
    provider.script(() => ({ status: 400, error: 'no such model' }));
    const made = await replay(await agentTrace(), {});
    expect(made).toMatchObject({ status: 'error', output: null, reason: expect.stringContaining('no such model') });
    expect((await shop.call(api.getTrace, { trace_id: made.trace_id })).status).toBe('error');
  });

  it('says that content is missing or redacted before it spends anything', async () => {
    provider.script(() => 'Hello');
    const bare = newTraceId();
    await shop.send([span(bare, { attributes: chat(1, 1) })]);
    for (const mode of api.REPLAY_MODES) {
      expect(await shop.refusal(api.replayTrace, { trace_id: bare }, { mode, endpoint: 'app' })).toMatch(
        /^400 .*may not record content/,
      );
    }
    const blind = apiClient(deployment.api, 'blind');
    expect(await blind.refusal(api.replayTrace, { trace_id: await agentTrace('Hi', blind) }, {})).toMatch(
      /^400 .*store_content/,
    );
    const careful = apiClient(deployment.api, 'private');
    const trace_id = await agentTrace('I am ann@example.com', careful);
    expect(await careful.refusal(api.replayTrace, { trace_id }, {})).toMatch(/^400 .*redacted.*allow_incomplete/);
    expect(await shop.refusal(api.replayTrace, { trace_id }, {})).toMatch(/^404/);
    expect(provider.requests).toEqual([]);
    const allowed = await careful.call(api.replayTrace, { trace_id }, { allow_incomplete: true });
    expect(allowed).toMatchObject({ status: 'done', warnings: [expect.stringContaining('redacted')] });
  });

  it('lists the replays of a trace, and erases them and their copies with it', async () => {
    const id = await agentTrace();
    const [first, second] = [await replay(id, { mode: 'mocked' }), await replay(id, { mode: 'mocked' })];
    const nested = await replay(first.trace_id, { mode: 'mocked' });
    const listed = async () => (await shop.all(api.listReplays, { trace_id: id, limit: 1 })).map((one) => one.trace_id);
    expect(await listed()).toEqual([second.trace_id, first.trace_id]);
    expect((await shop.call(api.listReplays, { trace_id: first.trace_id })).replay_of?.source_trace_id).toBe(id);

    await shop.call(api.deleteTrace, { trace_id: second.trace_id });
    await expect.poll(listed).toEqual([first.trace_id]);
    await shop.call(api.deleteTrace, { trace_id: id });
    for (const { trace_id } of [first, nested]) {
      await expect.poll(async () => (await shop.request(api.getTrace, { trace_id })).status).toBe(404);
    }
    expect(await listed()).toEqual([]);
  });
});
