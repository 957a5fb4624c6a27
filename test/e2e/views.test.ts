import { toKeyValues } from '@spanhouse/otlp';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { runSql } from '../services/engine.ts';
import { DASHBOARD_QUERIES, expandMacros, traceByIdQuery } from '../services/grafana.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { BASE_MS, chat, nanos, newTraceId, span, traceRequest } from '../services/spans.ts';
import { ask, credentialsOf } from '../services/sql-users.ts';

const DAY_MS = 86_400_000;
let server: Spanhouse;
const asReader = (sql: string) => ask(credentialsOf(server).reader, sql);
const asAdmin = (sql: string) => runSql(credentialsOf(server).admin, sql);
const rowsOf = async (sql: string) => (await asReader(sql)).rows;

beforeAll(async () => {
  server = await startSpanhouse();
});
afterAll(() => server?.stop());

describe('the columns', () => {
  it('all have a comment that the read-only user can see', async () => {
    const views = await rowsOf(`SELECT table, groupArrayIf(name, comment = '') AS bare FROM system.columns
      WHERE database = 'spanhouse' AND table IN (SELECT name FROM system.tables WHERE engine = 'View') GROUP BY table`);
    expect(views.length).toBeGreaterThanOrEqual(8);
    expect(views.filter(({ bare }) => bare.length > 0)).toEqual([]);
  });

  it.each(['sessions', 'scores'])('are the same in %s and its form for a window', async (view) => {
    const columns = async (from: string) =>
      (await rowsOf(`DESCRIBE (SELECT * FROM ${from})`)).map(({ name, type }) => [name, type]);
    expect(await columns(`${view}_between(since = now(), until = now())`)).toEqual(await columns(view));
  });
});

describe('a row that was replaced', () => {
  const headers = { 'x-spanhouse-project': 'replaced' };
  const around = (ms: number) => [ms - 1000, ms + 1000].map((edge) => `fromUnixTimestamp64Milli(${BASE_MS + edge})`);
  const count = async (from: string, condition = '1') =>
    (await rowsOf(`SELECT 1 FROM ${from} WHERE project = 'replaced' AND ${condition}`)).length;
  const scored = (value: number, at: number) => [
    {
      name: 'gen_ai.evaluation.result',
      timeUnixNano: nanos(BASE_MS + at),
      attributes: toKeyValues({ 'gen_ai.evaluation.name': 'good', 'gen_ai.evaluation.score.value': value }),
    },
  ];

  // Merges would remove the old rows and leave nothing to test.
  beforeAll(async () => {
    await asAdmin('SYSTEM STOP MERGES');
    return () => asAdmin('SYSTEM START MERGES');
  });

  it.each([5000, 40 * DAY_MS])(
    'stays hidden from a filter that only it meets, when the span moves by %i ms',
    async (moved) => {
      const traceId = newTraceId();
      const [session, model] = [`old ${moved}`, `gpt-old-${moved}`];
      const attributes = chat(1, 1, { 'session.id': session, 'gen_ai.request.model': model });
      await server.send(
        traceRequest([span(traceId, { at: -moved, attributes, events: scored(0.1, -moved) })]),
        headers,
      );
      const [since, until] = around(-moved);
      const counts = async () => {
        await server.sql('SELECT 1');
        const inWindow = (column: string) => `${column} BETWEEN ${since} AND ${until}`;
        return Promise.all([
          ...['spans', 'llm_calls', 'traces', 'sessions'].flatMap((view) => [
            count(view, inWindow('start_time')),
            count(view, `session_id = '${session}'`),
          ]),
          count('(SELECT Project AS project, Timestamp FROM otel_traces)', inWindow('Timestamp')),
          count('llm_calls', `model = '${model}'`),
          count('scores', inWindow('created_at')),
          count('scores', `trace_id = '${traceId}' AND value = 0.1`),
          ...['sessions', 'scores'].map((view) => count(`${view}_between(since = ${since}, until = ${until})`)),
        ]);
      };
      expect(new Set(await counts())).toEqual(new Set([1]));
      const fuller = chat(2, 2, { note: 'the fuller copy wins '.repeat(20) });
      await server.send(traceRequest([span(traceId, { attributes: fuller, events: scored(0.9, 0) })]), headers);
      await expect.poll(async () => new Set(await counts())).toEqual(new Set([0]));
    },
  );
});

describe('over 80 days of rows', () => {
  const ROWS = 200_000;
  const PER_DAY = ROWS / 80;
  const dayAgo = Math.floor(Date.now() / 1000) * 1000 - DAY_MS;
  const yesterday = { fromMs: dayAgo - DAY_MS, toMs: dayAgo - 1000, projects: ['bulk'] };
  // The index is sparse, so a read takes up to a granule more at each end of each part.
  const MOST_ROWS = ROWS / 6;
  // Scores are sorted by their target, so a window is read from the start of the month that has its day of margin.
  const monthStart = Date.parse(`${new Date(yesterday.fromMs - DAY_MS).toISOString().slice(0, 7)}-01`);
  const mostRowsOf = (sql: string) =>
    MOST_ROWS + (sql.includes('scores_between') ? (PER_DAY * (dayAgo - monthStart)) / DAY_MS : 0);

  beforeAll(async () => {
    const id = 'lower(hex(MD5(toString(number))))';
    const time = `fromUnixTimestamp64Milli(${dayAgo + DAY_MS / 2} - toInt64(number) * ${DAY_MS / PER_DAY})`;
    const content = `repeat('x', if(number < ${3 * PER_DAY}, 2000, 0))`;
    const tables = {
      'span_data (project, trace_id, start_time, log_input, event_times, event_names, event_attributes, content_roles)': `${content}, [now()], ['event'], [map('a', ${content})], [0]`,
      'log_data (project, trace_id, time, body)': content,
      'trace_data (project, trace_id, start_time, live, session_id)': 'true, toString(number)',
      'call_data (project, trace_id, start_time, live)': 'true',
      'score_data (project, target_id, created_at, score_id)': 'toString(number)',
    };
    for (const [table, rest] of Object.entries(tables)) {
      await asAdmin(`INSERT INTO spanhouse.${table} SELECT 'bulk', ${id}, ${time}, ${rest} FROM numbers(${ROWS})
        SETTINGS max_block_size = ${ROWS}`);
    }
  });

  it.each([
    ['spans', 'start_time'],
    ['llm_calls', 'start_time'],
    ['traces', 'start_time'],
    ['logs', 'time'],
    ['otel_traces', 'Timestamp'],
  ])('%s reads little more than a day for a day, however the filter is written', async (view, time) => {
    const [from, to] = [yesterday.fromMs, yesterday.toMs].map((ms) =>
      new Date(ms).toISOString().replace('T', ' ').slice(0, -1),
    );
    for (const filter of [
      `$__timeFilter(${time})`,
      `$__timeFilter_ms(${time})`,
      `${time} BETWEEN '${from}' AND '${to}'`,
      `${time} >= toDateTime64('${from}', 9, 'UTC') AND ${time} <= toDateTime64('${to}', 3, 'UTC')`,
      `${time} >= now() - INTERVAL 2 DAY AND ${time} < now() - INTERVAL 1 DAY`,
    ]) {
      const { rows, readRows } = await asReader(
        expandMacros(`SELECT count() AS rows FROM ${view} WHERE ${filter}`, yesterday),
      );
      expect(rows[0].rows).toBe(PER_DAY);
      expect(readRows, filter).toBeLessThan(MOST_ROWS);
    }
  });

  it.each(['sessions', 'scores'])('%s_between reads little more than its window', async (view) => {
    const sql = `SELECT count() AS rows FROM ${view}_between(since = $__fromTime, until = $__toTime)`;
    const { rows, readRows } = await asReader(expandMacros(sql, yesterday));
    expect(rows[0].rows).toBe(PER_DAY);
    expect(readRows).toBeLessThan(mostRowsOf(sql));
  });

  it('so does every query of the dashboards, and none reads content', async () => {
    for (const [name, sql] of DASHBOARD_QUERIES) {
      const { readRows, readBytes } = await asReader(expandMacros(sql, yesterday));
      expect(readRows, name).toBeLessThan(mostRowsOf(sql));
      expect(readBytes / readRows, name).toBeLessThan(200);
    }
  });

  it.each([
    ['spans', 'start_time', 'input, output, attributes, events, links'],
    ['logs', 'time', 'body'],
    ['otel_traces', 'Timestamp', 'SpanAttributes, `Events.Attributes`'],
  ])('%s reads content only when asked for it', async (view, time, content) => {
    const bytesRead = async (columns: string) => {
      const sql = `SELECT countIf(NOT ignore(${columns})) FROM ${view} WHERE $__timeFilter(${time})`;
      const { readBytes } = await asReader(expandMacros(sql, yesterday));
      return readBytes;
    };
    const [without, all] = [await bytesRead(`* EXCEPT (${content})`), await bytesRead('*')];
    expect(all - without).toBeGreaterThan(2000 * PER_DAY);
  });

  it("Grafana's preset finds a trace without a scan", async () => {
    const [{ id }] = await rowsOf("SELECT lower(hex(MD5('123456'))) AS id");
    const { rows, readRows } = await asReader(traceByIdQuery('spanhouse', id));
    expect([rows.length, readRows < MOST_ROWS / 2]).toEqual([1, true]);
  });
});
