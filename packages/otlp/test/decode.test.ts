import { deflateRawSync, deflateSync, gzipSync, zstdCompressSync } from 'node:zlib';
import { RequestError } from '@spanhouse/model';
import * as fc from 'fast-check';
import { compressSync } from 'snappy';
import { describe, expect, it } from 'vitest';
import { runs } from '../../../test/services/runs.ts';
import {
  CODINGS,
  decodeLogs,
  decodeTraces,
  decompress,
  encodeTraceRequest,
  KeyTable,
  NO_FILTER,
  transcodeJson,
} from '../src/index.ts';
import { traceRequests } from './arbitraries.ts';
import { plainSpans } from './plain.ts';

const keys = new KeyTable(NO_FILTER, { keyTraits: () => 0, isContentKey: () => false });
const options = (transcoded: boolean) => ({
  keys,
  filter: NO_FILTER,
  maxRecordBytes: 1 << 20,
  maxDepth: 8,
  transcoded,
});
const transcode = (json: string | Buffer, signal: 'traces' | 'logs' = 'traces') =>
  transcodeJson(Buffer.from(json), signal, 8, (bytes) => Buffer.allocUnsafe(bytes));

function decode(bytes: Buffer, transcoded = false) {
  const spans: any[] = [];
  const rejected: string[] = [];
  decodeTraces(
    bytes,
    options(transcoded),
    (span) => {
      const { origin, attributes, traceIdAt: _trace, spanIdAt: _span, parentIdAt: _parent, ...fields } = span;
      spans.push({
        ...fields,
        ...origin,
        traceId: span.traceId,
        spanId: span.spanId,
        parentSpanId: span.parentSpanId,
        events: [...span.events],
        links: [...span.links],
        attributes: new Map(attributes.keys().map((key) => [key, attributes.get(key)])),
      });
    },
    (reason, message) => rejected.push(`${reason}: ${message}`),
  );
  return { spans, rejected };
}

const decodeJson = (json: string | Buffer) => decode(transcode(json), true);
const GOOD = `"traceId":"${'ab'.repeat(16)}","spanId":"${'cd'.repeat(8)}"`;
const requestOf = (...spans: string[]) => `{"resourceSpans":[{"scopeSpans":[{"spans":[${spans.join()}]}]}]}`;
const withValue = (value: string) => `{${GOOD},"attributes":[{"key":"k","value":${value}}]}`;

describe('the fast decoder', () => {
  it('agrees with protobufjs, from protobuf and from JSON', async () => {
    await fc.assert(
      fc.property(traceRequests, fc.constantFrom(0, 2), (request, indent) => {
        const bytes = encodeTraceRequest(request);
        const expected = { spans: plainSpans(bytes), rejected: [] };
        expect(decode(bytes)).toEqual(expected);
        expect(decodeJson(JSON.stringify(request, null, indent))).toEqual(expected);
      }),
      { seed: 1, numRuns: runs(200) },
    );
  });

  it('unescapes any string as JSON.parse does, with U+FFFD for half a pair', async () => {
    const units = fc.array(fc.oneof(fc.nat(0x7f), fc.nat(0xffff), fc.integer({ min: 0xd800, max: 0xdfff })));
    await fc.assert(
      fc.property(units, (codes) => {
        const escaped = `"${codes.map((code) => `\\u${code.toString(16).padStart(4, '0')}`).join('')}"`;
        const { spans } = decodeJson(requestOf(`{${GOOD},"name":${escaped}}`));
        expect(spans[0].name).toBe(JSON.parse(escaped).toWellFormed());
      }),
      { seed: 1, numRuns: runs(300) },
    );
  });

  it.each([
    ['{"intValue":"-9223372036854775808"}', -(2n ** 63n)],
    ['{"intValue":7.0}', 7n],
    ['{"intValue":1e+21}', 1e21],
    ['{"intValue":1.5}', 1.5],
    ['{"intValue":"18446744073709551615"}', '18446744073709551615'],
    ['{"doubleValue":"-Infinity"}', Number.NEGATIVE_INFINITY],
    ['{"doubleValue":NaN}', Number.NaN],
    ['{"doubleValue":null}', null],
    ['{"boolValue":"true"}', true],
    ['{"stringValue":12}', '12'],
    ['{"stringValueStrindex":3}', null],
    ['{"arrayValue":{"values":[null,{}]}}', [null, null]],
  ])('reads %s', (json, value) => {
    expect(decodeJson(requestOf(withValue(json))).spans[0].attributes.get('k')).toEqual(value);
  });

  it('rejects only the span that has a field of the wrong type', () => {
    const { spans, rejected } = decodeJson(
      requestOf(`{${GOOD},"attributes":{"k":1}}`, `{${GOOD}}`, '7', `{${GOOD},"startTimeUnixNano":"noon"}`),
    );
    expect(spans).toHaveLength(1);
    expect(rejected).toEqual([
      'malformed: "attributes" must be a list',
      'malformed: "spans" must be a list of objects',
      'malformed: "startTimeUnixNano" must be a number of nanoseconds since 1970',
    ]);
  });

  it.each([
    [8, 1],
    [9, 0],
    [200_000, 0],
  ])('stores a value nested %i deep %i times', (depth, stored) => {
    const nested = `${'{"kvlistValue":{"values":[{"key":"k","value":'.repeat(depth)}{}${'}]}}'.repeat(depth)}`;
    const inEvent = `{${GOOD},"events":[{"attributes":[{"key":"k","value":${nested}}]}]}`;
    const { spans, rejected } = decodeJson(requestOf(inEvent, `{${GOOD}}`));
    expect(spans).toHaveLength(1 + stored);
    expect(rejected.join()).toMatch(stored ? /^$/ : /too_deep.*--max-value-depth/);
  });

  it('finds a resource that comes after its spans', () => {
    const resource = '"resource":{"attributes":[{"key":"k","value":{"stringValue":"v"}}]}';
    const { spans } = decodeJson(
      `{"resourceSpans":[{"scopeSpans":[{"spans":[{${GOOD}}],"scope":{"name":"s"}}],${resource}}]}`,
    );
    expect(spans).toMatchObject([{ scopeName: 's', resource: new Map([['k', 'v']]) }]);
  });

  it('gives up on a body of nothing but faults', () => {
    expect(() => decodeJson(requestOf(Array(20_000).fill('1').join()))).toThrow(/more than 10000 records/);
  });

  it('stays right when senders make up keys without end', () => {
    const spans = Array.from(
      { length: 30_000 },
      (_, n) => `{${GOOD},"attributes":[{"key":"k${n}","value":{"intValue":${n}}}]}`,
    );
    const decoded = decodeJson(requestOf(spans.join())).spans;
    expect(decoded.filter((span, n) => span.attributes.get(`k${n}`) === BigInt(n))).toHaveLength(30_000);
  });
});

describe('fuzzing', async () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255), fc.constantFrom('set', 'set', 'insert', 'delete', 'cut')), {
    minLength: 1,
    maxLength: 4,
  });
  const mutate = (bytes: Buffer, changes: [number, number, string][]) =>
    changes.reduce((current, [where, byte, how]) => {
      const at = where % (current.length + 1);
      const middle = how === 'set' || how === 'insert' ? [byte] : [];
      const rest = how === 'cut' ? current.length : how === 'insert' ? at : at + 1;
      return Buffer.concat([current.subarray(0, at), Buffer.from(middle), current.subarray(rest)]);
    }, bytes);
  const outcome = (work: () => unknown) => {
    try {
      work();
      return 'handled';
    } catch (error) {
      return error instanceof RequestError ? 'handled' : error;
    }
  };
  const samples = await fc.sample(traceRequests, { seed: 2, numRuns: 20 });
  const ignore = () => {};
  const fuzz = (seeds: Buffer[], work: (bytes: Buffer) => unknown, numRuns: number) =>
    fc.assert(
      fc.property(fc.constantFrom(...seeds), edits, (seed, changes) => {
        expect(outcome(() => work(mutate(seed, changes)))).toBe('handled');
      }),
      { seed: 3, numRuns: runs(numRuns) },
    );

  it('never crashes on damaged protobuf', async () => {
    const bodies = samples.map(encodeTraceRequest);
    await fuzz(bodies, decode, 4000);
    await fuzz(bodies, (bytes) => decodeLogs(bytes, options(false), ignore, ignore), 1000);
  });

  it('never crashes on damaged JSON', async () => {
    await fuzz(
      samples.map((request) => Buffer.from(JSON.stringify(request))),
      decodeJson,
      3000,
    );
  });

  it.each(CODINGS.slice(1))('never crashes on damaged %s', async (coding) => {
    const compressors = {
      gzip: [gzipSync],
      deflate: [deflateSync, deflateRawSync],
      zstd: [zstdCompressSync],
      snappy: [compressSync],
    }[coding];
    const bodies = samples
      .slice(0, 5)
      .flatMap((request) => compressors.map((compress) => compress(encodeTraceRequest(request))));
    await fuzz(bodies, (bytes) => decompress(bytes, coding, 1 << 20), 500);
  });
});
