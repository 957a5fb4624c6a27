import { Database } from '@spanhouse/store';
import { CappedReader } from '@spanhouse/store/query';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { sql } from '../../packages/store/src/query/sql.ts';
import { type ApiClient, apiClient } from '../services/api-client.ts';
import { startTestCluster, type TestCluster } from '../services/cluster.ts';
import * as api from '../services/contracts.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { newTraceId, span, spanId } from '../services/spans.ts';

let cluster: TestCluster;
let server: Spanhouse;
let apiOnly: Spanhouse;
let db: Database;
beforeAll(async () => {
  cluster = await startTestCluster(1, {}, { migrated: true });
  server = await startSpanhouse({ args: cluster.args });
  apiOnly = await startSpanhouse({ args: [...cluster.args, '--role', 'api'] });
  db = new Database(cluster.engine().admin);
});
afterAll(async () => {
  await Promise.all([server?.stop(), apiOnly?.stop(), db?.close()]);
  await cluster?.stop();
});

describe('a query', () => {
  const readerWith = (maxSeconds: number, signal?: AbortSignal) =>
    new CappedReader({ db, limits: { maxSeconds, maxMemoryBytes: 16 << 20 }, settle: async () => {}, signal });
  const endless = sql`SELECT sum(sleepEachRow(0.05)) AS endless FROM system.numbers SETTINGS max_block_size = 1`;
  const running = () => db.rows("SELECT 1 FROM system.processes WHERE query LIKE 'SELECT sum(sleep%'");

  test('past a cap is refused with the name of the setting', async () => {
    const tooCostly = (setting: string) => ({ code: 'query_too_costly', message: expect.stringContaining(setting) });
    await expect(readerWith(0.3).rows(endless)).rejects.toMatchObject(tooCostly('--max-query-seconds'));
    await expect(
      readerWith(60).rows(sql`SELECT length(groupArray(number)) FROM numbers(10000000)`),
    ).rejects.toMatchObject(tooCostly('--max-query-memory'));
  });

  test('stops in ClickHouse when its request is cancelled', async () => {
    const request = new AbortController();
    const outcome = readerWith(100, request.signal)
      .rows(endless)
      .catch((error) => error.message);
    await expect.poll(running).toHaveLength(1);
    request.abort();
    expect(await outcome).toMatch(/cancelled/);
    await expect.poll(running).toHaveLength(0);
  });
});

describe('the live tail of a process that does not write', () => {
  async function follow({ request }: ApiClient, filters = {}) {
    const response = await request(api.tail, filters);
    expect(response.headers.get('content-type')).toMatch(/^text\/event-stream/);
    let text = '';
    const ended = (async () => {
      for await (const chunk of response.body?.pipeThrough(new TextDecoderStream()) ?? []) text += chunk;
    })();
    const events = (name: string) =>
      Array.from(text.matchAll(new RegExp(`^event: ${name}\ndata: (.*)\n`, 'gm')), ([, data]) =>
        JSON.parse(data as string),
      );
    await expect.poll(() => events('ready')).toHaveLength(1);
    return { events, ended };
  }

  test('sends each change once, to the project or trace that follows it, and ends with the server', async () => {
    const [client, reading] = [apiClient(() => server, 'tail'), apiClient(() => apiOnly, 'tail')];
    const [before, after, failed] = [newTraceId(), newTraceId(), newTraceId()];
    await client.send([span(before)]);
    await client.call(api.listTraces);
    const streams = await Promise.all([
      follow(reading),
      follow(reading, { trace_id: before }),
      follow(reading, { status: 'error' }),
    ]);
    const [project, trace, errors] = streams;

    await apiClient(() => server, 'other').send([span(newTraceId())]);
    await client.send([span(after, { at: -30 * 86_400_000 }), span(failed, { status: { code: 2 } })]);
    await expect.poll(() => project.events('trace')).toHaveLength(2);
    await client.send([span(before, { id: 2, parent: 1 })]);
    await expect
      .poll(() => project.events('trace').map((row) => [row.trace_id, row.span_count]))
      .toEqual([
        [after, 1],
        [failed, 1],
        [before, 2],
      ]);
    await expect.poll(() => trace.events('trace').map((row) => row.span_count)).toEqual([1, 2]);
    expect(trace.events('span').map((row) => api.Span.parse(row).span_id)).toEqual([spanId(1), spanId(2)]);
    await expect.poll(() => errors.events('trace')).toMatchObject([{ trace_id: failed }]);

    expect(await apiOnly.stop()).toBe(0);
    await Promise.all(streams.map((stream) => stream.ended));
  });
});
