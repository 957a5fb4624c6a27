import { once } from 'node:events';
import { connect as connectHttp2, constants } from 'node:http2';
import { connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { encodeTraceRequest } from '@spanhouse/otlp';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { engineOf, http2Request, rawRequest } from '../services/safety.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { newTraceId, span, traceRequest } from '../services/spans.ts';

const PROTOBUF = { 'content-type': 'application/x-protobuf' };
const JSON_TYPE = { 'content-type': 'application/json' };
const GRPC = {
  'content-type': 'application/grpc',
  ':path': '/opentelemetry.proto.collector.trace.v1.TraceService/Export',
};

let server: Spanhouse;
beforeAll(async () => {
  const preload = fileURLToPath(new URL('../services/short-http-timeouts.cjs', import.meta.url));
  server = await startSpanhouse({ env: { NODE_OPTIONS: `--require ${JSON.stringify(preload)}` } });
});
afterAll(() => server?.stop());

const body = (traceId = newTraceId(), attributes = {}) =>
  encodeTraceRequest(traceRequest([span(traceId, { attributes })]));
const openSocket = () => connect(Number(new URL(server.url).port), '127.0.0.1').on('error', () => {});
const inflight = () => server.metric('spanhouse_inflight_bytes');

function openSession() {
  const session = connectHttp2(server.url).on('error', () => {});
  onTestFinished(() => session.destroy());
  return {
    session,
    post: (headers: object) => session.request({ ':method': 'POST', ...headers }).on('error', () => {}),
  };
}

it('keeps a gRPC connection to the HTTP port past the time-out for HTTP/1.1 headers', async () => {
  const { post } = openSession();
  const call = async () => {
    const stream = post(GRPC).end(Buffer.alloc(5)).resume();
    return (await once(stream, 'trailers'))[0]['grpc-status'];
  };
  expect(await call()).toBe('0');
  // These are younger than the session, so its time is up when theirs is.
  const overdue = ['', 'PRI * ', 'POST /v1/traces HTTP/1.1\r\n'].map((start) => {
    const socket = openSocket().resume();
    socket.write(start);
    return once(socket, 'close');
  });
  await Promise.all(overdue);
  expect(await call()).toBe('0');
});

it('knows HTTP/2 by a preface that comes in pieces', async () => {
  const socket = openSocket().setNoDelay();
  onTestFinished(() => void socket.destroy());
  for (const piece of ['P', 'RI * HT', 'TP/2.0\r\n\r\nSM\r\n\r\n']) {
    socket.write(piece);
    // By its reply to another request, the server has had the chance to read this piece alone.
    await server.request('/healthz');
  }
  const [frame] = await once(socket, 'data');
  const SETTINGS = 4;
  expect(frame[3]).toBe(SETTINGS);
});

describe('OTLP/HTTP over cleartext HTTP/2', () => {
  it.each(['url', 'grpcUrl'] as const)('is stored when it is sent to the %s', async (port) => {
    const [traceId, large] = [newTraceId(), 'abcdefg'.repeat(700_000)];
    expect(await http2Request(`${server[port]}/v1/traces`, PROTOBUF, body(traceId, { large }))).toMatchObject({
      status: 200,
      text: '',
    });
    expect((await server.api(`/traces/${traceId}/spans/0000000000000001`)).attributes.large === large).toBe(true);
  });

  const partlyBad = JSON.stringify(traceRequest([span(newTraceId()), span('0'.repeat(32))]));
  it.each<[string, number, string, Record<string, string>, string | Buffer]>([
    ['JSON that is partly rejected', 200, '/v1/traces', JSON_TYPE, partlyBad],
    ['gzip', 200, '/v1/traces', { ...PROTOBUF, 'content-encoding': 'gzip' }, gzipSync(body())],
    ['logs', 200, '/v1/logs', JSON_TYPE, '{}'],
    ['a broken body', 400, '/v1/traces', PROTOBUF, Buffer.from('0aff01', 'hex')],
    ['a bad project', 400, '/v1/traces', { ...JSON_TYPE, 'x-spanhouse-project': '?' }, '{}'],
    ["another site's page", 403, '/v1/traces', { ...JSON_TYPE, origin: 'https://page.test' }, '{}'],
    ["another site's name", 403, '/v1/traces', { ...JSON_TYPE, host: 'page.test' }, '{}'],
    ['a wrong path', 404, '/', PROTOBUF, body()],
    ['metrics', 404, '/v1/metrics', PROTOBUF, body()],
    ['an unknown type', 415, '/v1/traces', { 'content-type': 'text/plain' }, 'x'],
    ['SQL', 200, '/api/v1/sql', JSON_TYPE, '{"query":"SELECT 1"}'],
    ['SQL that is not JSON', 400, '/api/v1/sql', JSON_TYPE, '{'],
  ])('gets the reply of HTTP/1.1 for %s', async (_, status, path, headers, sent) => {
    const { host, ...others } = headers;
    const replies = await Promise.all([
      rawRequest(server.url + path, 'POST', headers, sent),
      http2Request(server.url + path, { ...others, ...(host && { ':authority': host }) }, sent),
    ]);
    const [first, second] = replies.map((reply) => [reply.status, reply.headers['content-type'], reply.text]);
    expect([first?.[0], second]).toEqual([status, first]);
    expect(server.log()).not.toContain('Warning');
  });

  it.each(['/v1/traces', '/api/v1/spans'])('leaves nothing held for a sender that hangs up on %s', async (path) => {
    const stream = openSession().post({ ':path': path, ...JSON_TYPE });
    stream.write('{"reso');
    await expect.poll(inflight).toBeGreaterThan(0);
    stream.close(constants.NGHTTP2_CANCEL);
    await expect.poll(inflight).toBe(0);
  });
});

describe('HTTP/2 on the HTTP port', () => {
  it('serves the web UI and the live tail, and refuses CONNECT', async () => {
    expect(await http2Request(`${server.url}/traces`)).toMatchObject({
      status: 200,
      text: await (await server.request('/')).text(),
    });
    const { session } = openSession();
    expect(String((await once(session.request({ ':path': '/api/v1/tail' }), 'data'))[0])).toContain('event: ready');
    const [refusal] = await once(
      session.request({ ':method': 'CONNECT', ':authority': new URL(server.url).host }),
      'response',
    );
    expect(refusal[':status']).toBe(405);
  });

  it('stops the query of a client that goes away', async () => {
    const { sql } = await engineOf(server);
    const running = () =>
      sql("SELECT count() FROM system.processes WHERE query LIKE '%AS endless%' AND user = 'reader'");
    const query = 'SELECT sum(sleepEachRow(0.05)) AS endless FROM numbers(1e6) SETTINGS max_block_size = 1';
    const stream = openSession()
      .post({ ':path': '/api/v1/sql', ...JSON_TYPE })
      .end(JSON.stringify({ query }));
    await expect.poll(running).toBe('1');
    stream.close(constants.NGHTTP2_CANCEL);
    await expect.poll(running, { timeout: 15_000 }).toBe('0');
  });
});

it('takes OTLP/HTTP on the gRPC port, and serves nothing else there', async () => {
  expect((await rawRequest(`${server.grpcUrl}/v1/traces`, 'POST', PROTOBUF, body())).status).toBe(200);
  for (const path of ['/', '/metrics', '/api/v1/traces']) {
    const url = server.grpcUrl + path;
    for (const reply of [await rawRequest(url, 'GET', {}, ''), await http2Request(url)]) {
      expect(reply).toMatchObject({ status: 404, text: expect.stringContaining('only OTLP') });
    }
  }
});

it('answers an HTTP/2 request that is under way when it is stopped', async () => {
  const { session, post } = openSession();
  const stream = post({ ':path': '/v1/traces', ...JSON_TYPE });
  stream.write('{');
  await expect.poll(inflight).toBeGreaterThan(0);
  const [stopped] = [server.stop(), await once(session, 'goaway')];
  expect([String(await buffer(stream.end('}'))), await stopped]).toEqual(['{}', 0]);
});
