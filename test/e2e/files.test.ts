import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { encodeTraceRequest, toAnyValue } from '@spanhouse/otlp';
import * as fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { runSql } from '../services/engine.ts';
import { runs } from '../services/runs.ts';
import { BIN, runCli, type Spanhouse, startSpanhouse, tempDir } from '../services/spanhouse.ts';
import { BASE_MS, chat, nanos, newTraceId, span, spanId, traceRequest } from '../services/spans.ts';
import { credentialsOf } from '../services/sql-users.ts';
import { flatRecords, parseLines, telemetry } from '../services/telemetry-arbitraries.ts';

const DAY_MS = 86_400_000;
const folder = tempDir();
let server: Spanhouse;

beforeAll(async () => {
  server = await startSpanhouse();
});
afterAll(async () => {
  await server?.stop();
  rmSync(folder, { recursive: true, force: true });
});

const cli = (command: string, project: string, args: string[] = [], input?: string | Buffer) =>
  runCli([command, '--data-dir', server.dataDir, '--project', project, ...args], { input });
const jsonLines = (requests: object[]) => requests.map((request) => `${JSON.stringify(request)}\n`).join('');

function save(name: string, content: string | Buffer): string {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

/** A model call whose messages, two of them equal and all at one time, are in log records. */
function loggedCall() {
  const traceId = newTraceId();
  const logRecords = ['first', 'again', 'again', 'last'].map((content) => ({
    traceId,
    spanId: spanId(1),
    timeUnixNano: nanos(BASE_MS),
    eventName: 'gen_ai.user.message',
    body: toAnyValue({ content }),
  }));
  return {
    traces: traceRequest([span(traceId, { attributes: chat(1000, 100) })]),
    logs: { resourceLogs: [{ scopeLogs: [{ logRecords }] }] },
  };
}

async function messagesOf(project: string) {
  const rows = await server.sql(`SELECT input FROM spans WHERE project = '${project}'`);
  return rows.map(({ input }) => JSON.parse(input).map((message: any) => message.parts[0].content));
}

describe('spanhouse import', () => {
  it('has priced and totalled everything when it exits, and counts nothing twice', async () => {
    const calls = Array.from({ length: 300 }, loggedCall);
    const file = save('calls.jsonl.gz', gzipSync(jsonLines(calls.flatMap(({ logs, traces }) => [logs, traces]))));
    for (let run = 0; run < 2; run++) {
      expect(await cli('import', 'twice', [file])).toMatchObject({
        code: 0,
        stdout: 'Imported 300 spans and 1,200 log records into the project twice.\n',
      });
      expect(
        await server.sql("SELECT count() AS traces, sum(cost_usd) AS cost FROM traces WHERE project = 'twice'"),
      ).toEqual([{ traces: 300, cost: 1.05 }]);
    }
    expect(await messagesOf('twice')).toEqual(Array(300).fill(['first', 'again', 'again', 'last']));
  });

  it('names broken lines and rejected spans, takes the rest, and exits with 2', async () => {
    const line = (sketch = {}) => JSON.stringify(traceRequest([span(newTraceId(), sketch)]));
    const old = line({ at: -100 * DAY_MS });
    const lines = [
      line(),
      line().slice(0, 90),
      '',
      line({ spanId: 'ab' }),
      old,
      line().replace(':[', '::['),
      old,
      line(),
    ];
    const { code, stdout, stderr } = await cli('import', 'broken', ['-', save('empty.json', '')], lines.join('\r\n'));
    expect([code, stdout]).toEqual([2, 'Imported 2 spans and 0 log records into the project broken.\n']);
    expect(stderr).toMatch('standard input, line 2: invalid JSON');
    expect(stderr).toMatch('standard input, line 6: ');
    expect(stderr).toMatch('Rejected 1 span (invalid_id), first at standard input, line 4');
    expect(stderr).toMatch('Rejected 2 spans (past_retention), first at standard input, line 5');
    expect(stderr).toMatch('Could not read 2 parts');
    expect(stderr).toMatch('empty.json holds no requests');
    expect(stderr).toMatch('import again with a longer --retention-days');
  });

  it('cuts up requests that are larger than the limit', async () => {
    const spans = () => Array.from({ length: 200 }, () => span(newTraceId()));
    const files = [
      save('large.json', JSON.stringify(traceRequest(spans()), null, 2)),
      save('large.bin', encodeTraceRequest(traceRequest(spans()))),
    ];
    expect((await cli('import', 'large', ['--max-request-bytes', '2KiB', ...files])).code).toBe(0);
    expect(
      await server.sql("SELECT service, count() AS spans FROM spans WHERE project = 'large' GROUP BY ALL"),
    ).toEqual([{ service: 'test', spans: 400 }]);
  });

  it('works without a server, and keeps old spans when asked to', async () => {
    const where = ['--data-dir', join(folder, 'offline')];
    const request = traceRequest([span(newTraceId(), { at: -400 * DAY_MS })]);
    const imported = await runCli(['import', ...where, '--retention-days', '0', '-'], { input: jsonLines([request]) });
    expect(imported.code).toBe(0);
    expect(flatRecords(parseLines((await runCli(['export', ...where])).stdout))).toEqual(flatRecords([request]));
  });

  it('refuses a missing file before it makes a database', async () => {
    const { code, stderr } = await runCli([
      'import',
      '--data-dir',
      join(folder, 'never'),
      join(folder, 'missing.json'),
    ]);
    expect([code, existsSync(join(folder, 'never'))]).toEqual([1, false]);
    expect(stderr).toMatch(/Cannot read .*missing\.json/);
  });

  it('settles what it has stored when it is interrupted', async () => {
    const child = spawn(process.execPath, [BIN, 'import', '--data-dir', server.dataDir, '--project', 'stopped']);
    child.stdin.write(jsonLines([loggedCall().traces, loggedCall().traces]));
    await expect.poll(() => server.sql("SELECT 1 FROM spans WHERE project = 'stopped'")).toHaveLength(2);
    child.kill('SIGINT');
    expect((await once(child, 'exit'))[0]).toBe(130);
    expect(await server.sql("SELECT 1 FROM traces WHERE project = 'stopped'")).toHaveLength(2);
  });
});

describe('spanhouse export', () => {
  const [mine, other] = [newTraceId(), newTraceId()];
  const prompt = `=HYPERLINK("x"), ünï\n${'long '.repeat(7000)}`;
  const headers = { 'x-spanhouse-project': 'shop' };

  beforeAll(async () => {
    const spans = [
      span(mine, { name: '=cmd|calc', attributes: { 'session.id': "it's", 'user.id': 'ü' } }),
      span(mine, { id: 2, parent: 1, at: 1000, name: 'chat', attributes: chat(1000, 100, { 'input.value': prompt }) }),
      span(other, { at: -2 * DAY_MS, name: 'failed', status: { code: 2 } }),
    ];
    // The second copy must not show.
    for (let copy = 0; copy < 2; copy++) await server.send(traceRequest(spans), headers);
    await server.sql('SELECT 1');
  });

  it('gives back what was sent, and so does an import of that', async () => {
    const sent = (await fc.sample(telemetry, { seed: 11, numRuns: runs(100) })).flatMap(({ traces, logs }) => [
      traces,
      logs,
    ]);
    await Promise.all(sent.map((request) => server.send(request, { 'x-spanhouse-project': 'sent' })));
    const file = join(folder, 'sent.jsonl.gz');
    expect((await cli('export', 'sent', ['--output', file])).code).toBe(0);
    const exported = gunzipSync(readFileSync(file)).toString();
    expect(flatRecords(parseLines(exported))).toEqual(flatRecords(sent));

    // Into the project that it came from, an import adds nothing.
    for (const project of ['copy', 'sent']) {
      expect((await cli('import', project, [file])).code).toBe(0);
      expect(flatRecords(parseLines((await cli('export', project)).stdout))).toEqual(flatRecords(sent));
    }
  });

  it('keeps the order of messages that came as log records', async () => {
    for (const request of Object.values(loggedCall())) await server.send(request, { 'x-spanhouse-project': 'logged' });
    await cli('import', 'logged-copy', [], (await cli('export', 'logged')).stdout);
    expect(await messagesOf('logged-copy')).toEqual([['first', 'again', 'again', 'last']]);
  });

  it.each([
    [[], ['failed', '=cmd|calc', 'chat']],
    [['--since', '24h', '--until', new Date(BASE_MS + 1000).toISOString()], ['=cmd|calc']],
    [
      ['--session-id', "it's", '--user-id', 'ü', '--service', 'test'],
      ['=cmd|calc', 'chat'],
    ],
    [['--model', 'gpt-4o', '--type', 'generation', '--type', 'tool'], ['chat']],
    [['--trace-id', other.toUpperCase(), '--status', 'error'], ['failed']],
    [['--service', 'none'], []],
  ])('filters by %j', async (args, names) => {
    const { code, stdout } = await cli('export', 'shop', args);
    const spans = parseLines(stdout).flatMap((line) => line.resourceSpans[0].scopeSpans[0].spans);
    expect([code, spans.map(({ name }) => name)]).toEqual([0, names]);
  });

  it.each([
    ['--since', 'yesterday'],
    ['--type', 'llm'],
    ['--data-dir', join(folder, 'mistyped')],
    ['--output', join(folder, 'no', 'file')],
  ])('names a bad %s', async (flag, value) => {
    expect(await cli('export', 'shop', [flag, value])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(flag),
    });
  });

  /** ClickHouse reads the file back, with parsers of its own. */
  async function readBack(format: string, bytes: Buffer, columns: string) {
    const query = `SELECT ${columns} FROM format(${format}, unhex('${bytes.toString('hex')}')) ORDER BY start_time FORMAT JSONEachRow`;
    return parseLines(await runSql(credentialsOf(server).admin, query));
  }

  it('writes CSV in which nothing runs as a formula', async () => {
    const { stdoutBytes, stderr } = await cli('export', 'shop', ['--format', 'csv', '--since', '1d']);
    expect(stdoutBytes.toString('hex', 0, 3)).toBe('efbbbf');
    expect(await readBack('CSVWithNames', stdoutBytes, 'name, input, input_tokens, cost_usd')).toEqual([
      { name: "'=cmd|calc", input: null, input_tokens: null, cost_usd: null },
      { name: 'chat', input: `'${prompt.slice(0, 32_000)}…[cut]`, input_tokens: 1000, cost_usd: '0.0035' },
    ]);
    expect(stderr).toMatch('Cut 2 cells');
    expect((await cli('export', 'shop', ['--format', 'csv', '--whole-cells'])).stdout).toContain(prompt.slice(20));
  });

  it('writes Parquet with typed columns', async () => {
    const file = join(folder, 'shop.parquet');
    await cli('export', 'shop', ['--output', file, '--model', 'gpt-4o']);
    const columns = `trace_id, type, input, cost_usd, toString(toUnixTimestamp64Nano(start_time)) AS start,
      attributes['gen_ai.request.model'] AS model`;
    expect(await readBack('Parquet', readFileSync(file), columns)).toEqual([
      {
        trace_id: mine,
        type: 'generation',
        input: prompt,
        cost_usd: 0.0035,
        start: nanos(BASE_MS + 1000),
        model: 'gpt-4o',
      },
    ]);
  });

  describe('when ClickHouse fails midway', () => {
    // A view that fails on the last of many rows stands in for a lost node or a memory limit.
    const views = ['spanhouse.spans', 'spanhouse_admin.current_spans'];
    beforeAll(async () => {
      const { admin } = credentialsOf(server);
      await runSql(
        admin,
        `INSERT INTO spanhouse.span_data (project, trace_id, span_id, start_time, name)
         SELECT 'failing', lower(hex(MD5(toString(number)))), '${spanId(1)}', now() - 50000 + number, toString(number) FROM numbers(30000)`,
      );
      for (const view of views) {
        // With its comment, the migrator takes it for the real one.
        const comment = await runSql(
          admin,
          `SELECT comment FROM system.tables WHERE concat(database, '.', name) = '${view}'`,
        );
        await runSql(admin, `RENAME TABLE ${view} TO ${view}_real`);
        await runSql(
          admin,
          `CREATE VIEW ${view} AS SELECT * REPLACE (concat(name, toString(throwIf(name = '29999'))) AS name) FROM ${view}_real`,
        );
        await runSql(admin, `ALTER TABLE ${view} MODIFY COMMENT '${comment}'`);
      }
      return async () => {
        for (const view of views) {
          await runSql(admin, `DROP VIEW ${view}`);
          await runSql(admin, `RENAME TABLE ${view}_real TO ${view}`);
        }
      };
    });

    it.each(['jsonl', 'parquet'])('leaves an older %s file as it was', async (format) => {
      const place = join(folder, `failing-${format}`);
      mkdirSync(place);
      writeFileSync(join(place, 'out'), 'older');
      const { code, stderr } = await cli('export', 'failing', ['--format', format, '--output', join(place, 'out')]);
      expect([code, readdirSync(place)]).toEqual([1, ['out']]);
      expect(readFileSync(join(place, 'out'), 'utf8')).toBe('older');
      expect(stderr).toMatch('The export did not finish');
    });

    it('marks the end of standard output', async () => {
      const { code, stdout } = await cli('export', 'failing', ['--format', 'csv']);
      expect([code, stdout.split('\n').length > 10_000, stdout.split('\n').at(-2)]).toEqual([
        1,
        true,
        '"spanhouse: this export is incomplete',
      ]);
    });
  });
});
