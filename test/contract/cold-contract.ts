import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { runSql, startTestEngine } from '../services/engine.ts';
import { engineOf, tablesHolding } from '../services/safety.ts';
import { runCli, type Spanhouse, startSpanhouse, tempDir } from '../services/spanhouse.ts';
import { BASE_MS, chat, nanos, newTraceId, span, spanId, traceRequest } from '../services/spans.ts';

export interface ColdPlace {
  address: string;
  env?: Record<string, string>;
  /** The content of every file or object. */
  contents(): Promise<Buffer[]>;
  leave(): Promise<unknown>;
  comeBack(): Promise<unknown>;
  stop(): Promise<unknown>;
}

const DAY_MS = 86_400_000;
const SLOWLY = { timeout: 90_000, interval: 250 };
const AWAY = /503.*cold storage is unavailable/;

/** What holds for a folder and for S3 alike. The tests run in order, on one database. */
export function coldStorageContract(open: () => Promise<ColdPlace>) {
  const scratch = tempDir();
  const dataDir = join(scratch, 'data');
  let place: ColdPlace;
  let server: Spanhouse;
  let sql: (query: string) => Promise<string>;

  async function restart(...args: string[]) {
    await server?.stop();
    server = await startSpanhouse({ dataDir, args, env: place.env });
    ({ sql } = await engineOf(server));
  }
  const cli = (...args: string[]) => runCli([...args, '--data-dir', dataDir], { env: place.env });

  const traceAged = (days: number, user = 'someone') => ({ id: newTraceId(), days, user });
  type Trace = ReturnType<typeof traceAged>;
  async function send({ id, days, user }: Trace, project = 'default') {
    const headers = { 'x-spanhouse-project': project };
    const at = -days * DAY_MS;
    const attributes = chat(10, 1, { 'user.id': user, 'input.value': 'a question' });
    await server.send(traceRequest([span(id, { at, attributes })]), headers);
    const record = { traceId: id, spanId: spanId(1), timeUnixNano: nanos(BASE_MS + at), body: { stringValue: 'log' } };
    await server.send({ resourceLogs: [{ scopeLogs: [{ logRecords: [record] }] }] }, headers);
  }

  const disksOf = (table: string, { id }: Trace) =>
    sql(`SELECT DISTINCT _disk_name FROM spanhouse.${table} WHERE trace_id = '${id}'`);
  const becomesCold = async (trace: Trace) => {
    for (const table of ['span_data', 'log_data']) await expect.poll(() => disksOf(table, trace), SLOWLY).toBe('cold');
  };
  const isInPlace = async ({ id }: Trace) => (await place.contents()).some((content) => content.includes(id));
  const ids = async (from: string) => (await server.sql(`SELECT trace_id FROM ${from}`)).map((row) => row.trace_id);

  const [kept, erased, ofUser, expiring] = [traceAged(45), traceAged(45), traceAged(45, 'leaver'), traceAged(80)];
  const [recent, late] = [traceAged(0), traceAged(45)];

  beforeAll(async () => {
    place = await open();
  });
  afterAll(async () => {
    await server?.stop();
    await place?.stop();
    rmSync(scratch, { recursive: true, force: true });
  });

  it('moves the old months of an existing database, and only their spans and logs', async () => {
    await restart();
    // Old parts would otherwise stay for over a minute, and compression would hide what the files hold.
    for (const table of ['span_data', 'log_data']) {
      await sql(`ALTER TABLE spanhouse.${table} MODIFY SETTING old_parts_lifetime = 1, merge_with_ttl_timeout = 1,
        merge_tree_clear_old_parts_interval_seconds = 1, cleanup_delay_period = 1, max_cleanup_delay_period = 1,
        cleanup_delay_period_random_add = 0`);
      await sql(`ALTER TABLE spanhouse.${table} MODIFY COLUMN trace_id CODEC(NONE)`);
    }
    for (const trace of [kept, erased, ofUser, expiring]) await send(trace);
    // A granule that spans projects is one that the sort key cannot rule out by time.
    for (const project of ['a', 'z']) await send(traceAged(45), project);
    await sql('OPTIMIZE TABLE spanhouse.span_data FINAL');
    const before = await server.api(`/traces/${kept.id}/spans/${spanId(1)}`);

    await restart('--cold-storage', place.address, '--cold-after-days', '7');
    await send(recent);
    for (const trace of [kept, expiring]) await becomesCold(trace);
    expect(await disksOf('span_data', recent)).toBe('default');
    expect(await sql("SELECT DISTINCT table FROM system.parts WHERE disk_name = 'cold' ORDER BY 1")).toBe(
      'log_data\nspan_data',
    );
    expect(await server.api(`/traces/${kept.id}/spans/${spanId(1)}`)).toEqual(before);
    expect(await Promise.all([kept, erased, ofUser, expiring, recent].map(isInPlace))).toEqual([
      true,
      true,
      true,
      true,
      false,
    ]);
  });

  it('keeps the place and the age when the flags are left out, and refuses another place', async () => {
    await server.stop();
    expect((await cli('sql', 'SELECT count() FROM spans')).stdout).toMatch(/^7$/m);
    const moved = await cli('migrate', '--cold-storage', `${place.address}-other`);
    expect(moved).toMatchObject({ code: 1, stderr: expect.stringContaining(`is ${place.address}, not`) });
    await restart();
    expect(await sql('SHOW CREATE spanhouse.span_data')).toContain('toIntervalDay(7) TO VOLUME');
    await expect.poll(() => server.metric('spanhouse_cold_storage_bytes')).toBeGreaterThan(0);
  });

  it('goes on storing, answering for recent days and hiding while it is away', async () => {
    await place.leave();
    const fresh = traceAged(0, 'leaver');
    for (const trace of [late, fresh]) await send(trace);
    expect((await server.api(`/traces/${fresh.id}`)).input_tokens).toBe(10);
    const recentPaths = ['/spans?since=1d', '/search?q=a&since=1d', '/traces?since=1d&q=a', '/traces', '/sessions'];
    for (const path of recentPaths) await server.api(path);
    expect(await ids('spans WHERE start_bucket > now() - INTERVAL 1 DAY')).toHaveLength(2);
    expect(await ids('logs WHERE time > now() - INTERVAL 1 DAY')).toHaveLength(2);

    await Promise.all([
      expect(server.api(`/traces/${kept.id}`)).rejects.toThrow(AWAY),
      expect(server.sql('SELECT name FROM spans')).rejects.toThrow(AWAY),
      expect(server.api(`/traces/${erased.id}`, undefined, 'DELETE')).resolves.toEqual({ erased_traces: 1 }),
      expect(server.api('/users/leaver', undefined, 'DELETE')).resolves.toEqual({ erased_traces: 2 }),
    ]);
    expect((await ids("traces WHERE project = 'default'")).sort()).toEqual(
      [kept, expiring, recent, late].map(({ id }) => id).sort(),
    );
    await expect.poll(() => server.metric('spanhouse_cold_storage_down'), SLOWLY).toBe(1);
    expect(server.log()).toContain('cold storage cannot be read');
    expect((await server.request('/readyz')).status).toBe(200);
  });

  it('moves late spans and removes erased ones once it is back', async () => {
    await place.comeBack();
    await becomesCold(late);
    for (const trace of [erased, ofUser]) {
      await expect.poll(() => isInPlace(trace), SLOWLY).toBe(false);
      const holding = async () => (await tablesHolding(server, trace.id)).filter((name) => !name.includes('audit'));
      await expect.poll(holding, SLOWLY).toEqual(['spanhouse.erased_ids']);
    }
    expect(await isInPlace(kept)).toBe(true);
  });

  it('does not start while it is away, and loses nothing by trying', async () => {
    await server.stop();
    await place.leave();
    const refused = await cli('sql', 'SELECT 1');
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining(`${place.address}, is away`) });
    await place.comeBack();
    await restart();
    expect(await ids('spans')).toHaveLength(6);
  });

  it('is part of a backup, which an engine with another place restores', async () => {
    const databases = 'DATABASE spanhouse, DATABASE spanhouse_admin';
    const file = `File('${join(dataDir, 'backups', 'all.tar')}')`;
    await sql(`BACKUP ${databases} TO ${file}`);
    const extraConfig = { backups: { allowed_path: join(dataDir, 'backups') } };
    const other = await startTestEngine({ coldStorage: join(scratch, 'other-cold'), extraConfig });
    onTestFinished(() => other.stop());
    await runSql(other.admin, `RESTORE ${databases} FROM ${file}`);
    expect(await runSql(other.admin, "SELECT countIf(input != '') FROM spanhouse.spans")).toBe('6');
  });

  it('removes what expires', async () => {
    await restart('--retention-days', '60');
    await expect.poll(() => isInPlace(expiring), SLOWLY).toBe(false);
    expect(await isInPlace(kept)).toBe(true);
  });

  return { dataDir, address: () => place.address, server: () => server, restart, ids };
}
