import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findRunningEngine } from '@spanhouse/engine';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { stringify } from 'yaml';
import { apiClient } from '../services/api-client.ts';
import * as api from '../services/contracts.ts';
import { runSql } from '../services/engine.ts';
import { runCli, type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';
import { chat, newTraceId, span } from '../services/spans.ts';

const PRIVATE = { store_content: false };
let server: Spanhouse;
beforeAll(async () => {
  const config = { projects: { 'captures-private': PRIVATE, private: PRIVATE } };
  server = await startSpanhouse({ args: ['--retention-days', '0'], config });
});
afterAll(() => server?.stop());

const acme = (more = {}) => chat(1000, 100, { 'gen_ai.request.model': 'acme-large', ...more });
const price = (input_per_million: number) => ({ model: 'acme-large', input_per_million, output_per_million: 0 });

function inProject(project: string) {
  const client = apiClient(() => server, project);
  return {
    ...client,
    setPrice: (input: number) => client.call(api.putPricing, {}, price(input)),
    reprocess: (body = {}) => client.call(api.reprocess, {}, body),
    cli: (...args: string[]) => runCli(['reprocess', '--data-dir', server.dataDir, '--project', project, ...args]),
    /** The cost in each view, and the number of spans. */
    totals: async () => {
      const sums = ['traces', 'llm_calls'].map((view) => `(SELECT toFloat64(sum(cost_usd)) FROM ${view} WHERE $mine)`);
      return (await client.sql(`SELECT [${sums}, (SELECT count() FROM spans WHERE $mine)] AS totals`))[0].totals;
    },
  };
}

it('prices the past, after a dry run that reports the same and changes nothing', async () => {
  const { send, setPrice, reprocess, totals } = inProject('priced');
  const traceId = newTraceId();
  // The agent repeats the usage of its calls, which must not count in the change.
  const agent = acme({ 'gen_ai.operation.name': 'invoke_agent', 'gen_ai.usage.input_tokens': 2000 });
  const calls = [2, 3].map((id) => span(traceId, { id, parent: 1, at: id * 600_000, attributes: acme() }));
  await send([span(traceId, { attributes: agent }), ...calls, span(newTraceId())]);
  await inProject('unpriced').send(calls);
  await setPrice(2);

  const figures = { total_spans: 4, read_spans: 4, changed_spans: 3, changed_traces: 1, failed_spans: 0 };
  const costs = { cost_before_usd: 0, cost_after_usd: 0.004, cost_change_usd: 0.004 };
  const expected = { ...figures, ...costs, unpriced_calls_before: 2, unpriced_calls_after: 0 };
  expect(await reprocess({ dry_run: true })).toEqual({ ...expected, dry_run: true });
  expect(await totals()).toEqual([null, null, 4]);
  expect(await reprocess()).toEqual({ ...expected, dry_run: false });
  expect([await totals(), await inProject('unpriced').totals()]).toEqual([
    [0.004, 0.004, 4],
    [null, null, 2],
  ]);
  expect(await reprocess()).toMatchObject({ changed_spans: 0, changed_traces: 0, cost_change_usd: 0 });

  await setPrice(1);
  expect(await reprocess({ model_family: 'ACME-large' })).toMatchObject({ read_spans: 3, cost_change_usd: -0.002 });
  expect(await totals()).toEqual([0.002, 0.002, 4]);
});

it('is not undone by a retry, whatever price that gets, and brings back nothing that was erased', async () => {
  const { send, call, setPrice, reprocess, totals } = inProject('retried');
  const spans = Array.from({ length: 20 }, () => span(newTraceId(), { attributes: acme() }));
  await send(spans);
  await call(api.deleteTrace, { trace_id: spans[0]!.traceId });
  await setPrice(1);
  expect(await reprocess()).toMatchObject({ changed_spans: 19 });
  await setPrice(123.456789);
  await send(spans);
  await call(api.deletePricing, { model: 'acme-large' });
  await send(spans);
  expect(await totals()).toEqual([0.019, 0.019, 19]);
});

it('keeps the figures that came from content that was not stored, and prices them', async () => {
  const { send, sql, setPrice, reprocess } = inProject('private');
  const usage = { input_tokens: 100, cache_read_input_tokens: 900, output_tokens: 7 };
  const response = JSON.stringify({ type: 'message', id: 'msg_1', model: 'acme-large', usage });
  const llm = { 'openinference.span.kind': 'LLM', 'output.value': response };
  const understated = { 'llm.model_name': 'alias', 'llm.token_count.prompt': 100, 'llm.token_count.completion': 7 };
  await send([span(newTraceId(), { attributes: llm }), span(newTraceId(), { attributes: { ...llm, ...understated } })]);
  await setPrice(1);
  await reprocess();
  const row = { model: 'acme-large', response_id: 'msg_1', input_tokens: 1000, cache_read_tokens: 900, output: null };
  const columns = `${Object.keys(row)}, toFloat64(cost_usd) AS cost`;
  expect(await sql(`SELECT ${columns} FROM spans WHERE $mine`)).toEqual(Array(2).fill({ ...row, cost: 0.001 }));
});

it("applies today's mappings and scope settings, from the command line", async () => {
  const { send, sql, cli } = inProject('mapped');
  const cached = { 'gen_ai.usage.cache_read.input_tokens': 500, tenant: 'blue' };
  await send([span(newTraceId(), { attributes: chat(1000, 0, cached) })], { scope: 'odd' });
  await send([span(newTraceId(), { attributes: chat(1000, 0) })], { scope: 'echo' });
  const scopes = { odd: { input_excludes_cache: true }, echo: { ignore_usage: true } };
  const config = join(server.dataDir, '..', 'today.yaml');
  writeFileSync(config, stringify({ projects: { mapped: { scopes, mappings: { user_id: ['tenant'] } } } }));

  const dry = await cli('--config', config, '--scope-name', 'odd', '--dry-run');
  expect(dry.stdout).toBe(
    'Read 1 span. A run would change 1 span and 1 trace.\nCost: $0.001875 to $0.003125 (+$0.00125).\nCalls without a price: 0 to 0.\n',
  );
  expect(await cli('--config', config, '--since', '2h')).toMatchObject({ code: 0, stderr: '' });
  expect(await sql('SELECT input_tokens, user_id FROM llm_calls WHERE $mine')).toEqual([
    { input_tokens: 1500, user_id: 'blue' },
  ]);
});

it('counts a trace again whose stored totals are wrong, although no span changes', async () => {
  const { send, reprocess, totals } = inProject('miscounted');
  await send([span(newTraceId(), { attributes: chat(1000, 0) })]);
  await totals();
  const { admin } = (await findRunningEngine(server.dataDir))!;
  await runSql(
    admin,
    "INSERT INTO spanhouse.trace_data SELECT * REPLACE (1 AS cost_usd) FROM spanhouse.trace_data WHERE project = 'miscounted'",
  );
  expect(await reprocess()).toMatchObject({ changed_spans: 0, changed_traces: 1, cost_change_usd: -0.9975 });
  expect(await totals()).toEqual([0.0025, 0.0025, 1]);
});

it('can be interrupted and repeated beside ingestion, and tells its progress', async () => {
  const { send, request, setPrice, reprocess, totals } = inProject('busy');
  const batch = (length: number) => Array.from({ length }, (_, at) => span(newTraceId(), { at, attributes: acme() }));
  await send(batch(8000));
  await setPrice(1);
  const stop = new AbortController();
  const reply = await request(api.reprocess, {}, { stream: true }, { signal: stop.signal });
  expect(reply.headers.get('content-type')).toContain('text/event-stream');
  let text = '';
  for await (const chunk of reply.body!.pipeThrough(new TextDecoderStream())) {
    text += chunk;
    if (/"changed_spans":[1-9]/.test(text)) break;
  }
  stop.abort();
  expect(text).toMatch(/^event: (progress|done)\ndata: \{"dry_run":false,"total_spans":8000/m);
  await Promise.all([reprocess(), send(batch(1000)), reprocess()]);
  expect(await totals()).toEqual([9, 9, 9000]);
});

describe.each(['captures', 'captures-private'])('what real libraries sent to %s', (project) => {
  it('does not change when nothing else has', async () => {
    const root = new URL('../fixtures/', import.meta.url);
    const files = readdirSync(root, { recursive: true, encoding: 'utf8' }).filter((path) =>
      /^(captures|coding-agents)\/.*\/\d/.test(path),
    );
    const post = (path: string) => {
      const body = readFileSync(new URL(path, root));
      const route = path.includes('.logs.') ? '/v1/logs' : '/v1/traces';
      return server.post(route, path.endsWith('.pb') ? body : `${body}`, { 'x-spanhouse-project': project });
    };
    await Promise.all(files.map(post));
    const figures = await inProject(project).reprocess({ dry_run: true });
    expect(figures.read_spans).toBeGreaterThan(300);
    expect(figures).toMatchObject({ changed_spans: 0, changed_traces: 0, failed_spans: 0 });
  });
});

it('refuses a range that runs backwards', async () => {
  expect(await inProject('x').refusal(api.reprocess, {}, { since: '1h', until: '2h' })).toBe(
    '400 since: must not be later than until',
  );
});
