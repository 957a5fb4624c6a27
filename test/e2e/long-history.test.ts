import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { LONG_HISTORY_ROWS } from '../../packages/store/src/settle/history.ts';
import { apiClient } from '../services/api-client.ts';
import { startTestCluster, type TestCluster } from '../services/cluster.ts';
import * as api from '../services/contracts.ts';
import { runSql } from '../services/engine.ts';
import { runCli, type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { chat, newTraceId, span } from '../services/spans.ts';

const [MINUTE, DAY] = [60_000, 86_400_000];
let cluster: TestCluster;
let server: Spanhouse;
const sql = (query: string) => runSql(cluster.engine().admin, query);
beforeAll(async () => {
  cluster = await startTestCluster(1, {}, { migrated: true });
  await runCli(['migrate', ...cluster.args]);
  await sql(`INSERT INTO spanhouse.trace_index (trace_id, project, bucket, span_rows)
    SELECT lower(hex(MD5(toString(number)))), 'old', now() - INTERVAL 20 DAY, 1 FROM numbers(${LONG_HISTORY_ROWS})`);
  server = await startSpanhouse({ args: cluster.args });
});
afterAll(async () => {
  await server?.stop();
  await cluster?.stop();
});

it('stores a conversation that every call repeats about once, images too, and gives it back as it was', async () => {
  const { send, call } = apiClient(() => server, 'coder');
  const traceId = newTraceId();
  const noise = (bytes: number) => randomBytes(bytes).toString('base64');
  const history = [{ role: 'user', parts: [{ type: 'blob', modality: 'image', content: noise(600_000) }] }];
  const inputs = Array.from({ length: 12 }, () => {
    history.push({ role: 'tool', parts: [{ type: 'text', modality: 'text', content: noise(3000) }] });
    return JSON.stringify(history);
  });
  const spans = inputs.map((input, id) =>
    span(traceId, { id: id + 1, attributes: chat(1, 1, { 'gen_ai.input.messages': input }) }),
  );
  await send(spans);

  const onDisk = async () =>
    Number(await sql("SELECT sum(bytes_on_disk) FROM system.parts WHERE active AND table = 'span_data'"));
  await expect.poll(onDisk, { timeout: 90_000, interval: 500 }).toBeLessThan(2 * inputs.at(-1)!.length);
  const viewed = await server.sql(`SELECT input FROM spans WHERE trace_id = '${traceId}' ORDER BY span_id`);
  expect(viewed.map(({ input }, index) => input === inputs[index])).toEqual(inputs.map(() => true));
  const opened = await call(api.getSpan, { trace_id: traceId, span_id: spans[5]!.spanId });
  expect([opened.input === inputs[5], opened.attributes['gen_ai.input.messages'] === inputs[5]]).toEqual([true, true]);
});

it('makes one trace of a new span and one that another writer stored weeks ago', async () => {
  const traceId = newTraceId();
  const earlier = await startSpanhouse({ args: cluster.args });
  await apiClient(() => earlier, 'resumed').send([span(traceId, { at: -20 * DAY, attributes: chat(10, 1) })]);
  await earlier.stop();
  await apiClient(() => server, 'resumed').send([span(traceId, { id: 2, at: 50 * MINUTE, attributes: chat(20, 1) })]);
  await expect
    .poll(() => sql(`SELECT span_count, input_tokens FROM spanhouse.traces WHERE trace_id = '${traceId}'`))
    .toBe('2\t30');
});

it("lists a day's sessions with the totals of all their days", async () => {
  const { send, call } = apiClient(() => server, 'sessions');
  const turn = (session: string, at: number) =>
    span(newTraceId(), { at, attributes: chat(10, 1, { 'session.id': session }) });
  await send([
    turn('long', -40 * DAY),
    turn('long', -9 * DAY),
    turn('long', 0),
    turn('past', -9 * DAY),
    turn('new', MINUTE),
  ]);
  expect((await call(api.listSessions, { since: '24h' })).data).toMatchObject([
    { session_id: 'new', trace_count: 1, input_tokens: 10 },
    { session_id: 'long', trace_count: 3, input_tokens: 30 },
  ]);
  expect((await call(api.listSessions, { since: '1m' })).data).toEqual([]);
});
