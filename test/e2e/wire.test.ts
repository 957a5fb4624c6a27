import { connect } from 'node:net';
import { deflateRawSync, deflateSync, gzipSync, zstdCompressSync } from 'node:zlib';
import { Client, credentials, status as grpcStatus } from '@grpc/grpc-js';
import { encodeLogsRequest, encodeTraceRequest, messageType } from '@spanhouse/otlp';
import { compressSync } from 'snappy';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { snappyStream } from '../../packages/otlp/test/compress.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { BASE_MS, chat, nanos, newTraceId, span, spanId, traceRequest } from '../services/spans.ts';

const PAGE = 'https://app.example';
let server: Spanhouse;
beforeAll(async () => {
  server = await startSpanhouse({ args: ['--cors-origins', PAGE] });
});
afterAll(() => server?.stop());

const detail = (traceId: string, id = 1) => server.api(`/traces/${traceId}/spans/${spanId(id)}`);
const rowsOf = (traceId: string) =>
  server.sql(`SELECT * EXCEPT (trace_id, ingested_at) FROM spans WHERE trace_id = '${traceId}' ORDER BY span_id`);
const postJson = (request: unknown) => server.post('/v1/traces', JSON.stringify(request));
const decode = async (type: string, response: Response) => {
  expect(response.headers.get('content-type')).toBe('application/x-protobuf');
  return messageType(type)
    .decode(new Uint8Array(await response.arrayBuffer()))
    .toJSON();
};
const sample = (traceId: string) =>
  traceRequest([
    span(traceId, { id: 0xabc, kind: 3, status: { code: 2, message: 'no' }, attributes: chat(7, 3) }),
    span(traceId, { id: 2, parent: 0xabc }),
  ]);

describe('the same rows', () => {
  let clean: unknown[];
  beforeAll(async () => {
    const traceId = newTraceId();
    await server.send(sample(traceId));
    clean = await rowsOf(traceId);
  });
  const expectClean = async (response: Response, traceId: string) => {
    expect([response.status, (await response.text()).replace('{}', '')]).toEqual([200, '']);
    expect(clean).toHaveLength(2);
    expect(await rowsOf(traceId)).toEqual(clean);
  };

  const base64Ids = (json: string) =>
    json.replace(/(Id":")(\w+)/g, (_, key, hex) => key + Buffer.from(hex, 'hex').toString('base64'));
  it.each<[string, (json: string) => string]>([
    [
      'enum names',
      (json) => json.replace('"kind":3', '"kind":"SPAN_KIND_CLIENT"').replace('"code":2', '"code":"STATUS_CODE_ERROR"'),
    ],
    [
      'snake_case keys',
      (json) => json.replace(/"\w+":/g, (key) => key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)),
    ],
    ['enums as 2.0', (json) => json.replace(/("(?:kind|code)":\d)/g, '$1.0')],
    ['base64 ids', base64Ids],
    ['upper-case ids', (json) => json.replace(/(?<=Id":")\w+/g, (hex) => hex.toUpperCase())],
    ['an empty parent id', (json) => json.replace('"kind":3', '"kind":3,"parentSpanId":""')],
    [
      'null fields',
      (json) => json.replaceAll('"name":"span', '"events":null,"traceState":null,"flags":null,"name":"span'),
    ],
    ['unknown fields', (json) => json.replaceAll('"attributes"', '"later":[{"a":"}"},1e5],"attributes"')],
    ['bare numbers', (json) => json.replace(/(UnixNano":|intValue":)"(\d+)"/g, '$1$2')],
    ['a byte-order mark', (json) => `\ufeff${json}`],
  ])('come from JSON with %s', async (_, bend) => {
    const traceId = newTraceId();
    const json = JSON.stringify(sample(traceId));
    expect(bend(json)).not.toBe(json);
    await expectClean(await server.post('/v1/traces', bend(json)), traceId);
  });

  it.each(['Application/JSON; charset=utf-8', 'application/protobuf'])('come as %s', async (type) => {
    const traceId = newTraceId();
    const body = /json/i.test(type) ? JSON.stringify(sample(traceId)) : encodeTraceRequest(sample(traceId));
    await expectClean(await server.post('/v1/traces/', body, { 'content-type': type }), traceId);
  });

  it('come in a chunked body', async () => {
    const traceId = newTraceId();
    const body = (async function* () {
      yield Buffer.from(' '.repeat(100_000));
      for (const piece of JSON.stringify(sample(traceId)).split(/(?=,)/)) yield Buffer.from(piece);
    })();
    const init = { method: 'POST', body, duplex: 'half', headers: { 'content-type': 'application/json' } };
    await expectClean(await server.request('/v1/traces', init as RequestInit), traceId);
  });

  it.each<[string, string, (bytes: Buffer) => Buffer]>([
    ['gzip', 'gzip', gzipSync],
    ['zlib deflate', 'deflate', deflateSync],
    ['raw deflate', 'deflate', deflateRawSync],
    ['zstd', 'zstd', zstdCompressSync],
    ['snappy', 'snappy', compressSync],
    ['framed snappy', 'snappy', snappyStream],
  ])('come from %s in both encodings', async (_, coding, compress) => {
    for (const type of ['application/json', 'application/x-protobuf']) {
      const traceId = newTraceId();
      const body = type.endsWith('json')
        ? Buffer.from(JSON.stringify(sample(traceId)))
        : encodeTraceRequest(sample(traceId));
      await expectClean(
        await server.post('/v1/traces', compress(body), { 'content-type': type, 'content-encoding': coding }),
        traceId,
      );
    }
  });
});

describe('values', () => {
  it('keep every digit', async () => {
    const traceId = newTraceId();
    const start = `${nanos(BASE_MS).slice(0, -9)}123456789`;
    const output = '{"id":9007199254740993}';
    const attributes = {
      big: 3_000_000_000n,
      huge: 9007199254740993n,
      'gen_ai.operation.name': 'execute_tool',
      'gen_ai.tool.call.result': output,
    };
    const json = JSON.stringify(traceRequest([span(traceId, { startTimeUnixNano: start, attributes })]));
    await server.post('/v1/traces', json.replace(/(UnixNano":|intValue":)"(\d+)"/g, '$1$2'));
    const stored = await detail(traceId);
    expect(stored).toMatchObject({ output, attributes: { big: 3_000_000_000, huge: '9007199254740993' } });
    expect(stored.start_time).toMatch(/\.123456789Z$/);
  });

  it('are stored well-formed when their text is broken', async () => {
    const [fromJson, fromProtobuf] = [newTraceId(), newTraceId()];
    await postJson(
      traceRequest([
        span(fromJson, { name: 'a\ud83d', attributes: { 'a\ud83d': 'a\ud83d', long: `${'x'.repeat(300)}\ud83d` } }),
      ]),
    );
    const body = encodeTraceRequest(
      traceRequest([span(fromProtobuf, { name: 'a~~', attributes: { 'a~~': 'a~~', long: `${'x'.repeat(300)}~~` } })]),
    );
    await server.post('/v1/traces', Buffer.from(body.toString('latin1').replaceAll('~~', '\xe2\x82'), 'latin1'));
    for (const traceId of [fromJson, fromProtobuf]) {
      expect(await detail(traceId)).toMatchObject({
        name: 'a\ufffd',
        attributes: { 'a\ufffd': 'a\ufffd', long: `${'x'.repeat(300)}\ufffd` },
      });
      const valid = 'isValidUTF8(concat(name, toString(attributes))) AS valid';
      expect(await server.sql(`SELECT ${valid} FROM spans WHERE trace_id = '${traceId}'`)).toEqual([{ valid: 1 }]);
    }
  });

  it('stay attributes, and out of totals, when they cannot be counts', async () => {
    const traceId = newTraceId();
    const odd = [Number.NaN, Number.POSITIVE_INFINITY, -5, 1.5, 1e15];
    await server.send(
      traceRequest([
        ...odd.map((count, index) => span(traceId, { id: index + 1, attributes: chat(count, count) })),
        span(traceId, { id: 9, attributes: chat(10, 1) }),
      ]),
    );
    expect(await server.api(`/traces/${traceId}`)).toMatchObject({ span_count: 6, input_tokens: 10, output_tokens: 1 });
    const shown = await Promise.all(
      odd.map(async (_, index) => (await detail(traceId, index + 1)).attributes['gen_ai.usage.input_tokens']),
    );
    expect(shown).toEqual(['NaN', 'Infinity', -5, 1.5, 1e15]);
  });

  it('may be 512 prompts of 100 KB', async () => {
    const traceId = newTraceId();
    const spans = Array.from({ length: 512 }, (_, index) =>
      span(traceId, {
        id: index + 1,
        attributes: chat(1, 1, { 'gen_ai.input.messages': `${index} `.padEnd(100_000, 'prompt ') }),
      }),
    );
    await server.send(traceRequest(spans));
    expect(
      await server.sql(`SELECT count() AS spans, sum(length(input)) AS bytes FROM spans WHERE trace_id = '${traceId}'`),
    ).toEqual([{ spans: 512, bytes: 51_200_000 }]);
  });
});

describe('times', () => {
  const at = nanos(BASE_MS);
  it.each([
    ['no end', at, '0'],
    ['no start', '0', at],
    ['an end before its start', at, nanos(BASE_MS - 5000)],
    ['an end in milliseconds', at, String(BASE_MS)],
    ['an absurd end', at, '18446744073709551615'],
  ])('give a span with %s no duration', async (_, startTimeUnixNano, endTimeUnixNano) => {
    const traceId = newTraceId();
    await server.send(traceRequest([span(traceId, { startTimeUnixNano, endTimeUnixNano })]));
    const stored = await detail(traceId);
    expect([Date.parse(stored.start_time), stored.duration_ms]).toEqual([BASE_MS, 0]);
  });

  it.each([
    ['0', /no start time/],
    [String(BASE_MS / 1000), /looks like seconds/],
    [String(BASE_MS), /looks like milliseconds/],
    [String(BASE_MS * 1000), /looks like microseconds/],
    [nanos(BASE_MS + 26 * 3_600_000), /future.*--max-future-hours/],
  ])('reject a span at %s with the likely cause', async (time, cause) => {
    const response = await postJson(
      traceRequest([span(newTraceId(), { startTimeUnixNano: time, endTimeUnixNano: time })]),
    );
    expect(await response.json()).toEqual({
      partialSuccess: { rejectedSpans: '1', errorMessage: expect.stringMatching(cause) },
    });
  });
});

describe('replies', () => {
  it('report what was rejected, with each reason, and store the rest', async () => {
    const traceId = newTraceId();
    const old = await server.metric('spanhouse_spans_rejected_total', 'past_retention');
    const request = traceRequest([
      span(traceId),
      span(traceId, { id: 2, at: -91 * 86_400_000 }),
      span(traceId, { spanId: 'abcd' }),
    ]);
    const reasons = expect.stringMatching(/retention of 90 days \(--retention-days\).*span id must be 8 bytes/);
    expect(await decode('ExportResponse', await server.post('/v1/traces', encodeTraceRequest(request)))).toEqual({
      partialSuccess: { rejected: '2', errorMessage: reasons },
    });
    expect(await (await postJson(request)).json()).toEqual({
      partialSuccess: { rejectedSpans: '2', errorMessage: reasons },
    });
    expect(await rowsOf(traceId)).toHaveLength(1);
    expect(await server.metric('spanhouse_spans_rejected_total', 'past_retention')).toBe(old + 2);
  });

  it('are empty on full success, for an empty request too', async () => {
    expect(await (await postJson({})).text()).toBe('{}');
    const response = await server.post('/v1/traces', new Uint8Array());
    expect([response.status, await decode('ExportResponse', response)]).toEqual([200, {}]);
  });

  it('give a google.rpc.Status in the encoding of the request', async () => {
    const response = await server.post('/v1/traces', Buffer.from('0aff01', 'hex'));
    expect(response.status).toBe(400);
    expect(await decode('RpcStatus', response)).toMatchObject({
      code: 3,
      message: expect.stringContaining('invalid protobuf'),
      details: [{ typeUrl: 'type.googleapis.com/google.rpc.BadRequest' }],
    });
    const json = await server.post('/v1/traces', '{"resourceSpans":[');
    expect([json.status, await json.json()]).toMatchObject([400, { code: 3, message: expect.any(String) }]);
  });

  it('list the codings and the types when another is sent', async () => {
    const coded = await server.post('/v1/traces', Buffer.from('x'), { 'content-encoding': 'br' });
    expect([coded.status, (await decode('RpcStatus', coded)).message]).toEqual([
      415,
      expect.stringContaining('gzip, deflate, zstd, snappy'),
    ]);
    const typed = await server.post('/v1/traces', 'x', { 'content-type': 'text/plain' });
    expect([typed.status, await typed.text()]).toEqual([415, expect.stringContaining('application/x-protobuf')]);
  });

  it.each([
    ['/', /POST traces to http:\/\/127.0.0.1:\d+\/v1\/traces/],
    ['/v1/traces/v1/traces', /POST traces to http:\/\/127.0.0.1:\d+\/v1\/traces /],
    ['/v1/metrics', /does not store metrics/],
  ])('tell an exporter that posts to %s what is wrong', async (path, message) => {
    const response = await server.post(path, encodeTraceRequest(sample(newTraceId())));
    expect([response.status, (await decode('RpcStatus', response)).message]).toEqual([
      404,
      expect.stringMatching(message),
    ]);
  });

  it('name the right path for logs and traces that are swapped', async () => {
    const logs = {
      resourceLogs: [
        { scopeLogs: [{ logRecords: [{ timeUnixNano: nanos(BASE_MS), body: { stringValue: 'hello' } }] }] },
      ],
    };
    const traces = sample(newTraceId());
    for (const [path, body, right] of [
      ['/v1/traces', encodeLogsRequest(logs), '/v1/logs'],
      ['/v1/traces', JSON.stringify(logs), '/v1/logs'],
      ['/v1/logs', encodeTraceRequest(traces), '/v1/traces'],
      ['/v1/logs', JSON.stringify(traces), '/v1/traces'],
    ] as const) {
      const response = await server.post(path, body);
      expect([response.status, await response.text()]).toEqual([400, expect.stringContaining(`send it to ${right}`)]);
    }
  });

  it('let the listed origins, and no others, export from a browser', async () => {
    const allowed = async (origin: string) => {
      const headers = {
        origin,
        'access-control-request-method': 'POST',
        'access-control-request-headers': 'content-type',
      };
      return (await server.request('/v1/traces', { method: 'OPTIONS', headers })).headers.get(
        'access-control-allow-origin',
      );
    };
    expect([await allowed(PAGE), await allowed('https://other.example')]).toEqual([PAGE, null]);
    const response = await server.post('/v1/traces', '{}', { origin: PAGE });
    expect([response.status, response.headers.get('access-control-allow-origin')]).toEqual([200, PAGE]);
  });

  it('leave nothing held for a sender that hangs up half-way', async () => {
    const { hostname, port, host } = new URL(server.url);
    const socket = connect(Number(port), hostname);
    socket.write(
      `POST /v1/traces HTTP/1.1\r\nHost: ${host}\r\nContent-Type: application/json\r\nContent-Length: 9000\r\n\r\n{"reso`,
    );
    await expect.poll(() => server.metric('spanhouse_inflight_bytes')).toBeGreaterThan(0);
    socket.destroy();
    await expect.poll(() => server.metric('spanhouse_inflight_bytes')).toBe(0);
  });
});

describe('gRPC', () => {
  const TRACES = '/opentelemetry.proto.collector.trace.v1.TraceService/Export';
  const call = (url: string, path: string, body: Buffer, options = {}) =>
    new Promise<any>((resolve) => {
      const client = new Client(new URL(url).host, credentials.createInsecure(), options);
      client.makeUnaryRequest(
        path,
        (bytes: Buffer) => bytes,
        (bytes) => bytes,
        body,
        (error, reply) => {
          client.close();
          resolve(error ?? messageType('ExportResponse').decode(reply!).toJSON());
        },
      );
    });

  it.each([
    ['its own port', 'grpcUrl'],
    ['the HTTP port', 'url'],
  ])('is served on %s, compressed or not', async (_, url) => {
    for (const algorithm of [0, 1, 2]) {
      const traceId = newTraceId();
      const body = encodeTraceRequest(traceRequest([span(traceId, { attributes: { large: 'x'.repeat(5_000_000) } })]));
      expect(await call(server[url], TRACES, body, { 'grpc.default_compression_algorithm': algorithm })).toEqual({});
      expect((await server.api(`/traces/${traceId}`)).span_count).toBe(1);
    }
  });

  it('reports partial success, bad data and metrics', async () => {
    const partial = encodeTraceRequest(traceRequest([span('0'.repeat(32))]));
    expect(await call(server.grpcUrl, TRACES, partial)).toMatchObject({ partialSuccess: { rejected: '1' } });
    expect(await call(server.grpcUrl, TRACES, Buffer.from('0aff01', 'hex'))).toMatchObject({
      code: grpcStatus.INVALID_ARGUMENT,
    });
    expect(
      await call(server.grpcUrl, '/opentelemetry.proto.collector.metrics.v1.MetricsService/Export', Buffer.alloc(0)),
    ).toMatchObject({
      code: grpcStatus.UNIMPLEMENTED,
      details: expect.stringContaining('does not store metrics'),
    });
  });
});
