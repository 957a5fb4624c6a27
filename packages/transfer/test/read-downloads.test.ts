import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { newTraceId, span, traceRequest } from '../../../test/services/spans.ts';
import { readEntries } from '../src/read/index.ts';
import { download, read, readSpans } from './read.ts';

const SEEDED = { seed: 9, numRuns: 60 };
const chunks = fc.constantFrom(1, 7, 61, 4096);
const request = (name: string) => traceRequest([span(newTraceId(), { name })]);
const names = ({ spans }) => spans.map(({ name }) => name);
const printed = download('python-console.txt');
const printedSpans = printed.match(/\{\n {4}"name": "[^"]+",\n {4}"context".*?^\}\n/gms)!;

it('finds the same spans in a download however it is laid out and saved', async () => {
  const files = fc.constantFrom('jaeger.json', 'jaeger-v3.json', 'langfuse.json', 'tempo.json');
  const layouts = fc.constantFrom<(text: string) => string>(
    (text) => text,
    (text) => `[${text}]`,
    (text) =>
      text
        .replace(/"(?:[^"\\]|\\.)*"|[[{,:]/g, (token) => (token.length > 1 ? token : `${token}\n`))
        .replace(/^ +/gm, ''),
  );
  const savings = fc.constantFrom<(text: string) => Buffer>(
    (text) => Buffer.from(`\ufeff${text}`),
    (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}\r\n`, 'utf16le'),
  );
  const property = fc.property(files, layouts, savings, chunks, async (name, layout, save, chunk) => {
    const { spans } = await readSpans(download(name));
    expect(spans).toHaveLength(4);
    expect(await readSpans(save(layout(download(name))), { chunk: chunk + 6 })).toMatchObject({ spans, faults: [] });
  });
  await fc.assert(property, SEEDED);
});

describe('requests in a wrapper', () => {
  it.each([
    (data) => ({ timestamp: '2026-01-01T00:00:00Z', data }),
    (data) => ({ data, source: { host: 'a', ports: [1, { b: 2 }] } }),
    (data) => ({ metadata: { a: 1 }, payload: { data } }),
    (data) => ({ data: [data, { resourceLogs: [] }] }),
  ])('go in without a fault: %s', async (wrap) => {
    for (const indent of [0, 2]) {
      const found = await readSpans(
        ['a', 'b'].map((name) => JSON.stringify(wrap(request(name)), null, indent)).join('\n'),
      );
      expect([names(found), found.faults]).toEqual([['a', 'b'], []]);
    }
  });
});

it.each([
  ['a wrapped request', (name) => ({ timestamp: 1, data: request(name) })],
  [
    'a Langfuse trace',
    (name) => ({ id: name, name, timestamp: '2026-09-21T14:13:20Z', tags: ['a', 'b'], observations: [] }),
  ],
])('names a line of %s that is cut off at any point, and keeps its neighbours', async (_, make) => {
  const [a, cut, b, c] = ['a', 'cut', 'b', 'c'].map((name) => JSON.stringify(make(name)));
  for (let length = 1; length < cut!.length; length++) {
    const found = await readSpans([a, cut!.slice(0, length), b, c].join('\n'), { chunk: 1 + (length % 50) });
    expect(names(found).filter((name) => name !== 'cut')).toEqual(['a', 'b', 'c']);
    expect(found.faults).toEqual([expect.stringMatching(/^f, line 2: invalid JSON/)]);
  }
});

describe("spans among a program's other output", () => {
  it('are all found, and the rest is no fault', async () => {
    const noise = fc.oneof(
      fc.constantFrom(
        '',
        'Done',
        '[INFO] ok\n',
        "{'a': 'b\"'}\n",
        '{\n  "a": 1\n}\n',
        'if (a) {\n',
        '{"a": [\n',
        '\x1b[32mok\n',
      ),
      fc.string({ unit: fc.constantFrom(...'{}[]":,\\ a\n') }),
    );
    const property = fc.property(fc.array(noise, { minLength: 5, maxLength: 5 }), chunks, async (between, chunk) => {
      const found = await readSpans(between.map((text, at) => text + (printedSpans[at] ?? '')).join(''), { chunk });
      expect([found.spans.length, found.faults]).toEqual([4, []]);
    });
    await fc.assert(property, { ...SEEDED, numRuns: 200 });
  });

  it('are found when a terminal has padded the lines', async () => {
    const found = await readSpans(printed.replaceAll('\n', '  \r\n'));
    expect([found.spans.length, found.faults]).toEqual([4, []]);
  });

  it('come with a note on what was passed over', async () => {
    expect(await read(printed)).toMatchObject({
      faults: [],
      notes: [expect.stringMatching(/other output, first at line 1$/)],
    });
    expect((await read(printedSpans.join(''))).notes).toEqual([]);
  });

  it('are named when they are damaged', async () => {
    const [first, second, third] = printedSpans;
    for (const damaged of [
      `${second!.slice(0, 200)}\n`,
      second!.slice(1),
      second!.replace('"kind"', 'Retrying\n"kind"'),
    ]) {
      const found = await readSpans(`starting\n${first}${damaged}${third}`);
      expect([found.spans.length, found.faults]).toEqual([2, [expect.stringMatching(/^f, lines? \d+.*invalid JSON/)]]);
    }
  });
});

it.each([
  ['Zipkin', '[{"traceId":"a1","id":"b2","name":"get","timestamp":1},\n{"traceId":"a1","id":"b3"}]'],
  ['CSV', 'id,input\na,"{""role"": ""user""}"\n'],
  ["Node's console exporter", "{\n  traceId: 'a1',\n  attributes: {}\n}\n"],
  ['a long log', 'started\n{"level":30}\n'.repeat(3000)],
])('lists what is taken, once, for %s', async (_, file) => {
  const { requests, faults } = await read(file);
  expect(requests).toEqual([]);
  expect(faults).toEqual([
    expect.stringMatching(/^f: it is in none of the forms.*OTLP.*Tempo.*Jaeger.*Python.*Langfuse/),
  ]);
});

it('refuses a download in another code page', async () => {
  const { requests, faults } = await read(Buffer.from(download('langfuse.json'), 'latin1'));
  expect([requests, faults]).toEqual([[], [expect.stringContaining('not valid UTF-8')]]);
});

const text = 'x'.repeat(1 << 20);
const resource = request(text).resourceSpans[0];
it.each([
  ['{"batches":[', resource, ']}'],
  ['{"result":{"resourceSpans":[', resource, ']}}'],
  ['{"data":[', { traceID: 'a', spans: [{ spanID: 'b', operationName: text, startTime: 1 }] }, '],"total":0}'],
  ['[', { id: 'a', name: text, timestamp: '2026-09-21T14:13:20Z', observations: [] }, ']'],
])('gives out the first items of %s before it has read the last', async (head, item, tail) => {
  let sent = 0;
  async function* file() {
    for (; sent < 12; sent++) yield Buffer.from((sent === 0 ? head : ',') + JSON.stringify(item));
    yield Buffer.from(tail);
  }
  const sentBefore = [];
  for await (const entry of readEntries(file(), 64 << 20)) {
    sentBefore.push(...JSON.parse((entry as any).body).resourceSpans.map(() => sent));
  }
  expect(sentBefore).toHaveLength(12);
  expect(sentBefore[0]).toBeLessThan(6);
});
