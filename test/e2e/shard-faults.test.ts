import { encodeTraceRequest } from '@spanhouse/otlp';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { startTestCluster, type TestCluster } from '../services/cluster.ts';
import { runSql } from '../services/engine.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { chat, newTraceId, span, traceRequest } from '../services/spans.ts';

const SPAN_INSERT = 'INSERT INTO spanhouse.span_data_local';

let cluster: TestCluster;
let server: Spanhouse;
beforeAll(async () => {
  cluster = await startTestCluster(2, {}, { withLinks: true });
  server = await startSpanhouse({ args: cluster.args });
});
afterEach(() => cluster.link().stopCutting());
afterAll(async () => {
  await server?.stop();
  await cluster?.stop();
});

const sql = (query: string) => runSql(cluster.engine().admin, query);

async function traceIdOn(shard: number): Promise<string> {
  const ids = Array.from({ length: 40 }, newTraceId);
  return sql(`SELECT arrayFirst(id -> cityHash64(id) % 2 = ${shard}, ['${ids.join("','")}'])`);
}

describe("when a shard's connection closes during an insert", () => {
  it.each([
    ['once, before the row', { times: 1 }],
    ['once, after the row', { times: 1, delivered: true }],
    ['every time that the row is sent', { times: 1000, delivered: true }],
  ])('%s, the span is not given up', async (_, how) => {
    const traceId = await traceIdOn(1);
    const body = encodeTraceRequest(traceRequest([span(traceId, { attributes: chat(10, 1) })]));
    void cluster.link().cutAt(SPAN_INSERT, how);
    const reply = await server.post('/v1/traces', body);
    const text = await reply.text();
    cluster.link().stopCutting();
    // An exporter sends a batch again after a 503, and never after a 200.
    if (reply.ok) expect(text).toBe('');
    else expect([reply.status, (await server.post('/v1/traces', body)).status]).toEqual([503, 200]);
    expect(await server.sql(`SELECT span_count, input_tokens FROM traces WHERE trace_id = '${traceId}'`)).toEqual([
      { span_count: 1, input_tokens: 10 },
    ]);
  });
});

it('settles the traces of one shard while the other is down', async () => {
  const traceId = await traceIdOn(0);
  const body = encodeTraceRequest(traceRequest([span(traceId, { attributes: chat(10, 1) })]));
  await cluster.engine(1).stop();
  // A new mark may fall on the shard that is down, and the next try gets another.
  await expect.poll(async () => (await server.post('/v1/traces', body)).status, { timeout: 60_000 }).toBe(200);
  await expect
    .poll(() => sql(`SELECT input_tokens FROM spanhouse.trace_data_local FINAL WHERE trace_id = '${traceId}'`))
    .toBe('10');
});
