import { demoTraces } from '@spanhouse/demo';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { runCli, type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';

/** What the command sends by default, apart from the times. */
const spans = [...demoTraces({ traces: 400, days: 7, seed: 1, nowMs: Date.now() })].flat();

let server: Spanhouse;
let result;
const demo = (...args: string[]) => runCli(['demo', '--endpoint', server.url, ...args]);
const row = async (select: string, view: string, project = 'default') =>
  (await server.sql(`SELECT ${select} FROM ${view} WHERE project = '${project}'`))[0];
const distinct = async (column: string, view: string) =>
  (await row(`arraySort(groupUniqArray(toString(${column}))) AS found`, view)).found;

beforeAll(async () => {
  server = await startSpanhouse();
  result = await demo();
});
afterAll(() => server.stop());

it('fills the past week, and says where to look', async () => {
  expect(result).toMatchObject({ code: 0, stderr: '' });
  expect(result.stdout).toContain(`400 traces (${spans.length} spans)`);
  expect(result.stdout).toContain(server.url);
  const select = `count() AS traces, sum(span_count) AS spans, countIf(end_time > now()) AS future,
    uniqExact(intDiv(dateDiff('second', start_time, now()), 86400)) AS days`;
  expect(await row(select, 'traces')).toEqual({ traces: 400, spans: spans.length, future: 0, days: 7 });
});

it('has something for every view to show', async () => {
  expect(await distinct('type', 'spans')).toEqual(
    'agent chain embedding generation guardrail rerank retrieval span tool'.split(' '),
  );
  expect(await distinct('data_type', 'scores')).toEqual(['boolean', 'categorical', 'numeric']);
  expect(await distinct('environment', 'traces')).toEqual(['production', 'staging']);
  expect(await distinct('status', 'traces')).toEqual(['error', 'ok']);
  expect(await row('max(trace_count) AS turns', 'sessions')).toEqual({ turns: 3 });
  expect(await row('countIf(user_id IS NULL OR empty(tags)) AS bare', 'traces')).toEqual({ bare: 0 });
  for (const column of ['ttft_ms', 'cache_read_tokens', 'cache_write_tokens', 'reasoning_tokens']) {
    expect((await row(`max(${column}) AS most`, 'llm_calls')).most, column).toBeGreaterThan(0);
  }
});

it('adds each prompt version that its spans name', async () => {
  const named = await server.sql(
    "SELECT DISTINCT prompt_name, prompt_version FROM llm_calls WHERE prompt_name IS NOT NULL AND project = 'default'",
  );
  expect(named.length).toBeGreaterThan(5);
  for (const { prompt_name: name, prompt_version: version } of named) {
    const { content } = await server.api(`/prompts/${name}?version=${version}`);
    const { attributes } = spans.find(
      (span) => span.attributes['gen_ai.prompt.name'] === name && span.attributes['gen_ai.prompt.version'] === version,
    )!;
    expect(content[0].content).toBe(
      JSON.parse(attributes['gen_ai.system_instructions'] ?? (attributes['ai.prompt.messages'] as string))[0].content,
    );
  }
  expect((await demo('--traces', '1')).stdout).not.toContain('Added');
});

it('prices every model but the self-hosted one', async () => {
  const unpriced = 'SELECT DISTINCT model FROM llm_calls WHERE input_tokens > 0 AND cost_usd IS NULL';
  expect(await server.sql(unpriced)).toEqual([{ model: 'ticket-classifier-8b' }]);
});

it('counts each call once, though agent spans and a second library repeat its usage', async () => {
  // The generator gives every real call exactly one span of these two kinds.
  const usage = spans.map(({ attributes }) =>
    ['chat', 'embeddings'].includes(attributes['gen_ai.operation.name'] as string)
      ? attributes['gen_ai.usage.input_tokens']
      : attributes['ai.usage.promptTokens'],
  );
  const tokens = usage.reduce((total: number, count) => total + Number(count ?? 0), 0);
  expect(await row('sum(input_tokens) AS tokens', 'llm_calls')).toEqual({ tokens });
  expect(await row('sum(input_tokens) AS tokens', 'traces')).toEqual({ tokens });
  expect((await row('sum(input_tokens) AS tokens', 'spans')).tokens).toBeGreaterThan(tokens);
});

it('has readable messages, an image and scored documents', async () => {
  const open = async (condition: string) => {
    const [span] = await server.sql(
      `SELECT trace_id, span_id FROM spans WHERE ${condition} AND project = 'default' LIMIT 1`,
    );
    return server.api(`/traces/${span.trace_id}/spans/${span.span_id}`);
  };
  const [system, user] = (await open("type = 'generation' AND input LIKE '%image/png%'")).input_messages;
  expect(system.role).toBe('system');
  expect(Buffer.from(user.parts[1].content, 'base64').toString('latin1', 1, 4)).toBe('PNG');
  for (const service of ['research-assistant', 'wiki-search']) {
    const { documents } = await open(`type = 'retrieval' AND service = '${service}'`);
    expect(documents[0]).toMatchObject({
      id: expect.any(String),
      content: expect.any(String),
      score: expect.any(Number),
    });
  }
});

it('adds nothing when it runs again with the same seed, and adds more with another', async () => {
  const run = async (seed: string) => {
    expect((await demo('--project', 'again', '--traces', '25', '--seed', seed)).code).toBe(0);
    return {
      ...(await row('count() AS traces, sum(cost_usd) AS cost', 'traces', 'again')),
      ...(await row('count() AS spans', 'spans', 'again')),
    };
  };
  const first = await run('2');
  expect(first.traces).toBe(25);
  expect(await run('2')).toEqual(first);
  expect((await run('3')).traces).toBe(50);
});

it('fails with the reason when the server rejects spans', async () => {
  const { code, stderr } = await demo('--project', 'old', '--traces', '20', '--days', '1000');
  expect(code).toBe(1);
  expect(stderr).toMatch(/rejected \d+ of \d+ spans: .*retention/);
});

it.each([
  ['--traces', '0'],
  ['--days', 'many'],
  ['--endpoint', 'localhost:4318'],
])('names the flag in %s %s', async (flag, value) => {
  const { code, stderr } = await demo(flag, value);
  expect(code).not.toBe(0);
  expect(stderr).toContain(flag);
});
