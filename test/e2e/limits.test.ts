import { existsSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import type { AttributeValue } from '@spanhouse/model';
import { encodeTraceRequest, messageType, type OtlpSpan } from '@spanhouse/otlp';
import protobuf from 'protobufjs';
import { compressSync } from 'snappy';
import { afterAll, afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { variants } from '../services/runs.ts';
import { grpcExport, http2Request } from '../services/safety.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { BASE_MS, newTraceId, span, traceRequest } from '../services/spans.ts';

// Every limit has its default value. The test's own time-out is the cap on time.

// Each level of a value is two messages, which is more than the tests' encoder allows by default.
Object.assign(protobuf.util, { recursionLimit: 200 });

const MiB = 2 ** 20;
const DAY_MS = 86_400_000;
const MAX_REQUEST = 64 * MiB;
const MAX_RESIDENT_BYTES = 1024 * MiB;

let server: Spanhouse;
beforeAll(async () => {
  server = await startSpanhouse({ env: { NODE_OPTIONS: '--max-old-space-size=192' }, args: ['--ingest-workers', '2'] });
});
afterAll(() => server?.stop());

async function peakMemory() {
  const status = `/proc/${server.pid}/status`;
  if (!existsSync(status)) return server.metric('process_resident_memory_bytes');
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(status, 'utf8'))?.[1]) * 1024;
}

afterEach(async () => {
  await expect.poll(() => server.metric('spanhouse_inflight_bytes')).toBe(0);
  await server.send(traceRequest([span(newTraceId())]));
  expect(await peakMemory()).toBeLessThan(MAX_RESIDENT_BYTES);
});

const encode = (...spans: OtlpSpan[]) => encodeTraceRequest(traceRequest(spans));

/** Calls `make` with the amount of padding that gives its result exactly this size. */
function sized<Made>(bytes: number, make: (padding: number) => Made, sizeOf: (made: Made) => number) {
  const made = make(2 * (bytes - 1000) + 1000 - sizeOf(make(bytes - 1000)));
  expect(sizeOf(made)).toBe(bytes);
  return made;
}

/** One small span, and then an unknown field. */
function requestOf(bytes: number) {
  const head = encode(span(newTraceId()));
  const length = bytes - head.length - 5;
  const varint = [0, 7, 14, 21].map((shift) => ((length >> shift) & 0x7f) | (shift < 21 ? 0x80 : 0));
  return Buffer.concat([head, Buffer.from([0x7a, ...varint])], bytes);
}

/** A frame with one plain block for the start, and run-length blocks for the zeros after it. */
function zstd(head: Buffer, bytes: number) {
  const block = (type: number, size: number, isLast: boolean, content: Buffer) => {
    const header = Buffer.alloc(3);
    header.writeUIntLE((size << 3) | (type << 1) | Number(isLast), 0, 3);
    return [header, content];
  };
  const parts = [Buffer.from('28b52ffd0040', 'hex'), ...block(0, head.length, false, head)];
  for (let left = bytes - head.length; left > 0; left -= 1 << 17) {
    parts.push(...block(1, Math.min(left, 1 << 17), left <= 1 << 17, Buffer.alloc(1)));
  }
  return Buffer.concat(parts);
}

const FAST = { level: 1 };
const CODINGS: [string, (body: Buffer) => Buffer][] = [
  ['identity', (body) => body],
  ['gzip', (body) => gzipSync(body, FAST)],
  ['deflate', (body) => deflateSync(body, FAST)],
  ['zstd', (body) => zstd(body.subarray(0, 1000), body.length)],
  ['snappy', (body) => compressSync(body)],
];

const repeat = (part: Buffer, times: number) => Buffer.concat(Array(times).fill(part));
const zeros = Buffer.alloc(16 * MiB);
const snappyChunk = compressSync(zeros.subarray(0, 65_536));
const snappyChunkHeader = Buffer.alloc(8);
snappyChunkHeader.writeUIntLE(snappyChunk.length + 4, 1, 3);

/** Each would inflate to 4 GiB, the framed snappy to 256 MiB. */
const BOMBS: [string, () => Buffer][] = [
  ['gzip', () => repeat(gzipSync(zeros), 256)],
  ['deflate', () => repeat(deflateRawSync(zeros, { finishFlush: 3 }), 256)],
  ['zstd', () => zstd(Buffer.alloc(1), 4096 * MiB)],
  ['snappy', () => Buffer.from('ffffffff0f0000', 'hex')],
  [
    'snappy',
    () =>
      Buffer.concat([
        Buffer.from('\xff\x06\x00\x00sNaPpY', 'latin1'),
        repeat(Buffer.concat([snappyChunkHeader, snappyChunk]), 4096),
      ]),
  ],
];

const TRANSPORTS = {
  HTTP: {
    statuses: { ok: 200, tooLarge: 413, busy: 503 },
    async send(body: Buffer, coding = 'identity') {
      const response = await server.post('/v1/traces', body, { 'content-encoding': coding });
      return { status: response.status, text: await response.text(), mayRetry: response.headers.has('retry-after') };
    },
  },
  'HTTP/2': {
    statuses: { ok: 200, tooLarge: 413, busy: 503 },
    async send(body: Buffer, coding = 'identity') {
      const sent = { 'content-type': 'application/x-protobuf', 'content-encoding': coding };
      const { status, text, headers } = await http2Request(`${server.url}/v1/traces`, sent, body);
      return { status, text, mayRetry: 'retry-after' in headers };
    },
  },
  gRPC: {
    statuses: { ok: 0, tooLarge: 8, busy: 14 },
    async send(body: Buffer, coding = 'identity') {
      const { details, ...reply } = await grpcExport(
        server.grpcUrl,
        body,
        coding === 'identity' ? {} : { 'grpc-encoding': coding },
      );
      return { ...reply, mayRetry: details.includes('RetryInfo') };
    },
  },
};

describe.each(variants(Object.entries(TRANSPORTS)))('over %s', (_, { statuses, send }) => {
  const accepted = { status: statuses.ok, text: '', mayRetry: false };
  const tooLarge = { status: statuses.tooLarge, text: expect.stringContaining('--max-request-bytes'), mayRetry: false };

  /** Sends the spans together, and expects that only those within the limit are stored. */
  async function expectOnly(within: OtlpSpan[], past: OtlpSpan, setting: string) {
    const { status, text } = await send(encode(past, ...within));
    expect([status, text]).toEqual([statuses.ok, expect.stringMatching(new RegExp(`1 rejected.*${setting}`))]);
    const ids = [past, ...within].map(({ traceId }) => `'${traceId}'`);
    const stored = await server.sql(`SELECT trace_id FROM spans WHERE trace_id IN (${ids}) ORDER BY trace_id`);
    expect(stored.map((row) => row.trace_id)).toEqual(within.map(({ traceId }) => traceId).sort());
  }

  it.each(CODINGS)('takes a request of 64 MiB as %s, and not a byte more', async (coding, compress) => {
    expect(await send(compress(requestOf(MAX_REQUEST)), coding)).toEqual(accepted);
    expect(await send(compress(requestOf(MAX_REQUEST + 1)), coding)).toEqual(tooLarge);
  });

  it.each(BOMBS)('refuses several %s bombs at once', async (coding, make) => {
    const bomb = make();
    // A long bomb may first be asked to wait for the others.
    const lastReply = () =>
      vi.waitUntil(() => send(bomb, coding).then((reply) => reply.status !== statuses.busy && reply), {
        timeout: 100_000,
      });
    expect(await Promise.all([1, 2, 3].map(lastReply))).toEqual([tooLarge, tooLarge, tooLarge]);
  });

  it('takes a span of 16 MiB, and not a byte more', async () => {
    const type = messageType('Span');
    const sizeOf = ({ traceId, spanId, ...rest }: OtlpSpan) =>
      type
        .encode(type.fromObject({ ...rest, traceId: Buffer.from(traceId, 'hex'), spanId: Buffer.from(spanId, 'hex') }))
        .finish().length;
    const make = (padding: number) => span(newTraceId(), { attributes: { padding: 'x'.repeat(padding) } });
    await expectOnly([sized(16 * MiB, make, sizeOf)], sized(16 * MiB + 1, make, sizeOf), '--max-span-bytes');
  });

  it('takes a value nested 64 deep, and no deeper', async () => {
    const nested = (depth: number): AttributeValue => (depth === 0 ? 'core' : [nested(depth - 1)]);
    const make = (depth: number) => span(newTraceId(), { attributes: { value: nested(depth) } });
    await expectOnly([make(64)], make(65), '--max-value-depth');
  });

  it('takes start times from the retention to a day ahead', async () => {
    const after = (ms: number) => span(newTraceId(), { at: Date.now() + ms - BASE_MS });
    await expectOnly([after(-90 * DAY_MS + 120_000)], after(-90 * DAY_MS - 1), '--retention-days');
    await expectOnly([after(DAY_MS)], after(DAY_MS + 120_000), '--max-future-hours');
  });

  it('asks a request to come back when it and its rows would take what is in flight past 224 MiB', async () => {
    const headers = { 'content-type': 'application/x-protobuf', 'content-length': MAX_REQUEST };
    const uploads = [1, 2].map(() =>
      request(`${server.url}/v1/traces`, { method: 'POST', headers }).on('error', () => {}),
    );
    const inflight = () => server.metric('spanhouse_inflight_bytes');
    const overhead = 16 << 10;
    try {
      for (const upload of uploads) upload.flushHeaders();
      await expect.poll(inflight).toBe(2 * overhead);
      const most = Buffer.alloc(MAX_REQUEST - overhead);
      for (const upload of uploads) upload.write(most);
      await expect.poll(inflight).toBe(128 * MiB);
      expect(await send(requestOf(48 * MiB - overhead))).toEqual(accepted);
      expect(await send(requestOf(48 * MiB - overhead + 1))).toEqual({
        status: statuses.busy,
        text: expect.stringContaining('--max-inflight-bytes'),
        mayRetry: true,
      });
      // Before it is inflated, a compressed body counts as eight times its size.
      const gzipped = (bytes: number) => gzipSync(requestOf(bytes), { level: 0 });
      expect(await send(gzipped(5 * MiB), 'gzip')).toEqual(accepted);
      expect(await send(gzipped(7 * MiB), 'gzip')).toMatchObject({ status: statuses.busy, mayRetry: true });
    } finally {
      for (const upload of uploads) upload.destroy();
    }
  });
});

it('rejects only the span that is nested a million deep in JSON, and refuses a chunked body past the limit', async () => {
  const value = `${'{"arrayValue":{"values":['.repeat(1e6)}${']}}'.repeat(1e6)}`;
  const body = JSON.stringify(traceRequest([span(newTraceId(), { attributes: { a: 'HERE' } }), span(newTraceId())]));
  const reply = await server.post('/v1/traces', body.replace('{"stringValue":"HERE"}', value));
  expect(await reply.text()).toMatch(/1 rejected.*--max-value-depth/);

  const chunked = await server.request('/v1/traces', {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: new Blob([Buffer.alloc(MAX_REQUEST + 1, ' ')]).stream(),
    duplex: 'half',
  } as RequestInit);
  expect(chunked.status).toBe(413);
});
