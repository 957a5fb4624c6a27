import { rmSync } from 'node:fs';
import { toKeyValues } from '@spanhouse/otlp';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { startTestCluster } from '../services/cluster.ts';
import { runSql } from '../services/engine.ts';
import { isCi } from '../services/runs.ts';
import { engineOf, tablesHolding } from '../services/safety.ts';
import { migratedDir, type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { BASE_MS, chat, nanos, newTraceId, span, spanId, traceRequest } from '../services/spans.ts';

const dataDir = migratedDir();
let server: Spanhouse;
beforeAll(async () => {
  server = await startSpanhouse({ dataDir });
});
afterAll(async () => {
  await server?.stop();
  rmSync(dataDir, { recursive: true, force: true });
});

const DAY_MS = 86_400_000;
/** Each look reads every table, so looking often would slow the sweep that is waited for. */
const SWEEP = { timeout: 60_000, interval: 500 };
const TOMBSTONES = ['spanhouse.erased_ids', 'spanhouse_admin.audit_log'];
const EVERY_TABLE = ['call_data', 'log_data', 'score_data', 'span_data', 'trace_data', 'trace_index'].map(
  (name) => `spanhouse.${name}`,
);
const EVERY_VIEW = ['llm_calls', 'logs', 'otel_traces', 'otel_traces_trace_id_ts', 'scores', 'spans', 'traces'];

const evaluation = (more = {}) =>
  toKeyValues({ 'gen_ai.evaluation.name': 'tone', 'gen_ai.evaluation.score.value': 1, ...more });
const logRequest = (logRecords: object[]) => ({ resourceLogs: [{ scopeLogs: [{ logRecords }] }] });

/** A trace with rows in every table. Only its child span carries `attributes`. */
async function sendTrace({ traceId = newTraceId(), attributes = {}, at = 0, project = 'default' } = {}) {
  const headers = { 'x-spanhouse-project': project };
  const events = [{ name: 'gen_ai.evaluation.result', attributes: evaluation() }];
  const spans = [
    span(traceId, { at }),
    span(traceId, { id: 2, parent: 1, at, events, attributes: chat(5, 5, attributes) }),
  ];
  await server.send(traceRequest(spans), headers);
  const body = { stringValue: 'hello' };
  const log = { traceId, spanId: spanId(2), timeUnixNano: nanos(BASE_MS + at), eventName: 'gen_ai.user.message', body };
  await server.send(logRequest([log]), headers);
  return traceId;
}

const scoreSession = (session: string, atMs = BASE_MS) =>
  server.send(
    logRequest([
      {
        timeUnixNano: nanos(atMs),
        eventName: 'gen_ai.evaluation.result',
        attributes: evaluation({ 'session.id': session }),
      },
    ]),
  );

async function viewsShowing(traceId: string) {
  const probes = EVERY_VIEW.map(
    (view) =>
      `SELECT DISTINCT '${view}' AS view FROM ${view} WHERE ${view.startsWith('otel') ? 'TraceId' : 'trace_id'} = '${traceId}'`,
  );
  return (await server.sql(probes.join(' UNION ALL '))).map(({ view }) => view).sort();
}
const onDisk = async (needle: string) =>
  (await tablesHolding(server, needle)).filter((table) => !TOMBSTONES.includes(table));
const erase = (path: string) => server.api(path, undefined, 'DELETE');
const scoredSessions = async (like: string) =>
  (await server.sql(`SELECT session_id FROM scores WHERE session_id LIKE '${like}' ORDER BY 1`)).map(
    (row) => row.session_id,
  );

it('erases a trace from the views at once and from disk soon after, and a retry does not bring it back', async () => {
  const [traceId, neighbour] = [await sendTrace(), await sendTrace()];
  expect(await viewsShowing(traceId)).toEqual(EVERY_VIEW);
  expect(await onDisk(traceId)).toEqual(EVERY_TABLE);

  expect(await erase(`/traces/${traceId.toUpperCase()}`)).toEqual({ erased_traces: 1 });
  expect(await viewsShowing(traceId)).toEqual([]);
  expect((await server.request(`/api/v1/traces/${traceId}`)).status).toBe(404);
  await expect.poll(() => onDisk(traceId), SWEEP).toEqual([]);

  await sendTrace({ traceId });
  expect(await viewsShowing(traceId)).toEqual([]);
  expect(await erase(`/traces/${traceId}`)).toEqual({ erased_traces: 0 });
  await expect.poll(() => onDisk(traceId), SWEEP).toEqual([]);
  expect(await viewsShowing(neighbour)).toEqual(EVERY_VIEW);
  expect(server.log()).not.toMatch(/"level":[45]0/);
});

it('erases a user wherever a span names them, with what is still on the way, but not their future', async () => {
  const of = (user: string, session: string) => ({ attributes: { 'user.id': user, 'session.id': session } });
  const user = "o'neil/ü?";
  const mine = [await sendTrace(of(user, 'u-alone')), await sendTrace(of(user, 'u-shared'))];
  const others = [
    await sendTrace(of('other', 'u-shared')),
    await sendTrace({ ...of(user, 'x'), project: 'elsewhere' }),
  ];
  for (const session of ['u-alone', 'u-shared']) await scoreSession(session);

  expect(await erase(`/users/${encodeURIComponent(user)}`)).toEqual({ erased_traces: 2 });
  for (const traceId of mine) expect(await viewsShowing(traceId)).toEqual([]);
  expect(await scoredSessions('u-%')).toEqual(['u-shared']);

  const future = await sendTrace({ ...of(user, 'u-next'), at: Date.now() + 1 - BASE_MS });
  const late = await sendTrace(of(user, 'u-late'));
  await expect.poll(() => viewsShowing(late), SWEEP).toEqual([]);
  for (const traceId of [future, ...others]) expect(await viewsShowing(traceId)).toEqual(EVERY_VIEW);
  expect((await tablesHolding(server, 'neil')).filter((table) => !EVERY_TABLE.includes(table))).toEqual([]);
});

it('erases a session with its own scores, takes later ones, and finishes on disk after a crash', async () => {
  const traceId = await sendTrace({ attributes: { 'session.id': 'doomed' } });
  await scoreSession('doomed');
  expect(await erase('/sessions/doomed')).toEqual({ erased_traces: 1 });
  await server.stop('SIGKILL');
  server = await startSpanhouse({ dataDir });

  await scoreSession('doomed');
  expect([await viewsShowing(traceId), await scoredSessions('doomed')]).toEqual([[], []]);
  await expect.poll(() => onDisk('doomed'), SWEEP).toEqual([]);
  await scoreSession('doomed', Date.now() + 1);
  expect(await scoredSessions('doomed')).toEqual(['doomed']);
  const { data } = await server.api('/audit?action=erase&limit=1');
  expect(data[0]).toMatchObject({
    actor: 'anonymous',
    detail: expect.stringMatching(/^DELETE \/api\/v1\/sessions\/sha256:/),
  });
});

it.runIf(isCi)('removes more traces than one mutation lists', { timeout: 300_000 }, async () => {
  const spans = Array.from({ length: 20_500 }, () => span(newTraceId(), { attributes: { 'user.id': 'prolific' } }));
  await server.send(traceRequest(spans));
  expect(await erase('/users/prolific')).toEqual({ erased_traces: spans.length });
  const { sql } = await engineOf(server);
  const left = ['span_data', 'trace_data'].map(
    (table) => `(SELECT count() FROM spanhouse.${table} WHERE user_id = 'prolific')`,
  );
  await expect.poll(() => sql(`SELECT ${left.join(' + ')}`), { timeout: 240_000, interval: 500 }).toBe('0');
});

it('applies a change of retention to stored rows of every table, per project', async () => {
  const at = -20 * DAY_MS;
  const [expiring, kept, fresh] = [
    await sendTrace({ at, project: 'brief' }),
    await sendTrace({ at, project: 'long' }),
    await sendTrace({ project: 'brief' }),
  ];
  // ClickHouse otherwise expires rows of a month once in four hours, and may do so before every part has the new TTL.
  const before = await engineOf(server);
  for (const table of EVERY_TABLE) await before.sql(`ALTER TABLE ${table} MODIFY SETTING merge_with_ttl_timeout = 1`);
  await server.stop();
  server = await startSpanhouse({ dataDir, config: { retention_days: 7, projects: { long: { retention_days: 0 } } } });
  expect(await viewsShowing(expiring)).toEqual([]);
  await expect(sendTrace({ at, project: 'brief' })).rejects.toThrow('retention of 7 days');
  await expect.poll(() => onDisk(expiring), SWEEP).toEqual([]);
  const ancient = await sendTrace({ at: -900 * DAY_MS, project: 'long' });
  for (const traceId of [kept, fresh, ancient]) expect(await viewsShowing(traceId)).toEqual(EVERY_VIEW);

  await server.stop();
  server = await startSpanhouse({ dataDir, args: ['--retention-days', '30'] });
  const lengthened = await sendTrace({ at, project: 'brief' });
  const { sql } = await engineOf(server);
  for (const table of EVERY_TABLE) await sql(`OPTIMIZE TABLE ${table} FINAL`);
  for (const traceId of [lengthened, ancient]) expect(await viewsShowing(traceId)).toEqual(EVERY_VIEW);
});

it('expires the audit log after its own period', async () => {
  const { sql } = await engineOf(server);
  await sql(`INSERT INTO spanhouse_admin.audit_log (time, entry_id, detail)
    SELECT now() - toIntervalDay(arrayJoin([399, 401]) AS age), toString(age), 'aged'`);
  await sql('OPTIMIZE TABLE spanhouse_admin.audit_log FINAL');
  expect(await sql("SELECT entry_id FROM spanhouse_admin.audit_log WHERE detail = 'aged'")).toBe('399');
});

it('erases on every shard of a cluster', async () => {
  await server.stop();
  const cluster = await startTestCluster(2);
  try {
    server = await startSpanhouse({ args: cluster.args });
    const attributes = { 'user.id': 'spread', 'session.id': 'spread' };
    const kept = await sendTrace();
    const erased = await Promise.all(Array.from({ length: 12 }, () => sendTrace({ attributes })));
    await scoreSession('spread');
    expect(await erase(`/traces/${erased[0]}`)).toEqual({ erased_traces: 1 });
    expect(await erase('/users/spread')).toEqual({ erased_traces: 11 });
    expect([await viewsShowing(erased[1] as string), await scoredSessions('spread')]).toEqual([[], []]);

    await sendTrace({ attributes });
    const left = EVERY_TABLE.map((table) => `SELECT ifNull(toString(trace_id), 'session') FROM ${table}`);
    const idsOnDisk = () => runSql(cluster.engine().admin, left.join(' UNION DISTINCT '));
    await expect.poll(idsOnDisk, { timeout: 200_000, interval: 1000 }).toBe(kept);
    expect(await viewsShowing(kept)).toEqual(EVERY_VIEW);
    expect((await server.api('/audit?action=erase')).data).toHaveLength(2);
    expect(server.log()).not.toContain('could not remove');
  } finally {
    await server.stop();
    await cluster.stop();
  }
}, 400_000);
