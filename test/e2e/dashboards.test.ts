import { readdirSync, readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { parse } from 'yaml';
import { startTestCluster, type TestCluster } from '../services/cluster.ts';
import { DASHBOARD_QUERIES, DASHBOARDS, expandMacros } from '../services/grafana.ts';
import { variants } from '../services/runs.ts';
import { runCli, type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { ask } from '../services/sql-users.ts';
import { flatRecords } from '../services/telemetry-arbitraries.ts';
import { COOKBOOK_ANSWERS, DASHBOARD_ANSWERS, SHOP, WEEK } from './dashboards-data.ts';

const read = (path: string) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const COOKBOOK = readdirSync(new URL('../../clickhouse/cookbook', import.meta.url)).map(
  (file) => [file.replace(/^\d+-|\.sql$/g, ''), read(`clickhouse/cookbook/${file}`)] as const,
);

describe.each(variants([1, 2]))('as the read-only user, on %i shard(s)', (shards) => {
  let cluster: TestCluster;
  let server: Spanhouse;
  const rowsOf = async (sql: string) => (await ask(cluster.engine().reader, sql)).rows;
  /** Sends everything twice, which must make no difference. */
  const fill = async (project: string) => {
    for (let copy = 0; copy < 2; copy++) await server.send(SHOP, { 'x-spanhouse-project': project });
    const traces = () => server.sql(`SELECT 1 FROM traces WHERE project = '${project}'`);
    await vi.waitUntil(async () => (await traces()).length === 4, { timeout: 60_000 });
  };

  beforeAll(async () => {
    cluster = await startTestCluster(shards, {}, { migrated: true });
    server = await startSpanhouse({ args: cluster.args });
  });
  afterAll(async () => {
    await server?.stop();
    await cluster?.stop();
  });

  it('every query runs on an empty database', async () => {
    for (const [, sql] of DASHBOARD_QUERIES) expect((await rowsOf(expandMacros(sql, WEEK))).length).toBeLessThan(2);
    for (const [, sql] of COOKBOOK) expect(await rowsOf(sql)).toEqual([]);
  });

  describe('the cookbook', () => {
    beforeAll(() => fill('shop'));

    it.each(COOKBOOK)('%s', async (name, sql) => {
      expect(sql).toMatch(/^-- .+\n(-- .+\n)+[A-Z]/);
      expect(await rowsOf(sql)).toMatchObject(COOKBOOK_ANSWERS[name] as object[]);
    });
  });

  describe('the dashboards', () => {
    beforeAll(() => fill('other'));

    it.each(DASHBOARD_QUERIES)('%s', async (name, sql) => {
      expect(await rowsOf(expandMacros(sql, WEEK))).toMatchObject(DASHBOARD_ANSWERS[name] as object[]);
    });
  });

  it('an export holds what was sent', async () => {
    const { stdout, stderr } = await runCli(['export', ...cluster.args, '--project', 'shop', '--user-id', 'ann']);
    expect(stderr).toMatch('Exported 8 spans');
    const sent = flatRecords([SHOP]).filter((record) => /"traceId":"[ab]/.test(record));
    expect(flatRecords([JSON.parse(stdout)])).toEqual(sent);
  });
});

describe('the files for Grafana', () => {
  const [source] = parse(read('deploy/grafana/provisioning/datasources/spanhouse.yaml')).datasources;

  it('use only variables that Compose sets, and the folder that it mounts', () => {
    const { environment, volumes } = parse(read('deploy/compose.yaml'), { merge: true }).services.grafana;
    const [provider] = parse(read('deploy/grafana/provisioning/dashboards/spanhouse.yaml')).providers;
    expect(Object.keys(environment)).toEqual(
      expect.arrayContaining(JSON.stringify(source).match(/(?<=\$)\w+/g) ?? ['none']),
    );
    expect(volumes).toContain(`dashboards:${provider.options.path}:ro`);
  });

  it('ask the provisioned data source for the shape that each panel draws', () => {
    for (const { type, targets } of DASHBOARDS.flatMap(({ panels }) => panels)) {
      const shape =
        type === 'timeseries' ? { format: 0, rawSql: expect.stringMatching(/ORDER BY time/) } : { format: 1 };
      expect(targets).toMatchObject([
        { datasource: { type: source.type, uid: source.uid }, editorType: 'sql', ...shape },
      ]);
    }
  });
});
