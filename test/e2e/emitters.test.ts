// Each finding and its absence. Every case is a scope of its own, so one reply answers for all.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { apiClient } from '../services/api-client.ts';
import { startTestCluster, type TestCluster } from '../services/cluster.ts';
import * as api from '../services/contracts.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { BASE_MS, chat, newTraceId, type SpanSketch, span, spanId } from '../services/spans.ts';

const SAID = { 'gen_ai.input.messages': '[{"role":"user","parts":[{"type":"text","content":"Hi"}]}]' };
const CLAUDE = { 'gen_ai.provider.name': 'anthropic', 'gen_ai.request.model': 'claude-sonnet-4-6' };
const NO_COUNTS = { 'gen_ai.usage.input_tokens': undefined, 'gen_ai.usage.output_tokens': undefined };
const FAILED = { status: { code: 2 } };
const model = (name?: string) => ({ 'gen_ai.request.model': name });
const cached = (tokens: number) => ({ 'gen_ai.usage.cache_read.input_tokens': tokens });
const id = (value: string) => ({ 'gen_ai.response.id': value });
const call = (input: number, more = {}, sketch: SpanSketch = {}): SpanSketch => ({
  attributes: { ...chat(input, 10), ...SAID, ...more },
  ...sketch,
});
const iso = (ms: number) => new Date(BASE_MS + ms).toISOString();

/** One trace, and the count of each finding that it must get. */
const CASES: Record<string, [spans: SpanSketch[], findings: Record<string, number>]> = {
  'a plain call': [[call(100)], {}],
  'no usage': [[call(0, NO_COUNTS)], { no_usage: 1 }],
  'a failed call': [[call(0, { ...NO_COUNTS, ...model() }, FAILED)], {}],
  'a wrapper without usage': [[call(0, NO_COUNTS), call(100, {}, { id: 2, parent: 1 })], {}],
  'usage on the span above': [
    [
      { attributes: { ...chat(100, 10), 'gen_ai.operation.name': 'invoke_agent' } },
      call(0, NO_COUNTS, { id: 2, parent: 1 }),
    ],
    {},
  ],
  'no model': [[call(100, model())], { no_model: 1 }],
  'no price': [[call(5000, model('acme-large')), call(7, model('acme-small'), { id: 2, at: 200 })], { no_price: 2 }],
  'a tier without rates': [
    [call(100, { ...model('flat'), 'openai.response.service_tier': 'priority' })],
    { partial_price: 1 },
  ],
  'a long prompt': [[call(1024), call(1023, {}, { id: 2, at: 200 })], { no_cache_counts: 1 }],
  'a long prompt, and a cache count on another': [[call(2000), call(3000, cached(1900), { id: 2, at: 200 })], {}],
  'a long prompt with a count of zero': [[call(2000, cached(0))], {}],
  'a long prompt without a cache rate': [
    [call(2000, model('gpt-4')), call(2000, model('flat'), { id: 2, at: 200 })],
    {},
  ],
  'a long prompt with an own cache rate': [[call(2000, model('caching'))], { no_cache_counts: 1 }],
  'a long prompt with a reported cost': [[call(2000, { 'gen_ai.usage.cost': 0.5 })], {}],
  'an input that may lack the cache': [[call(500, { ...CLAUDE, ...cached(100) })], { input_is_guess: 1 }],
  'an input that is known to lack the cache': [[call(500, { ...CLAUDE, ...cached(100) })], {}],
  'no content': [[{ attributes: chat(100, 10) }], { no_content: 1 }],
  'content on a duplicate': [[call(0, NO_COUNTS), { id: 2, parent: 1, attributes: chat(100, 10) }], {}],
  'dropped attributes': [[{ droppedAttributesCount: 3 }, { id: 2, droppedEventsCount: 1 }], { dropped_attributes: 1 }],
  'a missing parent': [[{ parent: 9 }, { id: 2, parent: 1 }], { missing_parents: 1 }],
  'a running trace': [[{ parent: 9 }, { id: 2, parent: 9, ms: 3_590_000 }], {}],
  'unknown attributes': [
    [{ attributes: { 'acme.model': 'gpt-4o', 'acme.tokens.in': 100, 'acme.completionTokens': 5, region: 'eu' } }],
    { unknown_dialect: 1 },
  ],
  'an unknown model and prompt': [[{ attributes: { 'app.engine': 'x', 'app.prompt': 'Hi' } }], { unknown_dialect: 1 }],
  'ordinary attributes': [[{ attributes: { 'device.model.name': 'X', 'auth.token': 'x', max_output_tokens: 5 } }], {}],
  'unknown totals around a call': [
    [{ attributes: { 'app.total_tokens': 110 } }, call(100, {}, { id: 2, parent: 1 })],
    {},
  ],
  'ignored usage': [[call(100)], {}],
};

/** Two traces with a call each, from the scopes `NAME a` and `NAME b`, and whether that is one call. */
const PAIRS: Record<string, [a: SpanSketch, b: SpanSketch, isOne: boolean]> = {
  'one id': [call(100, id('r1')), call(100, id('r1'), { at: 50 }), true],
  'one id, and the cache left out': [call(100, { ...id('r1'), ...cached(60) }), call(40, id('r1'), { at: 50 }), true],
  'nested, one without an id': [call(100), call(100, id('r1'), { at: 10, ms: 80 }), true],
  'a reused id, later': [call(100, id('chatcmpl-7')), call(100, id('chatcmpl-7'), { at: 500 }), false],
  'a reused id, with other usage': [
    call(100, id('chatcmpl-7')),
    call(101, id('chatcmpl-7'), { at: 10, ms: 80 }),
    false,
  ],
  'nested, with two ids': [call(100, id('r1')), call(100, id('r2'), { at: 10, ms: 80 }), false],
  'nested, of two models': [call(100), call(100, model('gpt-4.1'), { at: 10, ms: 80 }), false],
  'overlapping, without ids': [call(100), call(100, {}, { at: 50, ms: 500 }), false],
};

const flat = { input_per_million: 1, output_per_million: 2 };
const config = {
  scopes: {
    'an input that is known to lack the cache': { input_excludes_cache: true },
    'ignored usage': { ignore_usage: true },
  },
  prices: [
    { model: 'flat', ...flat },
    { model: 'caching', ...flat, cache_read_per_million: 0.1 },
  ],
  projects: { withheld: { store_content: false } },
};

const countsOf = (emitter?: api.Emitter) =>
  emitter && Object.fromEntries(emitter.findings.map(({ code, count }) => [code, count]));

describe.each([
  ['one server', 1],
  ['two shards', 2],
])('emitters on %s', (_, shards) => {
  let cluster: TestCluster | undefined;
  let server: Spanhouse;
  let emitters: api.Emitter[];
  const project = (name: string) => apiClient(() => server, name);
  const named = (name: string) => emitters.find(({ scope_name }) => scope_name === name);
  const traceIds = new Map<string, string>();

  beforeAll(async () => {
    cluster = shards > 1 ? await startTestCluster(shards) : undefined;
    server = await startSpanhouse({ config, args: ['--retention-days', '0', ...(cluster?.args ?? [])] });
    const send = (scope: string, sketches: SpanSketch[], slot: number) => {
      const traceId = newTraceId();
      traceIds.set(scope, traceId);
      // Apart in time, so that no case is another's twin.
      const spans = sketches.map((sketch) => span(traceId, { ...sketch, at: (sketch.at ?? 0) - slot * 2000 }));
      return project('cases').send(spans, { scope });
    };
    await Promise.all([
      ...Object.entries(CASES).map(([scope, [sketches]], index) => send(scope, sketches, index)),
      ...Object.entries(PAIRS).flatMap(([name, [a, b]], index) => [
        send(`${name} a`, [a], 100 + index),
        send(`${name} b`, [b], 100 + index),
      ]),
    ]);
    emitters = (await project('cases').call(api.listEmitters)).data;
  });
  afterAll(async () => {
    await server?.stop();
    await cluster?.stop();
  });

  it.each(Object.entries(CASES))('judges %s', (scope, [, findings]) => {
    expect(countsOf(named(scope))).toEqual(findings);
    for (const finding of named(scope)!.findings) {
      expect(finding.example_trace_id).toBe(traceIds.get(scope));
      expect(finding.affects_cost).toBe(!/content|dropped|parents/.test(finding.code));
    }
  });

  it.each(Object.entries(PAIRS))('judges two traces: %s', (name, [, , isOne]) => {
    for (const scope of [`${name} a`, `${name} b`]) {
      const twice = { code: 'call_in_two_traces', count: 1, affects_cost: true, example_trace_id: traceIds.get(scope) };
      expect(named(scope)?.findings).toMatchObject(isOne ? [twice] : []);
    }
  });

  it('names the models, the keys and the settings', () => {
    const [unpriced, unknown, guess] = ['no price', 'unknown attributes', 'an input that may lack the cache'].map(
      (scope) => named(scope)!.findings[0]!,
    );
    expect(unpriced!.message).toContain('2 calls of `acme-large`, `acme-small`');
    expect(unknown!.message).toMatch(/: `acme.model`, `acme.tokens.in`, `acme.completionTokens`\.$/);
    expect(unknown!.remedy).toMatch(/`mappings`.*`spanhouse reprocess`/);
    expect(guess!.remedy).toContain('scopes: { "an input that may lack the cache": { input_excludes_cache: true } }');
    expect(named('a long prompt')!.findings[0]!.example_span_id).toBe(spanId(1));
  });

  it('adds up what each release sends in a window, with a span that came twice counted once', async () => {
    const client = project('releases');
    const [old, recent] = [newTraceId(), newTraceId()];
    const spans = [span(recent, { at: 5000 }), span(recent, call(1000, {}, { id: 2, parent: 1, at: 5010 }))];
    await client.send([span(old, call(200))], { scope: 'lib', version: '1.0' });
    for (const _ of [1, 2]) await client.send(spans, { scope: 'lib', version: '2.0' });
    const second = {
      scope_name: 'lib',
      scope_version: '2.0',
      span_count: 2,
      spans_by_type: { span: 1, generation: 1 },
      llm_calls: 1,
      cost_usd: 0.0026,
      models: ['gpt-4o'],
      services: ['test'],
      last_seen: iso(5010).replace('Z', '000000Z'),
      findings: [],
    };
    const listed = (window = {}) => client.call(api.listEmitters, window);
    expect(await listed({ since: iso(1000) })).toEqual({ data: [second], truncated: false, sample: null });
    expect((await listed()).data).toMatchObject([second, { scope_version: '1.0', cost_usd: 0.0006 }]);
    expect((await listed({ until: iso(0) })).data).toEqual([]);
    // The parent is before the window, and so is not missing.
    expect((await listed({ since: iso(5005) })).data).toMatchObject([{ span_count: 1, findings: [] }]);
  });

  it("takes one library's equal calls for parallel ones, and asks for no content that is withheld", async () => {
    const client = project('withheld');
    await client.send([0, 1, 2].map((at) => span(newTraceId(), call(100, {}, { at, ms: 100 - 2 * at }))));
    expect((await client.call(api.listEmitters)).data).toMatchObject([{ llm_calls: 3, findings: [] }]);
  });

  it("finds LangChain's calls in the Anthropic SDK's own traces", async () => {
    const body = readFileSync(new URL('../fixtures/cases/one-call-in-two-traces.pb', import.meta.url));
    expect((await server.post('/v1/traces', body, { 'x-spanhouse-project': 'twice' })).status).toBe(200);
    const { data } = await project('twice').call(api.listEmitters);
    const twice = data.filter((emitter) => countsOf(emitter)?.call_in_two_traces === 2);
    expect(twice.map(({ scope_name }) => scope_name).sort()).toEqual([
      'com.anthropic.sdk.python',
      'openinference.instrumentation.langchain',
    ]);
    expect(twice[0]!.findings[0]!.remedy).toContain('ignore_usage: true');
  });

  it('drops a finding once its remedy is applied', async () => {
    const client = project('mended');
    await client.send([span(newTraceId(), call(100, model('acme-large')))]);
    await client.call(api.putPricing, {}, { model: 'acme-large', ...flat });
    expect((await client.call(api.listEmitters)).data.map(countsOf)).toEqual([{ no_price: 1 }]);
    await client.call(api.reprocess, {}, {});
    expect((await client.call(api.listEmitters)).data).toMatchObject([{ cost_usd: 0.00012, findings: [] }]);
  });
});
