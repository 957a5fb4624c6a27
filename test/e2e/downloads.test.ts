import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { runCli, type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';

let server: Spanhouse;

beforeAll(async () => {
  server = await startSpanhouse({ args: ['--retention-days', '0'] });
});
afterAll(() => server?.stop());

it("takes other tools' downloads, with the right totals, and counts them once", async () => {
  const names = ['jaeger.json', 'jaeger-v3.json', 'langfuse.json', 'python-console.txt', 'tempo.json'];
  const files = names.map((name) => join(import.meta.dirname, '../fixtures/downloads', name));
  for (let run = 0; run < 2; run++) {
    expect(await runCli(['import', '--data-dir', server.dataDir, '--project', 'downloads', ...files])).toMatchObject({
      code: 0,
      stdout: 'Imported 20 spans and 1 log record into the project downloads.\n',
    });
  }
  const totals = {
    name: 'invoke_agent weather',
    span_count: 4,
    error_count: 1,
    llm_calls: 2,
    input_tokens: 3000,
    output_tokens: 300,
    cost_usd: expect.closeTo(0.0105, 9),
    tools: ['get_weather'],
    service: 'weather',
    environment: 'staging',
    session_id: 's-1',
    user_id: 'u-1',
  };
  const select = (columns: string, rest: string) =>
    server.sql(`SELECT ${columns} FROM ${rest} project = 'downloads' ORDER BY ALL`);
  // Jaeger's two files hold the same trace.
  expect(await select(Object.keys(totals).join(), 'traces WHERE')).toEqual(Array(4).fill(totals));
  expect(await select('input_preview, output_preview', "traces WHERE has(tags, 'beta') AND")).toEqual([
    { input_preview: 'Wie ist das Wetter in Zürich?', output_preview: 'Es schneit.' },
  ]);
  expect(await select('prompt_version, ttft_ms, cost_source', "spans WHERE prompt_name = 'planner' AND")).toEqual([
    { prompt_version: '3', ttft_ms: 50, cost_source: 'reported' },
  ]);
  const scores = await select('name, data_type, value, label, comment, span_id IS NOT NULL', 'scores WHERE');
  expect(scores.map(Object.values)).toEqual([
    ['helpful', 'numeric', 0.75, null, 'Short but right', 0],
    ['thumbs', 'boolean', 0, null, null, 0],
    ['thumbs', 'boolean', 1, null, null, 0],
    ['tone', 'categorical', null, 'dry', null, 1],
  ]);
});
