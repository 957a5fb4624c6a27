import { formatIsoTime, SpanId, TraceId } from '@spanhouse/model/api';
import { toKeyValues } from '@spanhouse/otlp';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { convertDocument, parseDocument } from '../src/convert/index.ts';
import { download, readSpans } from './read.ts';

const SEEDED = { seed: 7, numRuns: 50 };
const hexId = (bytes: number) =>
  fc.bigInt(1n, 2n ** BigInt(8 * bytes) - 1n).map((id) => id.toString(16).padStart(2 * bytes, '0'));
const sketch = fc.record({
  traceId: hexId(16),
  spanId: hexId(8),
  parentSpanId: fc.option(hexId(8)),
  name: fc.string({ unit: 'grapheme', minLength: 1 }),
  kind: fc.constantFrom('internal', 'server', 'client', 'producer', 'consumer'),
  status: fc.constantFrom('unset', 'ok', 'error'),
  start: fc.bigInt(10n ** 18n, 4n * 10n ** 18n),
  length: fc.bigInt(0n, 10n ** 12n),
  text: fc.string({ unit: 'grapheme' }),
  count: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
});
const sketches = fc.array(sketch, { minLength: 1, maxLength: 4 });
/** JSON in which a bigint is a bare number. */
const json = (value: unknown) =>
  JSON.stringify(value, (_, item) => (typeof item === 'bigint' ? `bigint:${item}` : item)).replace(
    /"bigint:(-?\d+)"/g,
    '$1',
  );
const common = ({ traceId, spanId, parentSpanId, name, kind, status }) => ({
  traceId,
  spanId,
  parentSpanId,
  name,
  kind,
  status,
});
const attributesOf = (span) => Object.fromEntries(span.attributes);

describe('Tempo', () => {
  it('keeps ids, names of enums and every digit, in the download and in both APIs', async () => {
    const base64 = (id) => Buffer.from(id ?? '', 'hex').toString('base64');
    const forms = fc.constantFrom<(spans: object[]) => object>(
      (spans) => ({
        batches: [{ resource: {}, instrumentationLibrarySpans: [{ instrumentationLibrary: { name: 'lib' }, spans }] }],
      }),
      (spans) => ({ batches: [{ resource: {}, scopeSpans: [{ scope: { name: 'lib' }, spans }] }] }),
      (spans) => ({
        trace: { resourceSpans: [{ resource: {}, scopeSpans: [{ scope: { name: 'lib' }, spans }] }] },
        metrics: { inspectedBytes: '9' },
      }),
    );
    const property = fc.property(sketches, forms, async (sent, form) => {
      const spans = sent.map((span) => ({
        traceId: base64(span.traceId),
        spanId: base64(span.spanId),
        parentSpanId: base64(span.parentSpanId),
        name: span.name,
        kind: `SPAN_KIND_${span.kind.toUpperCase()}`,
        status: { code: `STATUS_CODE_${span.status.toUpperCase()}` },
        startTimeUnixNano: span.start,
        endTimeUnixNano: String(span.start + span.length),
        attributes: [...toKeyValues({ text: span.text }), { key: 'count', value: { intValue: span.count } }],
      }));
      expect(await readSpans(json(form(spans)))).toMatchObject({
        faults: [],
        spans: sent.map((span) => ({
          ...common(span),
          scopeName: 'lib',
          startTimeUnixNano: span.start,
          endTimeUnixNano: span.start + span.length,
          attributes: new Map(Object.entries({ text: span.text, count: span.count })),
        })),
      });
    });
    await fc.assert(property, SEEDED);
  });
});

describe('Jaeger', () => {
  const tag = (key, type, value) => ({ key, type, value });
  const trace = (...spans) => ({
    data: [
      {
        traceID: 'a1',
        spans: spans.map((span) => ({ spanID: 'b2', operationName: 'op', startTime: 1790000000000001, ...span })),
      },
    ],
  });

  it('keeps ids without their leading zeros, typed tags and microseconds', async () => {
    const short = (id) => id.replace(/^0+/, '');
    const property = fc.property(sketches, async (sent) => {
      const data = sent.map((span) => ({
        spans: [
          {
            traceID: short(span.traceId),
            spanID: short(span.spanId),
            operationName: span.name,
            references: span.parentSpanId && [
              { refType: 'CHILD_OF', traceID: span.traceId, spanID: short(span.parentSpanId) },
            ],
            startTime: span.start / 1000n,
            duration: span.length / 1000n,
            tags: [
              tag('text', 'string', span.text),
              tag('span.kind', 'string', span.kind),
              tag('count', 'int64', span.count),
              tag('otel.status_code', 'string', span.status.toUpperCase()),
              tag('ratio', 'float64', 1),
              tag('bytes', 'binary', 'AQI='),
            ],
            processID: 'p2',
          },
        ],
        processes: { p1: { serviceName: 'other' }, p2: { serviceName: span.name, tags: [tag('up', 'bool', true)] } },
      }));
      expect(await readSpans(json({ data, total: 0, errors: null }))).toMatchObject({
        faults: [],
        spans: sent.map((span) => ({
          ...common(span),
          startTimeUnixNano: (span.start / 1000n) * 1000n,
          endTimeUnixNano: (span.start / 1000n + span.length / 1000n) * 1000n,
          attributes: new Map(Object.entries({ text: span.text, count: span.count, ratio: 1, bytes: Buffer.of(1, 2) })),
          resource: new Map(Object.entries({ 'service.name': span.name, up: true })),
        })),
      });
    });
    await fc.assert(property, SEEDED);
  });

  it("agrees with Jaeger's own conversion in its v3 API", async () => {
    const [ours, theirs] = await Promise.all(
      ['jaeger.json', 'jaeger-v3.json'].map((name) => readSpans(download(name))),
    );
    // Jaeger 1.31 leaves these tags in, and gives a root a parent of zeros and OK no status.
    const comparable = ({ attributes, parentSpanId, status, statusMessage: _, ...span }) => ({
      ...span,
      parentSpanId: parentSpanId?.replace(/^0+$/, '') || null,
      failed: status === 'error',
      attributes: [...attributes].filter(([key]) => !key.startsWith('otel.')),
    });
    expect([ours.faults, theirs.faults, ours.spans.length]).toEqual([[], [], 4]);
    expect(ours.spans.map(comparable)).toEqual(theirs.spans.map(comparable));
    expect(ours.spans.map((span) => [span.status, span.statusMessage])).toContainEqual(['error', 'no answer']);
  });

  it('takes the parent that Jaeger takes, and makes links of the other references', async () => {
    const reference = (refType, spanID, traceID = 'a1') => ({ refType, traceID, spanID });
    const { spans } = await readSpans(
      trace(
        { references: [reference('FOLLOWS_FROM', '1'), reference('CHILD_OF', '2', 'ff'), reference('CHILD_OF', '3')] },
        { references: [reference('FOLLOWS_FROM', '1')] },
        { references: [reference('CHILD_OF', '2', 'ff')] },
      ),
    );
    expect(spans.map((span) => [span.parentSpanId, ...span.links.map((link) => link.spanId)].map(Number))).toEqual([
      [3, 1, 2],
      [1],
      [0, 2],
    ]);
  });

  it('leaves tags that say something else, and a sentence in a log, as attributes', async () => {
    const tags = [tag('span.kind', 'string', 'LLM'), tag('error', 'string', 'timeout')];
    const logs = [{ timestamp: 1790000000000002.5, fields: [tag('message', 'string', 'Dear Ann')] }];
    const [span] = (await readSpans(trace({ tags, logs }))).spans;
    expect([span.status, attributesOf(span)]).toEqual(['unset', { 'span.kind': 'LLM', error: 'timeout' }]);
    expect(span.events).toMatchObject([
      { name: '', timeUnixNano: 1790000000000002500n, attributes: new Map([['message', 'Dear Ann']]) },
    ]);
  });

  it('names a bad span and takes the rest', async () => {
    const { spans, faults } = await readSpans(trace({ spanID: 'c3', startTime: 'noon' }, {}, { tags: 'none' }));
    expect(spans).toHaveLength(1);
    expect(faults).toEqual([
      'f, line 1: span "c3": "startTime" must be a number of microseconds',
      'f, line 1: span "b2": "tags" must be a list of objects',
    ]);
  });

  it('tells a saved error from a search that found nothing', async () => {
    const { faults } = await readSpans({ data: null, errors: [{ code: 404, msg: 'trace not found' }] });
    expect(faults).toEqual(['f, line 1: Jaeger answered with an error: "trace not found"']);
    expect(await readSpans({ data: [], total: 0, errors: null })).toMatchObject({ faults: [], spans: [] });
  });
});

describe("Python's console exporter", () => {
  it('keeps ids, kinds, statuses and every digit', async () => {
    const property = fc.property(sketches, async (sent) => {
      const lines = sent.map((span) =>
        json({
          name: span.name,
          context: { trace_id: `0x${span.traceId}`, span_id: `0x${span.spanId}`, trace_state: '[]' },
          kind: `SpanKind.${span.kind.toUpperCase()}`,
          parent_id: span.parentSpanId && `0x${span.parentSpanId}`,
          start_time: formatIsoTime(span.start),
          end_time: formatIsoTime(span.start + span.length),
          status: { status_code: span.status.toUpperCase() },
          attributes: { text: span.text, count: span.count },
          resource: { 'service.name': 'old' },
        }),
      );
      const { spans, faults } = await readSpans(lines.join('\n'));
      expect(faults).toEqual([]);
      expect(spans.map((span) => ({ ...span, values: [...span.attributes.values()].map(String) }))).toMatchObject(
        sent.map((span) => ({
          ...common(span),
          startTimeUnixNano: span.start,
          endTimeUnixNano: span.start + span.length,
          values: [span.text, String(span.count)],
          resource: new Map([['service.name', 'old']]),
        })),
      );
    });
    await fc.assert(property, SEEDED);
  });

  it("reads the SDK's events, links and log records", async () => {
    const { spans, requests } = await readSpans(download('python-console.txt'));
    expect(spans[0].links).toMatchObject([{ spanId: '0000000000000def', traceState: 'vendor=a1' }]);
    expect(spans[1]).toMatchObject({ statusMessage: 'no answer', events: [{ name: 'exception' }] });
    expect(JSON.parse(requests[0]!.body.toString()).resourceLogs[0].scopeLogs).toMatchObject([
      { scope: { name: 'weather.agent' }, logRecords: [{ spanId: spans[0].spanId, eventName: 'gen_ai.user.message' }] },
    ]);
  });

  it('takes the NaN and Infinity that Python prints', () => {
    expect(parseDocument('{"a": [NaN, -Infinity], "b": "a \\" NaN"}')).toEqual({
      a: ['NaN', '-Infinity'],
      b: 'a " NaN',
    });
  });
});

describe('Langfuse', () => {
  const START = '2026-09-21T14:13:20.123Z';
  const observation = (id, fields = {}) => ({
    id,
    traceId: 't',
    type: 'SPAN',
    parentObservationId: null,
    startTime: START,
    ...fields,
  });
  const trace = (observations, fields = {}) => ({ id: 't', name: 'run', timestamp: START, observations, ...fields });
  const snakeCased = (record) =>
    Object.fromEntries(
      Object.entries(record).map(([key, value]) => [key.replace(/[A-Z]/g, (c) => `_${c.toLowerCase()}`), value]),
    );

  it('keeps the tree and every digit, whatever the ids and the form', async () => {
    const ids = fc.oneof(
      fc.uuid(),
      hexId(8),
      fc.string({ unit: 'grapheme', minLength: 1 }).map((id) => `x${id}`),
    );
    const forms = fc.constantFrom<(trace: any) => unknown>(
      (sent) => sent,
      (sent) => [{ trace: sent, observations: sent.observations }],
      (sent) => ({ data: [sent], meta: { page: 1 } }),
      (sent) => snakeCased({ ...sent, observations: sent.observations.map(snakeCased) }),
      ({ observations }) => ({ observations, scores: [] }),
      ({ observations }) => ({ data: observations, meta: {} }),
      ({ observations }) => observations.map((item) => JSON.stringify(item)).join('\n'),
    );
    const chains = fc.uniqueArray(ids, { minLength: 1, maxLength: 5 });
    const property = fc.property(ids, chains, sketch, forms, async (traceId, chain, { start }, form) => {
      const observations = chain.map((id, at) =>
        observation(id, {
          traceId,
          name: id,
          parentObservationId: chain[at - 1] ?? null,
          startTime: formatIsoTime(start),
        }),
      );
      const sent = trace(observations.toReversed(), { id: traceId });
      const { spans, faults } = await readSpans(form(sent) as object);
      const found = chain.map((id) => spans.find(({ name }) => name === id));
      expect(faults).toEqual([]);
      expect(spans.filter((span) => span.parentSpanId === null)).toHaveLength(1);
      expect(new Set(spans.map((span) => span.spanId)).size).toBe(spans.length);
      expect(found.slice(1).map((span) => span.parentSpanId)).toEqual(found.slice(0, -1).map((span) => span.spanId));
      for (const [at, span] of found.entries()) {
        expect(span).toMatchObject({
          traceId: TraceId.safeParse(traceId).data ?? (await readSpans(sent)).spans[0].traceId,
          spanId: SpanId.safeParse(chain[at]).data ?? expect.stringMatching(/^[\da-f]{16}$/),
          startTimeUnixNano: start,
        });
      }
    });
    await fc.assert(property, SEEDED);
  });

  it('gives the ids that earlier imports gave, and keeps the originals', async () => {
    const [span] = (await readSpans(observation('call-1', { traceId: 'run-7' }))).spans;
    expect([span.traceId, span.spanId]).toEqual(['6429e304eb2b03231e88e0099aa7725b', 'b713d35543beff23']);
    expect(attributesOf(span)).toMatchObject({ 'langfuse.trace.id': 'run-7', 'langfuse.observation.id': 'call-1' });
  });

  it('adds a span for the trace only when it has no root from OpenTelemetry', async () => {
    const names = async (...ids) => {
      const { spans } = await readSpans(
        trace(
          ids.map((id) => observation(id, { name: 'step' })),
          { input: 'Hi' },
        ),
      );
      return spans.map((span) => [span.name, span.attributes.get('langfuse.trace.input')].join());
    };
    expect(await names('00000000000000a1')).toEqual(['step,Hi']);
    expect(await names('t-t', 'a')).toEqual(['step,Hi', 'step,']);
    expect(await names('a')).toEqual(['run,Hi', 'step,']);
    expect(await names()).toEqual(['run,Hi']);
  });

  it.each([
    [
      { usageDetails: { total: 0 }, usage: { input: 0, output: 0, unit: 'TOKENS' }, totalCost: 0 },
      undefined,
      undefined,
    ],
    [
      { usage: { input: 5, output: 2, total: 7, unit: 'TOKENS' }, calculatedTotalCost: 0.5 },
      '{"input":5,"output":2,"total":7}',
      '{"total":0.5}',
    ],
    [{ promptTokens: 5, completionTokens: 2 }, '{"input":5,"output":2}', undefined],
    [{ usage: { input: 900, unit: 'CHARACTERS' }, costDetails: { input: 0.1 } }, undefined, '{"input":0.1}'],
    [{ usage_details: '{"input":5,"input_cached_tokens":3}' }, '{"input":5,"input_cached_tokens":3}', undefined],
  ])('reads the usage and cost of %j', async (fields, usage, cost) => {
    const [{ attributes }] = (await readSpans(observation('a', fields))).spans;
    expect(['usage', 'cost'].map((name) => attributes.get(`langfuse.observation.${name}_details`))).toEqual([
      usage,
      cost,
    ]);
  });

  it('gives each value of the metadata a key, and restores the resource and the scope', async () => {
    const metadata = {
      auth: { api_key: 'k' },
      list: [1],
      resourceAttributes: { 'service.name': 'shop' },
      scope: { name: 'ai' },
    };
    for (const sent of [metadata, JSON.stringify(metadata)]) {
      const [span] = (await readSpans(observation('a', { metadata: sent }))).spans;
      expect(span).toMatchObject({ scopeName: 'ai', resource: new Map([['service.name', 'shop']]) });
      expect([...span.attributes].filter(([key]) => key.includes('metadata'))).toEqual([
        ['langfuse.observation.metadata.auth.api_key', 'k'],
        ['langfuse.observation.metadata.list', '[1]'],
      ]);
    }
  });

  it('does not take an OTLP request in the input of a trace for the telemetry', async () => {
    const { spans, faults } = await readSpans({ input: { resourceSpans: [] }, ...trace([observation('a')]) });
    expect([spans.length, faults]).toEqual([2, []]);
  });

  it('names a bad observation, and a trace that lists only ids', async () => {
    const data = [trace([observation('a', { startTime: '21/09/2026' }), observation('b')]), trace(['a', 'b'])];
    const { spans, faults } = await readSpans({ data });
    expect(spans).toHaveLength(2);
    expect(faults).toEqual([
      'f, line 1: observation "a": "startTime" must be an ISO 8601 time',
      expect.stringContaining('comes without its observations'),
    ]);
  });
});

it('never throws, whatever stands in place of a value', async () => {
  const consoleSpan = /^\{\n {4}"name": "chat.*?^\}/ms.exec(download('python-console.txt'))![0];
  const samples = [consoleSpan, ...['jaeger', 'langfuse', 'tempo'].map((name) => download(`${name}.json`))];
  const places = (value) =>
    value && typeof value === 'object'
      ? Object.keys(value).flatMap((key) => [[value, key], ...places(value[key])])
      : [];
  const property = fc.property(
    fc.constantFrom(...samples),
    fc.nat(),
    fc.jsonValue({ maxDepth: 2 }),
    (text, pick, value) => {
      const document = JSON.parse(text);
      const all = places(document);
      const [parent, key] = all[pick % all.length];
      parent[key] = value;
      expect(() => JSON.stringify(convertDocument(document))).not.toThrow();
    },
  );
  await fc.assert(property, { ...SEEDED, numRuns: 300 });
});
