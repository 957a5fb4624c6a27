import { constants, gzipSync, zstdCompressSync } from 'node:zlib';
import { encodeLogsRequest, encodeTraceRequest, messageType } from '@spanhouse/otlp';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { runs } from '../../../test/services/runs.ts';
import { newTraceId, span, traceRequest } from '../../../test/services/spans.ts';
import { flatRecords, telemetry } from '../../../test/services/telemetry-arbitraries.ts';
import type { FoundRequest } from '../src/read/entry.ts';
import { readEntries } from '../src/read/index.ts';
import { CsvRows } from '../src/write/csv.ts';
import { read } from './read.ts';

const SEEDED = { seed: 5, numRuns: runs(40) };

const parsed = (requests: FoundRequest[]) => requests.map(({ body }) => JSON.parse(body.toString()));
const namesIn = (requests: FoundRequest[]) =>
  parsed(requests).map((request) => request.resourceSpans[0].scopeSpans[0].spans[0].name);
const request = (name: string) => traceRequest([span(newTraceId(), { name })]);
const line = (name: string) => JSON.stringify(request(name));
const prefixed = (body: Buffer) => Buffer.concat([Buffer.from(body.length.toString(16).padStart(8, '0'), 'hex'), body]);

function decoded(bodies: Buffer[]) {
  const type = messageType('TraceRequest');
  return flatRecords(
    bodies.map((body) => type.toObject(type.decode(body), { longs: String, bytes: String, json: true })),
  );
}

const inTwo = (pack: (bytes: Buffer) => Buffer) => (bytes: Buffer) =>
  Buffer.concat([pack(bytes.subarray(0, 9)), pack(bytes.subarray(9))]);
const packings = fc.constantFrom<(bytes: Buffer) => Buffer>(
  (bytes) => bytes,
  gzipSync,
  zstdCompressSync,
  inTwo(gzipSync),
  inTwo(zstdCompressSync),
);
const chunkSizes = fc.constantFrom(7, 61, 4096, 1 << 20);

describe('reading JSON', () => {
  const layouts = fc.constantFrom<(requests: object[]) => string>(
    (requests) => requests.map((item) => `${JSON.stringify(item)}\n`).join(''),
    (requests) => requests.map((item) => JSON.stringify(item)).join(''),
    (requests) => `\n${requests.map((item) => JSON.stringify(item, null, 2)).join('\n\n')}`,
    (requests) => requests.map((item) => JSON.stringify(item, null, '\t').replaceAll('\n', '\r\n')).join('\r\n \r\n'),
    (requests) => requests.map((item) => JSON.stringify(item)).join('\r\ufeff'),
    (requests) => JSON.stringify(requests, null, 1),
  );
  const encodings = fc.constantFrom<(text: string) => Buffer>(
    (text) => Buffer.from(text),
    (text) => Buffer.from(`\ufeff${text}`),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    (text) => Buffer.from(text, 'utf16le'),
    (text) => Buffer.from(text, 'utf16le').swap16(),
  );

  it('finds the same records in any layout, encoding, compression and chunking, and under any limit', async () => {
    const limits = fc.constantFrom(1024, 4096, 64 << 20);
    const property = fc.property(
      telemetry,
      layouts,
      encodings,
      packings,
      chunkSizes,
      limits,
      async ({ traces, logs }, layout, encode, pack, chunk, limit) => {
        const { requests, faults } = await read(pack(encode(layout([traces, logs]))), { chunk, limit });
        expect(faults).toEqual([]);
        expect(flatRecords(parsed(requests))).toEqual(flatRecords([traces, logs]));
        for (const found of requests) {
          expect(found.content).toBe('resourceSpans' in parsed([found])[0] ? 'traces' : 'logs');
          if (found.body.length > limit) expect(flatRecords(parsed([found])).length).toBeLessThan(2);
        }
      },
    );
    await fc.assert(property, SEEDED);
  });

  it('names a line that is cut off at any point, and keeps its neighbours', async () => {
    const whole = JSON.stringify(request('a "quoted" \\ name'));
    for (let length = 1; length < whole.length; length++) {
      const { requests, faults } = await read(`${line('a')}\r\n\r\n${whole.slice(0, length)}\r\n${line('b')}`, {
        chunk: 1 + (length % 50),
      });
      expect(namesIn(requests)).toEqual(['a', 'b']);
      expect(faults).toEqual([expect.stringMatching(/^f, line 3: invalid JSON/)]);
    }
  });

  it('gives one fault for a damaged request of many lines', async () => {
    const pretty = (name: string) => JSON.stringify(request(name), null, 2);
    const { requests, faults } = await read([pretty('a').replace('"service.name"', '"serv'), pretty('b')].join('\n'));
    expect(namesIn(requests)).toEqual(['b']);
    expect(faults).toEqual(['f, line 7: invalid JSON: it ends inside a string']);
  });

  it('tells stray text, other JSON, other code pages and metrics apart', async () => {
    const lines = ['started', 'ok', line('a'), '{"spans":[]}', line('café'), '{}', '{"resourceMetrics":[]}', 'bye'];
    const { requests, faults } = await read(Buffer.from(lines.join('\n'), 'latin1'));
    expect(requests.map(({ content, place }) => [content, place.first])).toEqual([
      ['traces', 3],
      ['metrics', 7],
    ]);
    expect(faults).toEqual([
      'f, lines 1 to 2: it is not JSON or OTLP protobuf',
      expect.stringMatching(/^f, line 4: it has no "resourceSpans"/),
      expect.stringMatching(/^f, line 5: it is not valid UTF-8/),
      'f, line 8: it is not JSON or OTLP protobuf',
    ]);
  });

  it('gives out the first resources of a long request before it has read the last', async () => {
    const resource = JSON.stringify(request('x'.repeat(1 << 20)).resourceSpans[0]);
    let sent = 0;
    async function* chunks() {
      for (; sent < 12; sent++) yield Buffer.from((sent === 0 ? '{"resourceSpans":[' : ',') + resource);
      yield Buffer.from(']}');
    }
    const seen = [];
    for await (const entry of readEntries(chunks(), 64 << 20)) {
      seen.push({ sent, resources: parsed([entry as FoundRequest])[0].resourceSpans.length });
    }
    expect(seen[0]?.sent).toBeLessThan(6);
    expect(seen.reduce((total, { resources }) => total + resources, 0)).toBe(12);
  });
});

describe('reading protobuf', () => {
  it('finds the same spans with or without length prefixes, and tells them from logs', async () => {
    const framings = fc.constantFrom<(body: Buffer) => Buffer>(
      (body) => body,
      prefixed,
      (body) => prefixed(zstdCompressSync(body)),
    );
    const property = fc.property(
      telemetry,
      framings,
      packings,
      chunkSizes,
      fc.constantFrom(1024, 64 << 20),
      async ({ traces, logs }, frame, pack, chunk, limit) => {
        const bodies = [encodeTraceRequest(traces), encodeLogsRequest(logs)];
        const { requests, faults } = await read(pack(Buffer.concat(bodies.map(frame))), { chunk, limit });
        expect(faults).toEqual([]);
        const found = requests.filter(({ content }) => content === 'traces').map(({ body }) => body);
        expect(decoded(found)).toEqual(decoded(bodies.slice(0, 1)));
        for (const body of found) if (body.length > limit) expect(decoded([body]).length).toBeLessThan(2);
      },
    );
    await fc.assert(property, SEEDED);
  });

  it('does not take a body that starts with a line feed and a brace for JSON', async () => {
    const bodies = Array.from({ length: 80 }, (_, length) => encodeTraceRequest(request('x'.repeat(length))));
    const body = bodies.find((candidate) => candidate.toString('latin1', 0, 2) === '\n{') as Buffer;
    expect((await read(body)).requests).toMatchObject([{ encoding: 'protobuf', body }]);
  });

  it('keeps the messages before the point where a file ends', async () => {
    const message = prefixed(encodeTraceRequest(request('a')));
    const { requests, faults } = await read(Buffer.concat([message, message, message.subarray(0, -1)]));
    expect(requests).toHaveLength(2);
    expect(faults).toEqual(['f, message 3: the file ends in the middle of it']);
  });
});

describe('damaged and foreign files', () => {
  it('reports damage between zstd frames, rather than end there', async () => {
    const frame = zstdCompressSync(`${line('a')}\n`);
    const { requests, faults } = await read(Buffer.concat([frame, Buffer.from('damage'), frame]));
    expect([requests.length, faults]).toEqual([1, [expect.stringMatching('the zstd data is damaged')]]);
  });

  it.each([
    ['gzip', gzipSync],
    // Only a whole block can be read, and a small window makes many.
    ['zstd', (bytes) => zstdCompressSync(bytes, { params: { [constants.ZSTD_c_windowLog]: 10 } })],
  ])('reads %s up to where it is cut off', async (name, pack) => {
    const packed = pack(Buffer.from(Array.from({ length: 100 }, () => line('a')).join('\n')));
    const { requests, faults } = await read(packed.subarray(0, -100));
    expect(requests.length).toBeGreaterThan(90);
    expect(faults.at(-1)).toMatch(`f: the ${name} data is damaged or cut short`);
  });

  it('says what to do with a Parquet file', async () => {
    expect((await read('PAR1....')).faults).toEqual([expect.stringContaining('--format jsonl')]);
  });

  it('ends without throwing, whatever the bytes are', async () => {
    const starts = fc.constantFrom('', '0a', '7b', '1f8b08', '28b52ffd', '000000050a', 'fffe', '0000000528b52ffd');
    const property = fc.property(starts, fc.uint8Array({ maxLength: 60 }), async (start, rest) => {
      await expect(read(Buffer.concat([Buffer.from(start, 'hex'), rest]), { limit: 8 })).resolves.toBeDefined();
    });
    await fc.assert(property, { ...SEEDED, numRuns: runs(300) });
  });
});

describe('CSV rows', () => {
  it.each(['=1+1', '+1', '-1', '@SUM(A1)', '\t1', '\r1', '  =1', '＝1'])('keeps %j from being a formula', (text) => {
    expect(new CsvRows(100).row([text, -1, null, 'a"b'])).toBe(`"'${text}",-1,,"a""b"\r\n`);
  });

  it('cuts a long cell between characters, and counts it', () => {
    const rows = new CsvRows(3);
    expect([rows.row(['ab😀', 'abc']), rows.cutCells]).toEqual(['"ab…[cut]","abc"\r\n', 1]);
  });
});
