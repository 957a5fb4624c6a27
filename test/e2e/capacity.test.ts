import { afterAll, beforeAll, expect, it } from 'vitest';
import { runSql } from '../services/engine.ts';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { chat, newTraceId, span, traceRequest } from '../services/spans.ts';
import { credentialsOf } from '../services/sql-users.ts';

let server: Spanhouse;
beforeAll(async () => {
  server = await startSpanhouse({ args: ['--engine-memory', '1.5GiB'] });
});
afterAll(() => server?.stop());

it('groups a steady stream of one-span requests into few parts', async () => {
  const headers = { 'x-spanhouse-project': 'stream' };
  const sender = async () => {
    for (let sent = 0; sent < 100; sent++) await server.send(traceRequest([span(newTraceId())]), headers);
  };
  await Promise.all(Array.from({ length: 10 }, sender));
  expect(await server.sql("SELECT count() AS traces FROM traces WHERE project = 'stream'")).toEqual([{ traces: 1000 }]);
  expect(await server.metric('spanhouse_insert_batch_rows_count')).toBeLessThan(500);
  const { admin } = credentialsOf(server);
  await expect
    .poll(async () =>
      Number(await runSql(admin, "SELECT count() FROM system.parts WHERE active AND table = 'span_data'")),
    )
    .toBeLessThan(50);
});

it('lists the newest traces of a month without reading their payloads', async () => {
  const prompt = 'A long prompt. '.repeat(37_000);
  const attributes = chat(10, 1, { 'gen_ai.input.messages': prompt });
  const newest: string[] = [];
  for (let day = 29; day >= 0; day -= 2) {
    const ids = Array.from({ length: 10 }, newTraceId);
    await server.send(traceRequest(ids.map((id, index) => span(id, { at: -day * 86_400_000 + index, attributes }))));
    newest.unshift(...ids.toReversed());
  }
  await server.sql('SELECT 1');
  const { admin } = credentialsOf(server);
  // Merges read payloads too.
  await runSql(admin, 'SYSTEM STOP MERGES');
  await expect.poll(() => runSql(admin, 'SELECT count() FROM system.merges')).toBe('0');
  const bytesRead = async () =>
    Number(await runSql(admin, "SELECT value FROM system.events WHERE event = 'SelectedBytes'"));

  const before = await bytesRead();
  for (const list of ['traces', 'spans']) {
    const { data } = await server.api(`/${list}?limit=25`);
    expect(data.map((row) => row.trace_id)).toEqual(newest.slice(0, 25));
  }
  const listed = await bytesRead();
  expect(listed - before).toBeLessThan(prompt.length);
  expect((await server.api(`/traces/${newest[0]}/spans/0000000000000001`)).input).toHaveLength(prompt.length);
  expect((await bytesRead()) - listed).toBeGreaterThan(prompt.length);
});
