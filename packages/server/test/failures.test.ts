import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import { operator } from '@spanhouse/features/operator';
import { Ingestor } from '@spanhouse/ingest';
import { RequestError } from '@spanhouse/model';
import { Database } from '@spanhouse/store';
import { Registry } from 'prom-client';
import { expect, it, onTestFinished } from 'vitest';
import { DEFAULT_LIMITS } from '../../../test/services/pipeline.ts';
import { openGate, startServer } from '../src/index.ts';

const CONTENT = 'a private remark';

/** The real server, with `fail` as the first thing that a handler does. Gives its replies and its log. */
async function repliesWhen(fail: () => Promise<any>) {
  const log: any[] = [];
  const logger = { debug() {}, info() {}, warn() {}, error: (fields: object) => log.push(fields) };
  const registry = new Registry();
  const ingestor = new Ingestor({ policyOf: fail, limits: DEFAULT_LIMITS, registry } as any);
  const server = await startServer({
    host: '127.0.0.1',
    port: 0,
    grpcPort: { port: 0, fallback: false },
    corsOrigins: [],
    roles: { api: true, receiver: true },
    services: { ingestor, ingestLimits: DEFAULT_LIMITS, settle: fail, audit: { record() {} }, logger, registry } as any,
    operations: operator.operations,
    gate: openGate(() => {}),
    checks: {},
    webAppDir: 'none',
  });
  onTestFinished(() => server.close());
  const post = async (path: string, body: object) => {
    const init = { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) };
    const response = await fetch(`http://127.0.0.1:${server.port}${path}`, init);
    return { status: response.status, mayRetry: response.headers.has('retry-after'), body: await response.json() };
  };
  const replies = { api: await post('/api/v1/sql', { query: 'SELECT 1' }), otlp: await post('/v1/traces', {}) };
  expect(JSON.stringify([replies, log])).not.toContain(CONTENT);
  return { ...replies, log };
}

/** A query through the real client, to a server that answers like this. */
async function queryAnsweredBy(listener: RequestListener | null) {
  const server = createServer(listener ?? undefined).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const db = new Database({
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    username: 'u',
    password: '',
  });
  if (!listener) server.close();
  onTestFinished(() => db.close().then(() => void server.close()));
  return () => db.rows('SELECT 1');
}

const clickHouseError =
  (code: number, type: string): RequestListener =>
  (_, response) =>
    response.writeHead(500).end(`Code: ${code}. DB::Exception: at the row '${CONTENT}'. (${type}) (version 26.7.1.1)`);

it('answers a bug with 500 and logs its stack, while an exporter is told to try again', async () => {
  const { api, otlp, log } = await repliesWhen(async function buggyStep() {
    throw new TypeError(`cannot use "${CONTENT}\n    at ${CONTENT}"`);
  });
  expect(api).toMatchObject({ status: 500, mayRetry: false, body: { error: { code: 'internal' } } });
  expect(otlp).toMatchObject({ status: 503, mayRetry: true, body: { code: 14 } });
  const logged = { type: 'TypeError', stack: expect.stringMatching(/^ {4}at \S*buggyStep /) };
  expect(log).toEqual([
    { route: 'POST /api/v1/sql', ...logged },
    { route: 'OTLP', ...logged },
  ]);
});

it('takes a query that ClickHouse can never run for a bug', async () => {
  const { api, otlp, log } = await repliesWhen(await queryAnsweredBy(clickHouseError(62, 'SYNTAX_ERROR')));
  expect([api.status, otlp.status, log[0].type]).toEqual([500, 503, 'ClickHouse error 62 (SYNTAX_ERROR)']);
});

it.each<[string, RequestListener | null]>([
  ['an error of its own', clickHouseError(252, 'TOO_MANY_PARTS')],
  ['a refused connection', null],
  ['a reset connection', (request) => request.socket.resetAndDestroy()],
  ['a reply that is cut short', (_, response) => response.write('{"1":', () => response.destroy())],
  ["a proxy's error page", (_, response) => response.writeHead(502).end('Bad Gateway')],
])('answers 503 when storage fails with %s', async (_, listener) => {
  const { api, otlp } = await repliesWhen(await queryAnsweredBy(listener));
  expect(api).toMatchObject({ status: 503, mayRetry: true, body: { error: { code: 'unavailable' } } });
  expect(otlp).toMatchObject({ status: 503, mayRetry: true });
});

it('passes on the message of a failure that is meant for the client', async () => {
  const message = 'the disk is full';
  const { api, otlp } = await repliesWhen(() => Promise.reject(new RequestError('unavailable', message)));
  expect([api, otlp]).toMatchObject([
    { status: 503, body: { error: { message } } },
    { status: 503, body: { message } },
  ]);
});
