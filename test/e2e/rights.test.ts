import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodeTraceRequest } from '@spanhouse/otlp';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { toConfigXml } from '../../packages/engine/src/xml.ts';
import { CLUSTER, startTestCluster, type TestCluster, urlWithCredentials } from '../services/cluster.ts';
import { runSql } from '../services/engine.ts';
import { variants } from '../services/runs.ts';
import { runCli, startSpanhouse, tempDir } from '../services/spanhouse.ts';
import { BASE_MS, chat, nanos, newTraceId, span, spanId, traceRequest } from '../services/spans.ts';

const statements = /### Rights[^`]*```sql([^`]*)/.exec(readFileSync('docs/storage.md', 'utf8'))![1]!;
const [BASIC, SHARDED, ...OTHERS] = statements.split('\n\n').map((group) => group.match(/^GRANT .*(?= TO )/gm)!);
const without = (...parts: string[]) => BASIC!.filter((grant) => !parts.some((part) => grant.includes(part)));

// The embedded engine takes users only from files, in which a grant has no TO.
const USERS = {
  single: BASIC,
  sharded: [...BASIC!, ...SHARDED!],
  replicated: [...BASIC!, ...SHARDED!, ...OTHERS.flat()],
  tiered: [...BASIC!, ...SHARDED!, ...OTHERS.flat().filter((grant) => grant.includes('storage_policies'))],
  no_admin: without('spanhouse_admin'),
  no_engines: without('TABLE ENGINE'),
  no_settings: without('merge_tree_settings'),
  few_rights: [
    ...without('system.parts', 'system.disks'),
    'REVOKE INSERT ON spanhouse.span_data',
    'REVOKE INSERT ON spanhouse_admin.api_keys',
  ],
};
const password = 'granted';

let cluster: TestCluster;
const onEach = (sql: string) => Promise.all(cluster.engines().map(({ admin }) => runSql(admin, sql)));
const urlAs = (username: string, shard = 0) =>
  urlWithCredentials({ ...cluster.engine(shard).admin, username, password });
const onShards = (username: string) => ['--clickhouse-cluster', CLUSTER, '--clickhouse-nodes', urlAs(username, 1)];

async function wipe() {
  for (const name of ['spanhouse', 'spanhouse_admin']) await onEach(`DROP DATABASE IF EXISTS ${name} SYNC`);
}

async function serve(args: string[]) {
  const server = await startSpanhouse({ args });
  onTestFinished(async () => void (await server.stop()));
  return server;
}

beforeAll(async () => {
  const user = (query) => ({ password, networks: { ip: '127.0.0.1' }, profile: 'default', grants: { query } });
  const users = Object.fromEntries(Object.entries(USERS).map(([name, grants]) => [name, user(grants)]));
  const dataDirs = [tempDir(), tempDir()];
  for (const dataDir of dataDirs) {
    mkdirSync(join(dataDir, 'engine-users.d'));
    writeFileSync(join(dataDir, 'engine-users.d', 'rights.xml'), toConfigXml({ users }));
    const disks = { slow: { path: `${dataDir}/slow/` } };
    const volumes = { default: { disk: 'default' }, archive: { disk: 'slow' } };
    const policies = { tiered: { volumes }, backward: { volumes: { a: { disk: 'slow' }, b: { disk: 'default' } } } };
    mkdirSync(join(dataDir, 'engine-config.d'));
    writeFileSync(
      join(dataDir, 'engine-config.d', 'disks.xml'),
      toConfigXml({ storage_configuration: { disks, policies } }),
    );
  }
  const strict = { access_control_improvements: { table_engines_require_grant: true } };
  cluster = await startTestCluster(2, strict, { dataDirs, user: { username: 'sharded', password } });
});
afterAll(() => cluster?.stop());

it.each(variants(['single', 'sharded']))('does all its work with the documented rights (%s)', async (username) => {
  await wipe();
  const denials = () => onEach("SELECT value, last_error_message FROM system.errors WHERE name = 'ACCESS_DENIED'");
  const before = await denials();
  const args = ['--clickhouse-url', urlAs(username), ...(username === 'sharded' ? onShards(username) : [])];
  const server = await serve([...args, '--retention-days', '30']);

  const ids = Array.from({ length: 12 }, newTraceId);
  const attributes = (index: number) => chat(10, 1, { 'user.id': `user${index % 2}`, 'session.id': 's' });
  await server.send(traceRequest(ids.map((id, index) => span(id, { attributes: attributes(index) }))));
  const [traceId] = ids;
  const log = { traceId, spanId: spanId(1), timeUnixNano: nanos(BASE_MS), eventName: 'gen_ai.user.message' };
  await server.send({ resourceLogs: [{ scopeLogs: [{ logRecords: [{ ...log, body: { stringValue: 'hello' } }] }] }] });
  await server.api('/scores', { trace_id: traceId, name: 'fit', value: 1 });
  await server.api('/pricing', { model: 'own', input_per_million: 1, output_per_million: 2 }, 'PUT');
  const lists = ['traces', 'spans', 'search?q=hello', 'sessions', 'users', 'scores', 'analytics', 'projects', 'audit'];
  for (const path of [...lists, 'sessions/s', 'pricing', `traces/${traceId}`, `diff?a=${traceId}&b=${ids[1]}`])
    await server.api(`/${path}`);
  expect(await server.api('/stats')).toMatchObject({ span_count: 12, trace_count: 12 });

  expect(await server.api('/users/user1', undefined, 'DELETE')).toEqual({ erased_traces: 6 });
  for (const command of [['keys', 'create', '--scope', 'read'], ['export']])
    expect(await runCli([...command, ...args])).toMatchObject({ code: 0 });
  await expect
    .poll(() => runSql(cluster.engine().admin, 'SELECT uniqExact(trace_id) FROM spanhouse.span_data'))
    .toBe('6');
  expect((await server.request('/readyz')).status).toBe(200);
  const disks = (await (await server.request('/metrics')).text()).match(/^spanhouse_clickhouse_disk_free_bytes/gm);
  expect(disks).toHaveLength(username === 'sharded' ? 4 : 2);
  expect(await denials()).toEqual(before);
  // Last, since its check reads system.functions, for which ClickHouse counts denials that it then ignores.
  expect(await server.sql('SELECT sum(input_tokens) AS tokens FROM traces')).toEqual([{ tokens: 60 }]);
});

it('moves old months by a storage policy of the shards, and refuses one that will not do', async () => {
  await wipe();
  const args = ['--clickhouse-url', urlAs('tiered'), ...onShards('tiered')];
  const refusal = async (...flags: string[]) => (await runCli(['migrate', ...args, ...flags])).stderr;
  expect(await refusal('--clickhouse-storage-policy', 'none')).toMatch(/policy "none" of http\S+ does not exist/);
  expect(await refusal('--clickhouse-storage-policy', 'default')).toMatch(/policy "default" .* no second volume/);
  expect(await refusal('--clickhouse-storage-policy', 'backward')).toMatch(/`backward` shall contain volumes/);
  expect(await refusal('--cold-after-days', '7')).toContain('--cold-after-days needs');

  const server = await serve([...args, '--clickhouse-storage-policy', 'tiered', '--cold-after-days', '7']);
  expect(server.log()).toContain('Turn perform_ttl_move_on_insert off');
  const aged = (days: number) => Array.from({ length: 24 }, () => span(newTraceId(), { at: -days * 86_400_000 }));
  await server.send(traceRequest([...aged(0), ...aged(45)]));
  const disks = "SELECT DISTINCT disk_name FROM system.parts WHERE active AND table = 'span_data_local' ORDER BY name";
  await expect.poll(() => onEach(disks)).toEqual(['slow\ndefault', 'slow\ndefault']);
  expect((await server.api('/spans?limit=100')).data).toHaveLength(48);
  await expect.poll(() => server.metric('spanhouse_cold_storage_bytes')).toBeGreaterThan(0);
});

it.each([
  ['no_admin', /CREATE DATABASE ON spanhouse_admin\.\*/],
  ['no_engines', /TABLE ENGINE ON ReplacingMergeTree/],
  ['no_settings', /SELECT\S* ON system\.merge_tree_settings/],
  ['single', /TABLE ENGINE ON Distributed|\w+ ON REMOTE/],
])('names the right that %s lacks for a start', async (username, grant) => {
  await wipe();
  const flags = username === 'single' ? onShards(username) : [];
  const { code, stderr } = await runCli(['migrate', '--clickhouse-url', urlAs(username), ...flags]);
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(`as "${username}": .* lacks the grant .*(${grant.source})\\. docs`),
  ]);
});

it('names a right that only one request needs, and watches one disk without a right', async () => {
  await wipe();
  expect((await runCli(['migrate', '--clickhouse-url', urlAs('single')])).code).toBe(0);
  const args = ['--clickhouse-url', urlAs('few_rights')];
  const server = await serve(args);
  await expect(server.api('/stats')).rejects.toThrow(/503.*lacks the grant SELECT.* ON system.parts"/);
  const refused = await server.post('/v1/traces', encodeTraceRequest(traceRequest([span(newTraceId())])));
  expect([refused.status, await refused.text()]).toEqual([
    503,
    expect.stringMatching(/INSERT.* ON spanhouse.span_data/),
  ]);
  const { stderr } = await runCli(['keys', 'create', '--scope', 'read', ...args]);
  expect(stderr).toMatch(/^spanhouse: .*lacks the grant INSERT.* ON spanhouse_admin.api_keys.*\n$/);

  expect((await server.request('/readyz')).status).toBe(200);
  expect(await server.metric('spanhouse_clickhouse_disk_total_bytes')).toBeGreaterThan(0);
  expect(server.log().match(/ON system.disks/g)).toHaveLength(1);
});
