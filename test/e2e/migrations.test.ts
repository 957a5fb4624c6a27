import { once } from 'node:events';
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { createServer, type IncomingMessage, request, type ServerResponse } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import {
  Database,
  DEFAULT_RETENTION,
  migrate,
  SINGLE_NODE,
  schemaStatements,
  TELEMETRY_TABLES,
} from '@spanhouse/store';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { urlWithCredentials } from '../services/cluster.ts';
import { runSql, silentLogger, startTestEngine, type TestEngine } from '../services/engine.ts';
import { runCli, startSpanhouse, tempDir } from '../services/spanhouse.ts';
import { chat, newTraceId, span, traceRequest } from '../services/spans.ts';

const sqlDir = fileURLToPath(new URL('../../clickhouse', import.meta.url));
let engine: TestEngine;
const sql = (query: string) => runSql(engine.admin, query);
const wipe = () =>
  Promise.all(['spanhouse', 'spanhouse_admin'].map((name) => sql(`DROP DATABASE IF EXISTS ${name} SYNC`)));
const schema = () =>
  sql("SELECT database, name, create_table_query FROM system.tables WHERE database LIKE 'spanhouse%' ORDER BY ALL");

async function migrateAt(url: string) {
  const db = new Database({ ...engine.admin, url });
  await migrate([db], { sqlDir, topology: SINGLE_NODE, logger: silentLogger }).finally(() => db.close());
}

/** Stands between a client and the engine. `meddle` may answer a statement itself, or act once the engine has. */
async function proxy(meddle: (statement: string, reply: ServerResponse) => 'handled' | (() => void) | undefined) {
  const handle = async (incoming: IncomingMessage, reply: ServerResponse) => {
    const body = await buffer(incoming);
    const after = meddle(body.toString(), reply);
    if (after === 'handled') return;
    const { method, headers, url } = incoming;
    request(engine.admin.url + url, { method, headers }, (answer) => {
      if (after) answer.resume().on('end', after);
      else answer.pipe(reply.writeHead(answer.statusCode!, answer.headers));
    }).end(body);
  };
  const server = createServer(handle).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as any).port}`;
}

let finished: string;
beforeAll(async () => {
  engine = await startTestEngine();
  await migrateAt(engine.admin.url);
  finished = await schema();
});
beforeEach(wipe);
afterAll(() => engine?.stop());

describe('the migrator', () => {
  it('partitions every table of telemetry by month, with a TTL', () => {
    for (const table of Object.keys(TELEMETRY_TABLES)) {
      // A file that is uploaded again must replace its copy of an earlier month.
      const partition = ['attachment_data', 'file_data'].includes(table) ? '' : 'PARTITION BY toYYYYMM';
      expect(finished).toMatch(new RegExp(`^spanhouse\t${table}\t.*${partition}.* TTL .*toIntervalDay\\(90\\)`, 'm'));
    }
  });

  it('leaves no projection, since ClickHouse does not sync its files', async () => {
    await runCli(['migrate', '--clickhouse-url', urlWithCredentials(engine.admin)]);
    expect(await schema()).toContain('score_data');
    expect(await sql("SELECT table, name FROM system.projections WHERE database LIKE 'spanhouse%'")).toBe('');
  });

  it('changes a TTL and a comment apart, as a database with the Replicated engine needs', async () => {
    const { stdout } = await runCli(['migrate', '--print']);
    const changes = stdout.split(/;$/m).filter((statement) => statement.includes('MODIFY TTL'));
    expect(changes.length).toBeGreaterThan(0);
    expect(changes.filter((statement) => statement.includes('MODIFY COMMENT'))).toEqual([]);
  });

  it('prints the DDL that it runs', async () => {
    const { stdout } = await runCli(['migrate', '--print']);
    for (const statement of stdout.split(/;$/m).filter((text) => text.trim())) await sql(statement);
    expect(await schema()).toBe(finished);
  });

  it('finishes unaided when it is cut off after each statement in turn', async () => {
    const seen = new Set<string>();
    const url = await proxy((statement, reply) => {
      if (!/^(CREATE|ALTER)/.test(statement) || seen.has(statement)) return undefined;
      seen.add(statement);
      return () => reply.destroy();
    });
    let runs = 1;
    while (
      await migrateAt(url).then(
        () => false,
        () => runs < 200,
      )
    )
      runs++;
    expect(runs).toBe(schemaStatements({ sqlDir, topology: SINGLE_NODE, retention: DEFAULT_RETENTION }).length + 1);
    expect(await schema()).toBe(finished);
  });

  it('tries again after error 517', async () => {
    let refusals = 0;
    const url = await proxy((statement, reply) => {
      if (!statement.startsWith('ALTER') || refusals++ > 0) return undefined;
      reply
        .writeHead(500)
        .end('Code: 517. DB::Exception: Metadata on replica is not up to date. (CANNOT_ASSIGN_ALTER)');
      return 'handled';
    });
    await migrateAt(url);
    expect([refusals > 1, await schema()]).toEqual([true, finished]);
  });

  it('can run three times at once', async () => {
    await Promise.all([1, 2, 3].map(() => migrateAt(engine.admin.url)));
    await migrateAt(engine.admin.url);
    expect(await schema()).toBe(finished);
  });

  it('refuses a newer schema, and another topology', async () => {
    await migrateAt(engine.admin.url);
    const url = ['--clickhouse-url', urlWithCredentials(engine.admin)];
    expect(await runCli(['migrate', ...url, '--clickhouse-cluster', 'big'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('made for a single node'),
    });
    await sql(
      "INSERT INTO spanhouse_admin.migrations (version, statement, topology) VALUES (9999, 0, 'a single node')",
    );
    expect(await runCli(['serve', '--port', '0', ...url])).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/version 9999.*newer.*Upgrade/),
    });
  });

  it('names the flag that replicated tables need, and starts afresh on every node when it is given', async () => {
    const sent: string[] = [];
    const url = await proxy((statement) => void sent.push(statement));
    const flags = ['--clickhouse-url', urlWithCredentials({ ...engine.admin, url }), '--clickhouse-cluster', 'big'];
    expect(await runCli(['migrate', ...flags, '--clickhouse-replicated'])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('--clickhouse-replicated needs --clickhouse-on-cluster'),
    });
    // The engine cannot run ON CLUSTER, so only what is sent can be seen.
    await runCli(['migrate', ...flags, '--clickhouse-replicated', '--clickhouse-on-cluster']);
    expect(sent.find((statement) => statement.includes('ON CLUSTER'))).toMatch(/^CREATE DATABASE/);
  });

  it('writes replicated DDL with ON CLUSTER that ClickHouse parses', async () => {
    const topology = { kind: 'cluster', name: "big 'one'", replicated: true, onCluster: true } as const;
    const statements = schemaStatements({ sqlDir, topology, retention: { days: 30, projects: { shop: 7 } } });
    const db = new Database(engine.admin);
    onTestFinished(() => db.close());
    for (const statement of statements) {
      const [{ parsed }] = await db.rows<any>('SELECT formatQuerySingleLine({statement:String}) AS parsed', {
        statement,
      });
      expect(parsed).toMatch(/^(CREATE|ALTER) .*ON CLUSTER/);
      if (/^CREATE TABLE/.test(parsed) && !parsed.includes('.migrations'))
        expect(parsed).toMatch(/ENGINE = (Replicated\w+MergeTree|Distributed)/);
    }
  });
});

describe('a command in the wrong place', () => {
  const READERS = [['sql', 'SELECT 1'], ['export'], ['keys', 'list'], ['keys', 'revoke', 'some']];
  const folder = tempDir();
  afterAll(() => rmSync(folder, { recursive: true }));

  it.each(READERS)('%s says that there is no database, and makes none', async (...command) => {
    // As in a checkout.
    mkdirSync(join(folder, 'clickhouse'), { recursive: true });
    const places = [
      ['--data-dir', folder],
      ['--data-dir', join(folder, 'mistyped')],
      ['--clickhouse-url', urlWithCredentials(engine.admin)],
    ];
    for (const place of places) {
      expect(await runCli([...command, ...place])).toMatchObject({
        code: 1,
        stdout: '',
        stderr: expect.stringMatching(`^spanhouse: There is no database .*${place[0]}.*\n$`),
      });
    }
    expect([readdirSync(folder, { recursive: true }), await schema()]).toEqual([['clickhouse'], '']);
  });

  it('says so when it makes a new database', async () => {
    const place = ['--data-dir', join(folder, 'new')];
    const { stdout, stderr } = await runCli(['keys', 'create', '--scope', 'read', ...place]);
    expect([stdout, stderr]).toEqual([
      expect.stringMatching(/^shk_\S+\n$/),
      expect.stringMatching(/new one.*--data-dir/),
    ]);
    expect(await runCli(['keys', 'list', ...place])).toMatchObject({
      stdout: expect.stringContaining('read'),
      stderr: '',
    });
  });
});

describe('a server of your own', () => {
  it("gets every table's TTL changed at a restart, and keeps it when the flag is left out", async () => {
    const days = async () =>
      (
        await sql(
          "SELECT DISTINCT extract(engine_full, 'toIntervalDay\\\\((\\\\d+)') FROM system.tables WHERE database = 'spanhouse' AND partition_key != ''",
        )
      ).split('\n');
    const start = (...args: string[]) =>
      startSpanhouse({ args: ['--clickhouse-url', urlWithCredentials(engine.admin), ...args] });
    const first = await start('--retention-days', '30');
    await first.send(
      traceRequest([0, 10].map((age) => span(newTraceId(), { at: -age * 86_400_000, attributes: chat(1, 1) }))),
    );
    await first.stop();
    expect(await days()).toEqual(['30']);

    await (await start('--retention-days', '7')).stop();
    await (await start()).stop();
    expect(await days()).toEqual(['7']);
    for (const view of ['spans', 'traces', 'llm_calls'])
      expect(await sql(`SELECT count() FROM spanhouse.${view}`)).toBe('1');
    for (const table of ['span_data', 'trace_data', 'call_data', 'trace_index']) {
      await expect.poll(() => sql(`SELECT count() FROM spanhouse.${table}`), { timeout: 60_000 }).toBe('1');
    }
  });

  it('names a wrong password and a wrong port', async () => {
    const failure = async (url: string) => (await runCli(['migrate', '--clickhouse-url', url])).stderr;
    expect(await failure(urlWithCredentials({ ...engine.admin, password: 'wrong' }))).toMatch(
      /refused the user "spanhouse"/,
    );
    expect(await failure(`http://127.0.0.1:${engine.nativePort}`)).toMatch(/Cannot reach ClickHouse.*HTTP port/);
  });
});
