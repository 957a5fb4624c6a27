import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Random } from '@spanhouse/demo';
import { afterAll, expect, it, onTestFinished, vi } from 'vitest';
import { parse } from 'yaml';
import { RECIPES } from '../../packages/ui/src/features/setup/snippets.ts';
import { addTotals, ledgerTrace, storedTotals } from '../faults/ledger.ts';
import { runSql, startTestEngine } from '../services/engine.ts';
import { runCli, startSpanhouse, tempDir } from '../services/spanhouse.ts';
import { traceRequest } from '../services/spans.ts';

const read = (path: string) => readFileSync(join('deploy', path), 'utf8');
const compose = parse(read('compose.yaml'), { merge: true });
const random = new Random(11);
const scratch = tempDir();
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

it('sets only variables that the product has', async () => {
  const { stdout } = await runCli(['serve', '--help']);
  const texts = [read('Dockerfile'), read('kubernetes/kustomization.yaml'), JSON.stringify(compose['x-features'])];
  const variables = texts.join().match(/SPANHOUSE_\w+/g)!;
  expect(variables.filter((name) => !stdout.includes(`[${name}]`))).toEqual([]);
});

it('keeps the stores private, has no default password and mounts files that exist', () => {
  for (const store of [compose.services.kafka, compose.services.clickhouse, compose.services.postgres]) {
    expect([store.ports, store.networks]).toEqual([undefined, ['stores']]);
  }
  for (const { ports = [], environment = {}, volumes = [] } of Object.values<any>(compose.services)) {
    for (const port of ports) expect(port).toMatch(/^127\.0\.0\.1:/);
    for (const name in environment) if (name.endsWith('PASSWORD')) expect(environment[name]).toMatch(/^\$\{\w+:\?/);
    const mounts = volumes.filter((volume) => volume.startsWith('./')).map((volume) => volume.split(':')[0]);
    expect(mounts.filter((path) => !existsSync(join('deploy', path)))).toEqual([]);
  }
});

it('runs every role, in Compose and in Kubernetes', () => {
  const roles = ['receiver', 'writer', 'api', 'worker'];
  expect(roles.map((role) => compose.services[role].command.at(-1))).toEqual(roles);
  const manifests = parse(read('kubernetes/kustomization.yaml')).resources.map((name) => read(`kubernetes/${name}`));
  expect(manifests.map((text) => /--role, (\w+)/.exec(text)?.[1])).toEqual(roles);
});

it("links Compose's dashboards to the service that has the web UI", () => {
  const { api, grafana, 'grafana-setup': setup } = compose.services;
  const mounted = ({ volumes }, source: string) =>
    volumes.find((volume) => volume.startsWith(`${source}:`)).split(':')[1];
  const root = join(scratch, 'container');
  const linked = join(root, mounted(setup, 'dashboards'));
  cpSync('deploy/grafana/dashboards', join(root, mounted(setup, './grafana/dashboards')), { recursive: true });
  mkdirSync(linked);
  const [shell, ...args] = setup.command.map((word) => word.replaceAll('$$', '$'));
  execFileSync(shell, args, { cwd: join(root, setup.working_dir) });

  const url = `http://localhost:${api.ports[0].split(':')[1]}`;
  expect(readdirSync(linked)).toEqual(readdirSync('deploy/grafana/dashboards'));
  for (const name of readdirSync(linked)) {
    expect(JSON.parse(readFileSync(join(linked, name), 'utf8')).templating.list).toContainEqual(
      expect.objectContaining({ name: 'spanhouse_url', query: url, current: { text: url, value: url } }),
    );
  }
  expect(grafana.depends_on['grafana-setup'].condition).toBe('service_completed_successfully');
});

it('gives a newcomer the variable that stops an SDK from sending metrics', () => {
  const target = { origin: 'http://127.0.0.1:4318', needsKey: false, project: null };
  const snippets = Object.values(RECIPES).flatMap((recipe) => recipe(target).map(({ code }) => code));
  const pages = ['README.md', 'docs/receiver.md'].map((path) => readFileSync(path, 'utf8'));
  const withVariables = [...snippets, ...pages].filter((text) => text.includes('OTEL_EXPORTER_OTLP_ENDPOINT='));
  expect(withVariables).toHaveLength(5);
  for (const text of withVariables) expect(text).toContain('export OTEL_METRICS_EXPORTER=none');
});

it("serves SQL as Compose's read-only user", async () => {
  const dataDir = join(scratch, 'users');
  mkdirSync(join(dataDir, 'engine-users.d'), { recursive: true });
  cpSync('deploy/clickhouse/dashboards-user.xml', join(dataDir, 'engine-users.d', 'dashboards-user.xml'));
  vi.stubEnv('CLICKHOUSE_READER_PASSWORD', 'reading');
  const { admin, stop } = await startTestEngine({ dataDir });
  onTestFinished(stop);
  const urlAs = (credentials: string) => admin.url.replace('//', `//${credentials}@`);
  const server = await startSpanhouse({
    args: [
      '--clickhouse-url',
      urlAs(`${admin.username}:${admin.password}`),
      '--clickhouse-reader-url',
      urlAs('dashboards:reading'),
    ],
  });
  onTestFinished(async () => void (await server.stop()));
  await server.send(traceRequest(ledgerTrace(random).spans));
  expect(await server.sql('SELECT currentUser() AS user, count() AS traces FROM traces')).toEqual([
    { user: 'dashboards', traces: 1 },
  ]);
  const dashboards = { url: admin.url, username: 'dashboards', password: 'reading' };
  await expect(runSql(dashboards, 'SELECT * FROM spanhouse_admin.settings')).rejects.toThrow('ACCESS_DENIED');
});

it('backs up and restores with the statements in docs/operations.md', async () => {
  const manual = readFileSync('docs/operations.md', 'utf8');
  const file = join(scratch, 'backup.tar');
  const statement = (verb: string) =>
    new RegExp(`^${verb} [^;]+`, 'm').exec(manual)![0].replace(/File\('.*'\)/, `File('${file}')`);
  const traces = Array.from({ length: 50 }, () => ledgerTrace(random));
  const serveOn = async ({ url, username, password }) => {
    const server = await startSpanhouse({
      args: ['--clickhouse-url', url.replace('//', `//${username}:${password}@`)],
    });
    onTestFinished(async () => void (await server.stop()));
    return server;
  };
  const start = async () => {
    const engine = await startTestEngine({ extraConfig: { backups: { allowed_path: scratch } } });
    onTestFinished(engine.stop);
    return engine.admin;
  };

  const original = await start();
  const server = await serveOn(original);
  await server.send(traceRequest(traces.slice(0, 30).flatMap((trace) => trace.spans)));
  await runSql(original, statement('BACKUP'));

  const restored = await start();
  await runSql(restored, statement('RESTORE'));
  // These overlap the backup, as records do when Kafka is read again from before it.
  await (await serveOn(restored)).send(traceRequest(traces.slice(20).flatMap((trace) => trace.spans)));
  const ledger = traces.map((trace) => trace.totals).reduce(addTotals);
  await expect.poll(() => storedTotals(restored)).toEqual([ledger, ledger]);
});
