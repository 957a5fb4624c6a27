import { once } from 'node:events';
import { rmSync, statSync } from 'node:fs';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { encodeTraceRequest } from '@spanhouse/otlp';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import {
  createKey,
  engineOf,
  filesHolding,
  grpcExport,
  http2Request,
  rawRequest,
  tablesHolding,
} from '../services/safety.ts';
import { runCli, type Spanhouse, startSpanhouse, tempDir } from '../services/spanhouse.ts';
import { newTraceId, span, traceRequest } from '../services/spans.ts';

const scratch = tempDir();
const dataDir = join(scratch, 'data');
let server: Spanhouse;
const keys = { ingest: '', read: '', admin: '', operator: '' };

beforeAll(async () => {
  keys.operator = await createKey(dataDir, 'operator');
  server = await startSpanhouse({ dataDir, config: { auth: true, log_level: 'debug' } });
  for (const scope of ['ingest', 'read', 'admin'] as const) keys[scope] = await createKey(dataDir, scope, 'shop');
});
afterAll(async () => {
  await server?.stop();
  rmSync(scratch, { recursive: true, force: true });
});

const bearer = (key: string) => ({ authorization: `Bearer ${key}` });
const body = (traceId = newTraceId(), attributes = {}) =>
  encodeTraceRequest(traceRequest([span(traceId, { attributes })]));
const getJson = async (path: string, headers: Record<string, string>): Promise<any> =>
  (await server.request(`/api/v1${path}`, { headers })).json();
const keysCommand = (...args: string[]) => runCli(['keys', ...args, '--data-dir', dataDir]);

describe('with auth on', () => {
  it('takes a new key at once, in either header, over HTTP and gRPC, and keeps to its project', async () => {
    expect(keys.ingest).toMatch(/^shk_[0-9a-f]{48}$/);
    const traceId = newTraceId();
    const named = { 'x-api-key': keys.ingest, 'x-spanhouse-project': 'other' };
    expect((await server.post('/v1/traces', body(traceId), named)).status).toBe(200);
    expect((await grpcExport(server.grpcUrl, body(), bearer(keys.admin))).status).toBe(0);
    expect(await getJson(`/traces/${traceId}`, bearer(keys.read))).toMatchObject({ project: 'shop' });
    expect(await getJson('/me', named)).toEqual({ auth: 'on', project: 'shop', scope: 'ingest' });
    expect(await getJson('/me', bearer(keys.operator))).toEqual({ auth: 'on', project: null, scope: 'operator' });
  });

  it('refuses a request before it has a body', async () => {
    const unfinished = { 'content-type': 'application/json', 'content-length': '1000' };
    for (const path of ['/v1/traces', '/v1/logs', '/api/v1/sql']) {
      const replies = await Promise.all(
        [{}, bearer('wrong'), bearer(keys.read)].map((key) =>
          rawRequest(server.url + path, 'POST', { ...unfinished, ...key }),
        ),
      );
      expect(replies.map(({ status }) => status)).toEqual([401, 401, 403]);
      expect(replies[0]?.headers['www-authenticate']).toBe('Bearer');
    }
    const calls = [{}, bearer(keys.operator)].map((key) => grpcExport(server.grpcUrl, body(), key));
    expect((await Promise.all(calls)).map(({ status }) => status)).toEqual([16, 7]);
  });

  it('checks keys over HTTP/2 too, on both ports', async () => {
    for (const origin of [server.url, server.grpcUrl]) {
      const replies = await Promise.all(
        [{}, bearer(keys.read), bearer(keys.ingest)].map((key) =>
          http2Request(`${origin}/v1/traces`, { 'content-type': 'application/x-protobuf', ...key }, body()),
        ),
      );
      expect(replies.map(({ status }) => status)).toEqual([401, 403, 200]);
    }
  });

  it('lists and revokes keys, and explains bad input', async () => {
    const key = await createKey(dataDir, 'read', 'brief');
    const listed = JSON.parse((await keysCommand('list', '--project', 'brief', '--json')).stdout);
    expect(listed).toMatchObject({ project: 'brief', scope: 'read', revoked_at: null });
    expect(await getJson('/me', bearer(key))).toMatchObject({ project: 'brief' });
    expect((await keysCommand('revoke', listed.id)).code).toBe(0);
    await expect.poll(() => getJson('/me', bearer(key))).toMatchObject({ error: { code: 'unauthenticated' } });
    expect((await keysCommand('list')).stdout).toMatch(new RegExp(`^${listed.id} +brief +read +\\S+Z +\\S+Z$`, 'm'));
    expect((await keysCommand('revoke', 'nothing')).stderr).toContain('no such key');
    expect((await keysCommand('create', '--scope', 'operator', '--project', 'p')).stderr).toContain('no --project');
  });

  it("records who read, queried and changed what, and shows an admin only its project's entries", async () => {
    const traceId = newTraceId();
    await server.post('/v1/traces', body(traceId), bearer(keys.ingest));
    await getJson(`/traces/${traceId}`, bearer(keys.read));
    await server.post('/api/v1/sql', JSON.stringify({ query: 'SELECT 42' }), bearer(keys.operator));
    await server.request('/api/v1/users/ada', { method: 'DELETE', headers: bearer(keys.admin) });

    const first = await getJson('/audit?limit=2&since=1h', bearer(keys.operator));
    const rest = await getJson(`/audit?cursor=${first.next_cursor}`, bearer(keys.operator));
    const actor = expect.stringMatching(/^key:[0-9a-f]{12}$/);
    expect([...first.data, rest.data[0]]).toMatchObject([
      { action: 'erase', project: 'shop', actor, detail: expect.stringMatching(/users\/sha256:\w+$/) },
      { action: 'sql', project: '', actor, address: '127.0.0.1', detail: 'SELECT 42' },
      { action: 'read', project: 'shop', actor, detail: `GET /api/v1/traces/${traceId}` },
    ]);
    expect(rest.data.at(-1)).toMatchObject({ action: 'key_create', actor: expect.stringMatching(/^cli:/) });
    expect(rest.data).toContainEqual(expect.objectContaining({ action: 'key_revoke', project: 'brief' }));
    const own = await getJson('/audit', bearer(keys.admin));
    expect(new Set(own.data.map((entry: { project: string }) => entry.project))).toEqual(new Set(['shop']));
    expect(await getJson('/audit', bearer(keys.read))).toMatchObject({ error: { code: 'forbidden' } });
  });

  it('shares lookups between unknown keys, and goes on with known ones while ClickHouse is away', async () => {
    const url = new URL((await engineOf(server)).adminUrl);
    const enginePort = Number(url.port);
    const sockets = new Set<Socket>();
    let lookups = 0;
    const relay = createServer((near) => {
      const far = connect(enginePort, '127.0.0.1');
      for (const socket of [near, far]) sockets.add(socket.on('error', () => {}));
      near
        .on('data', (chunk) => chunk.includes('api_keys FINAL') && lookups++)
        .pipe(far)
        .pipe(near);
    });
    await once(relay.listen(0, '127.0.0.1'), 'listening');
    url.port = String((relay.address() as AddressInfo).port);
    const second = await startSpanhouse({ args: ['--clickhouse-url', url.href, '--auth', 'on'] });
    try {
      const status = async (key: string) => (await second.request('/api/v1/me', { headers: bearer(key) })).status;
      const [before, began] = [lookups, performance.now()];
      const statuses = await Promise.all(Array.from({ length: 200 }, (_, index) => status(`shk_${index}`)));
      expect(new Set(statuses)).toEqual(new Set([401]));
      expect(lookups).toBeGreaterThan(before);
      expect(lookups - before).toBeLessThanOrEqual(2 + (performance.now() - began) / 500);

      relay.close();
      for (const socket of sockets) socket.destroy();
      expect([await status('shk_unknown'), await status(keys.read)]).toEqual([503, 200]);
      await second.request(`/api/v1/traces/${'ab'.repeat(16)}`, { headers: bearer(keys.read) });
    } finally {
      relay.close();
      await second.stop();
    }
    expect(second.log()).toMatch(/abababab.*an audit entry was not stored/);
  });

  it('keeps keys and content out of the log, and keys out of the database and the folder', async () => {
    const canary = 'a very private remark';
    await server.post('/v1/traces', body(newTraceId(), { 'input.value': canary }), bearer(keys.ingest));
    await server.post('/v1/traces', `{"resourceSpans": ${canary}`, bearer(keys.ingest));
    await server.post('/api/v1/sql', JSON.stringify({ query: `SELECT toInt8('${canary}')` }), bearer(keys.operator));
    await server.request(`/api/v1/traces?q=${canary}&key=${keys.read}`, { headers: bearer(keys.read) });
    const engine = await engineOf(server);
    for (const secret of [canary, engine.admin.password, engine.reader.password, ...Object.values(keys)]) {
      expect(server.log() + server.stdout()).not.toContain(secret);
    }
    expect([await tablesHolding(server, 'shk_'), filesHolding(dataDir, 'shk_')]).toEqual([[], []]);
    const modes = filesHolding(dataDir, engine.admin.password).map(
      (name) => statSync(join(dataDir, name)).mode & 0o777,
    );
    expect(new Set(modes)).toEqual(new Set([0o600]));
  });
});

/** Another process on the same database. */
async function withServer(args: string[], use: (other: Spanhouse) => Promise<void>) {
  const other = await startSpanhouse({ args: ['--clickhouse-url', (await engineOf(server)).adminUrl, ...args] });
  await use(other).finally(() => other.stop());
}

it('with auth off, answers programs and its own pages but no other page', async () => {
  await withServer(
    ['--cors-origins', 'https://app.test', '--allowed-hosts', 'traces.test'],
    async ({ url, grpcUrl }) => {
      const statuses = async (headers: Record<string, string>) => [
        (await rawRequest(`${url}/api/v1/me`, 'GET', headers, '')).status,
        (await rawRequest(`${url}/v1/traces`, 'POST', { 'content-type': 'application/json', ...headers }, '{}')).status,
      ];
      const hosts = ['localhost:1', '[::1]:1', 'host.docker.internal:4318', 'Traces.test'];
      const origins = [url, 'https://app.test', 'https://traces.test'];
      for (const host of hosts) expect(await statuses({ host }), host).toEqual([200, 200]);
      for (const origin of origins) expect(await statuses({ origin }), origin).toEqual([200, 200]);
      for (const host of ['page.test', 'localhost.page.test', '127.0.0.1.page.test']) {
        expect(await statuses({ host }), host).toEqual([403, 403]);
      }
      for (const origin of ['https://page.test', 'null', 'http://127.0.0.1:1']) {
        expect(await statuses({ origin }), origin).toEqual([403, 403]);
      }
      expect((await grpcExport(grpcUrl, body(), { origin: 'https://page.test' })).status).toBe(7);
      expect((await rawRequest(`${url}/healthz`, 'GET', { host: 'balancer.test' }, '')).status).toBe(200);
      expect(await (await fetch(`${url}/api/v1/me`)).json()).toEqual({ auth: 'off', project: 'default', scope: null });
    },
  );
});
