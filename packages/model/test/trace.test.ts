import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { runs } from '../../../test/services/runs.ts';
import { SPAN_TYPES, spanContexts, summarizeTrace } from '../src/index.ts';
import { facts } from './facts.ts';

const model = (id, parent, inputTokens, more = {}) => facts(id, parent, { type: 'generation', inputTokens, ...more });
const agent = (id, parent, inputTokens = null as number | null, more = {}) =>
  facts(id, parent, { type: 'agent', inputTokens, ...more });
const short = (id, inputTokens, more = {}) => model(id, null, inputTokens, { responseId: 'chatcmpl-998', ...more });
const long = (id, inputTokens, more = {}) =>
  model(id, null, inputTokens, { responseId: 'resp_0a1b2c3d4e5f60718293a4b5', ...more });
const noted = (id, inputTokens, at = 5000) => facts(id, null, { type: 'event', inputTokens, at, ms: 0 });
const logged = (id, at = 5000) => model(id, null, 10, { scopeName: 'one:logs', at });
const loop = (name, counts) => [
  facts(1, null, { name, scopeName: 'org.springframework.boot' }),
  ...counts.map((count, index) => model(index + 2, 1, count, { outputTokens: count })),
];
const [LATER, TWO] = [{ at: 5000 }, { scopeName: 'two' }];
const totals = (spans) => {
  const { calls, inputTokens } = summarizeTrace(spans);
  return [calls.length, inputTokens];
};

it('shares the cost of the span that names the model among the calls that it sums', () => {
  const turn = agent(1, null, 30, { model: 'gpt-5', costPico: 100n, costSource: 'catalog' });
  const priced = (spans) => summarizeTrace(spans).calls.map((call) => [call.model, call.costPico]);
  expect(priced([turn, model(2, 1, 10), model(3, 1, 20)]).sort()).toEqual(
    [
      ['gpt-5', 33n],
      ['gpt-5', 67n],
    ].sort(),
  );
  expect(priced([turn, model(2, 1, 10)])).toEqual([[null, null]]);
});

describe('counting a call once', () => {
  it.each([
    ['an agent over its calls', [agent(1, null, 30), model(2, 1, 10), model(3, 1, 20)], [2, 30]],
    ['an agent with usage and nothing below', [agent(1, null, 30)], [1, 30]],
    ['nested agents that repeat a total', [agent(1, null, 30), agent(2, 1, 30)], [1, 30]],
    ['an agent over calls that report nothing', [agent(1, null, 30), model(2, 1, null), model(3, 1, null)], [2, 30]],
    [
      'an agent whose usage below is behind a tool',
      [agent(1, null, 99), facts(2, 1, { type: 'tool' }), model(3, 2, 5)],
      [1, 5],
    ],
    ['an agent that reports zeros', [agent(1, null, 0)], [0, null]],
    ['a model span in a model span', [model(1, null, 100), model(2, 1, 100)], [1, 100]],
    ['the same with an HTTP span between', [model(1, null, 100), facts(2, 1), model(3, 2, null)], [1, 100]],
    [
      'a call made by a tool that a call started',
      [model(1, null, 100), facts(2, 1, { type: 'tool' }), model(3, 2, 7)],
      [2, 107],
    ],
    ['a model span over two calls', [model(1, null, 30), model(2, 1, 10), model(3, 1, 20)], [2, 30]],
    [
      'two model spans over two calls',
      [model(1, null, 30), model(2, 1, 30), model(3, 2, 10), model(4, 2, 20)],
      [2, 30],
    ],
    [
      'a model span over two calls that report nothing',
      [model(1, null, 30), model(2, 1, null), model(3, 1, null)],
      [2, 30],
    ],
    [
      'a model span over one call traced twice',
      [model(1, null, 10), model(2, 1, 10), model(3, 1, 10, { scopeName: 'two' })],
      [1, 10],
    ],
    ['a stored response that is fetched again', [long(1, 10), long(2, 10, LATER)], [1, 10]],
    [
      'polls of a response that is not ready',
      [long(1, null), long(2, null, LATER), long(3, 10, { at: 9000 })],
      [1, 10],
    ],
    [
      'a long id from two scopes whose clocks and totals differ',
      [long(1, 10), long(2, 12, { ...LATER, ...TWO })],
      [1, 12],
    ],
    ['a long id on calls with other totals', [long(1, 10), long(2, 20), long(3, 30, LATER)], [3, 60]],
    ['a short id from two scopes at once', [short(1, 10), short(2, 12, TWO)], [1, 12]],
    ['a short id from two scopes with equal totals', [short(1, 10), short(2, 10, { ...LATER, ...TWO })], [1, 10]],
    ['a short id from one scope at once with equal totals', [short(1, 10), short(2, 10)], [1, 10]],
    ['a short id on parallel calls with other totals', [short(1, 10), short(2, 20)], [2, 30]],
    ['a short id on one call after another', [short(1, 10), short(2, 10, LATER)], [2, 20]],
    ['a short id from two scopes and nothing else', [short(1, 10), short(2, 20, { ...LATER, ...TWO })], [2, 30]],
    [
      'a short id on two calls that two scopes each trace',
      [short(1, 10), short(2, 10, TWO), short(3, 10, LATER), short(4, 10, { ...LATER, ...TWO })],
      [2, 20],
    ],
    [
      "a wrapper with its last call's id",
      [model(1, null, 30, { responseId: 'b' }), model(2, 1, 10), model(3, 1, 20, { responseId: 'b' })],
      [2, 30],
    ],
    ['two scopes at once with equal totals', [model(1, null, 10), model(2, null, 10, { scopeName: 'two' })], [1, 10]],
    ['two scopes at once with other totals', [model(1, null, 10), model(2, null, 11, { scopeName: 'two' })], [2, 21]],
    [
      'two scopes one after the other',
      [model(1, null, 10), model(2, null, 10, { scopeName: 'two', at: 1001 })],
      [2, 20],
    ],
    ['parallel calls from one scope', [model(1, null, 10), model(2, null, 10), model(3, null, 10)], [3, 30]],
    [
      'parallel calls that two scopes each trace',
      [1, 2, 3, 4, 5, 6].map((id) => model(id, null, 10, { scopeName: `scope ${id % 2}` })),
      [3, 30],
    ],
    [
      'one call that three scopes trace',
      [1, 2, 3].map((id) => model(id, null, 10, { scopeName: `scope ${id}` })),
      [1, 10],
    ],
    [
      'two scopes at once, of which one knows nothing of the cache',
      [model(1, null, 30), model(2, null, 1430, { ...TWO, cacheReadTokens: 1100, cacheWriteTokens: 300 })],
      [1, 1430],
    ],
    ['a call and an event that notes it later', [model(1, null, 10), noted(2, 10)], [1, 10]],
    ['an event that notes other usage', [model(1, null, 10), noted(2, 11)], [2, 21]],
    ['an event long after a call like it', [model(1, null, 10), noted(2, 10, 9e9)], [2, 20]],
    ['three logged calls, of which one has a span', [model(1, null, 10), logged(2, 1), logged(3), logged(4)], [3, 30]],
    ["running totals in Spring AI's tool loop", loop('call', [10, 25, 45]), [3, 45]],
    ['growing calls below another Spring AI advisor', loop('tool_calling', [10, 25, 45]), [3, 80]],
    ['a failed call', [model(1, null, null, { status: 'error' })], [1, null]],
    [
      'a reranker with and without usage',
      [facts(1, null, { type: 'rerank' }), facts(2, null, { type: 'rerank', inputTokens: 4 })],
      [1, 4],
    ],
  ])('%s', (_, spans, expected) => {
    expect(totals(spans)).toEqual(expected);
    expect(totals(spans.toReversed())).toEqual(expected);
  });

  it('keeps 200 calls apart whose ids come from a pool of 999', async () => {
    const ids = await fc.sample(fc.noBias(fc.nat(998)), { seed: 1, numRuns: 200 });
    const calls = ids.map((id, index) => short(index, 10, { at: index * 1000, responseId: `chatcmpl-${id}` }));
    expect([new Set(ids).size < 200, totals(calls)]).toEqual([true, [200, 2000]]);
  });

  it('keeps the richer figures, with the cost that goes with them', () => {
    const plain = { costPico: 250n, costSource: 'catalog', model: 'gpt-4o', reasoningTokens: 3 };
    const cached = { cacheReadTokens: 80, costPico: 150n, costSource: 'catalog', model: 'gpt-4o-2024-08-06' };
    for (const [outer, inner] of [
      [plain, cached],
      [cached, plain],
    ]) {
      expect(summarizeTrace([model(1, null, 100, outer), model(2, 1, 100, inner)]).calls).toMatchObject([
        { inputTokens: 100, cacheReadTokens: 80, reasoningTokens: 3, costPico: 150n, model: 'gpt-4o-2024-08-06' },
      ]);
    }
  });

  it('prefers a reported cost, and counts calls with usage but no price', () => {
    const summary = summarizeTrace([
      model(1, null, 100, { costPico: 7n, costSource: 'reported' }),
      model(2, 1, 100, { cacheReadTokens: 80, costPico: 150n, costSource: 'catalog' }),
      model(3, null, 5),
      model(4, null, null),
    ]);
    expect(summary).toMatchObject({ costPico: 7n, unpricedCalls: 1 });
  });

  it('gives borrowed usage to the attempt that succeeded', () => {
    const { calls } = summarizeTrace([model(1, null, 30), model(2, 1, null), model(3, 1, null, { status: 'error' })]);
    expect(calls.map((call) => [call.node.span.spanId, call.inputTokens])).toEqual([
      ['s2', 30],
      ['s3', null],
    ]);
  });

  it('counts a tool call that a client and a server both trace once', () => {
    const tool = (id, parent, toolName) => facts(id, parent, { type: 'tool', toolName });
    expect(summarizeTrace([tool(1, null, 'a'), facts(2, 1), tool(3, 2, 'a'), tool(4, 3, 'b')]).toolCalls).toBe(2);
    expect(summarizeTrace([tool(1, null, 'a'), agent(2, 1), tool(3, 2, 'a')]).toolCalls).toBe(2);
  });

  it.each([
    ['a prefixed name around another scope', ['mcp__maps__find'], ['find', { ...TWO, parentSpanId: 's1' }], 1],
    ['a prefixed name around its own scope', ['web_find'], ['find', { parentSpanId: 's1' }], 2],
    ['a name that only ends alike', ['refind'], ['find', { ...TWO, parentSpanId: 's1' }], 2],
    ['two scopes side by side', ['find'], ['find', TWO], 1],
    ['two scopes one after the other', ['find'], ['find', { ...TWO, ...LATER }], 2],
    ['two scopes with other tools', ['find'], ['read', TWO], 2],
    ['parallel calls from one scope', ['find'], ['find'], 2],
  ])('counts the tool calls of %s', (_, first, second, expected) => {
    const tool = ([toolName, more], index) => facts(index + 1, null, { type: 'tool', toolName, ...more });
    expect(summarizeTrace([first, second].map(tool)).toolCalls).toBe(expected);
  });
});

describe('a trace', () => {
  it('takes its name and context from its root, else from its earliest span', () => {
    const summary = summarizeTrace([
      facts(1, 2, { sessionId: 'child', userId: 'early' }),
      facts(2, null, { sessionId: 'root' }),
      facts(3, 2, { userId: 'late' }),
    ]);
    expect(summary).toMatchObject({
      name: 'span 2',
      context: { sessionId: 'root', userId: 'early' },
      startNs: 1n,
      endNs: 1003n,
    });
  });

  it('lets the earliest orphan stand in for a missing root', () => {
    expect(summarizeTrace([facts(1, 3), facts(4, 9), facts(3, 9)]).name).toBe('span 3');
  });

  it('gives a call the agent nearest above it', () => {
    const summary = summarizeTrace([
      agent(1, null, null, { agentName: 'lead' }),
      agent(2, 1, null, { agentName: 'sub' }),
      model(3, 2, 1),
    ]);
    expect(spanContexts(summary).map((context) => context.agentName)).toEqual(['lead', 'sub', 'sub']);
  });

  it('opens with a span that is its own parent, and with a cycle', () => {
    const { tree } = summarizeTrace([facts(1, 1), facts(2, 4), facts(3, 5), facts(4, 3), facts(5, 4)]);
    expect(tree.nodes.map(({ span, depth, orphan }) => [span.spanId, depth, orphan])).toEqual([
      ['s1', 0, true],
      ['s3', 0, true],
      ['s4', 1, false],
      ['s2', 2, false],
      ['s5', 2, false],
    ]);
  });

  it('opens at 50,000 deep', () => {
    const chain = Array.from({ length: 50_000 }, (_, id) => model(id, id === 0 ? null : id - 1, 10));
    expect(totals(chain)).toEqual([1, 10]);
  });
});

describe('the work for a trace', () => {
  /** How often summarizing reads a field of a span, which stands in for its time. */
  function readsOf(spans) {
    let reads = 0;
    const counter = {
      get(span, field) {
        reads++;
        return span[field];
      },
    };
    summarizeTrace(spans.map((span) => new Proxy(span, counter)));
    return reads;
  }
  /** Even spans form a chain, and each has the next odd one as a leaf. */
  const comb = (id) => (id === 0 ? null : id - 2 + (id % 2));

  it.each([
    [
      'overlapping calls with equal totals, and one from another scope',
      (id) => model(id, null, 10, { ms: 1e6, ...(id === 0 && TWO) }),
    ],
    ['overlapping calls that two scopes trace', (id, n) => model(id, null, 10, { ms: 1e6, ...(id > n / 2 && TWO) })],
    [
      'overlapping calls that each have a scope of their own',
      (id) => model(id, null, 10, { ms: 1e6, scopeName: `s${id}` }),
    ],
    ['calls with one short id', (id) => short(id, id + 1, { ms: 1e6, ...(id === 0 && TWO) })],
    ['calls with one long id', (id) => long(id, 10, { scopeName: `s${id % 50}` })],
    ['nested calls without usage, each beside another', (id) => model(id, comb(id), null)],
    ['nested calls, each beside its duplicate', (id) => long(id, 10, { parentSpanId: id ? `s${comb(id)}` : null })],
    ['many small cycles', (id) => model(id, id ^ 1, 10)],
  ])('grows like n log n with %s', (_, spanOf) => {
    const [small, large] = [500, 4000].map((n) => readsOf(Array.from({ length: n }, (_, id) => spanOf(id, n))));
    // Eight times the spans: n log n gives 10.7 times the work, and a square 64 times.
    expect(large / small).toBeLessThan(20);
  });
});

const maybe = (arbitrary) => fc.option(arbitrary, { freq: 2 });
const randomSpans = fc
  .array(
    fc.record({
      id: fc.nat(11),
      parent: maybe(fc.nat(12)),
      at: fc.nat(5),
      ms: fc.nat(4),
      type: fc.oneof(fc.constant('generation'), fc.constantFrom(...SPAN_TYPES)),
      scopeName: fc.constantFrom('one', 'two', 'three'),
      responseId: maybe(fc.constantFrom('a', 'b', 'c'.repeat(30))),
      inputTokens: maybe(fc.constantFrom(10, 20)),
      cacheReadTokens: maybe(fc.constant(5)),
      sessionId: maybe(fc.constantFrom('x', 'y')),
    }),
    { minLength: 1, maxLength: 14 },
  )
  .map((sketches) =>
    sketches.map(({ id, parent, ...rest }, index) => facts(id, parent, { ...rest, version: BigInt(index + 1) << 12n })),
  );

const comparable = ({ tree, calls, ...totals }) => ({
  ...totals,
  order: tree.nodes.map((node) => node.span.spanId),
  calls: calls.map((call) => [call.node.span.spanId, call.inputTokens, call.cacheReadTokens]),
});

describe('any set of spans', () => {
  const options = { seed: 1, numRuns: runs(2000) };

  it('has the same totals in any order, with any repeats', async () => {
    const reordered = randomSpans.chain((spans) =>
      fc.tuple(fc.constant(spans), fc.shuffledSubarray([...spans, ...spans], { minLength: spans.length * 2 })),
    );
    await fc.assert(
      fc.property(reordered, ([spans, shuffled]) => {
        expect(comparable(summarizeTrace(shuffled))).toEqual(comparable(summarizeTrace(spans)));
      }),
      options,
    );
  });

  it('puts no span in two calls, and keeps some usage whenever there is any', async () => {
    await fc.assert(
      fc.property(randomSpans, (spans) => {
        const { tree, calls, inputTokens } = summarizeTrace(spans);
        const members = calls.flatMap((call) => [call.node, ...call.duplicates]);
        const reported = tree.nodes.reduce((total, { span }) => total + (span.inputTokens ?? 0), 0);
        expect(new Set(members).size).toBe(members.length);
        expect(tree.nodes).toHaveLength(new Set(spans.map((span) => span.spanId)).size);
        expect(inputTokens ?? 0).toBeLessThanOrEqual(reported);
        expect(Boolean(inputTokens)).toBe(reported > 0);
      }),
      options,
    );
  });

  it('has a version that never falls as spans are added', async () => {
    await fc.assert(
      fc.property(randomSpans, fc.nat(), (spans, cut) => {
        expect(summarizeTrace(spans).version).toBeGreaterThanOrEqual(
          summarizeTrace(spans.slice(cut % spans.length)).version,
        );
      }),
      options,
    );
  });
});
