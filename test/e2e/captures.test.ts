// Payloads that real libraries exported must add up to what the mock provider served, however they arrive.
import { readdirSync, readFileSync } from 'node:fs';
import { calcPrice } from '@pydantic/genai-prices';
import * as fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Spanhouse, startSpanhouse } from '../services/spanhouse.ts';

const ROOT = new URL('../fixtures/captures/', import.meta.url);
const USAGE = ['input_tokens', 'output_tokens', 'cache_read_tokens', 'cache_write_tokens', 'reasoning_tokens'];
const TOTALS = ['span_count', 'llm_calls', 'tool_calls', 'status', 'session_id', 'user_id', ...USAGE];

const captures = readdirSync(ROOT)
  .filter((name) => !name.includes('.'))
  .map((name) => ({
    name,
    truth: JSON.parse(readFileSync(new URL(`${name}/truth.json`, ROOT), 'utf8')),
    files: readdirSync(new URL(name, ROOT)).filter((file) => /^\d/.test(file)),
  }));
const shuffled = async (items: string[]) =>
  (await fc.sample(fc.shuffledSubarray(items, { minLength: items.length }), { seed: 1, numRuns: 1 }))[0]!;

/** Each goes to a project of its own. */
const ARRIVALS = {
  ordered: (files: string[]) => files,
  reversed: (files: string[]) => files.toReversed(),
  repeated: (files: string[]) => shuffled([...files, ...files, ...files]),
};

let server: Spanhouse;
let traces: any[];
let calls: any[];

beforeAll(async () => {
  server = await startSpanhouse({
    args: ['--retention-days', '0'],
    config: { projects: { private: { store_content: false } } },
  });
  const send = async (project: string, paths: string[]) => {
    for (const path of paths) {
      const body = readFileSync(new URL(path, ROOT));
      const route = path.includes('.logs.') ? '/v1/logs' : '/v1/traces';
      const reply = await server.post(route, path.endsWith('.pb') ? body : `${body}`, {
        'x-spanhouse-project': project,
      });
      const text = await reply.text();
      if (!reply.ok || !['', '{}'].includes(text)) throw new Error(`${path} gave ${reply.status}: ${text}`);
    }
  };
  for (const [project, arrange] of Object.entries(ARRIVALS)) {
    await Promise.all(
      captures.map(async ({ name, files }) =>
        send(
          project,
          (await arrange(files)).map((file) => `${name}/${file}`),
        ),
      ),
    );
  }
  await Promise.all(
    captures.map(({ name, files }) =>
      send(
        'private',
        files.map((file) => `${name}/${file}`),
      ),
    ),
  );
  traces = await server.sql('SELECT * FROM traces');
  calls = await server.sql('SELECT * FROM llm_calls ORDER BY start_time');
});
afterAll(() => server?.stop());

/** The columns that the truth states. It writes 0 for a count that was not served, where the product has null. */
function compared(row, truth, columns: string[]) {
  const stated = columns.filter((column) => truth[column] !== null);
  const pick = (from) => Object.fromEntries(stated.map((column) => [column, from[column] ?? 0]));
  return [pick(row), pick(truth)];
}

const sum = (rows, column: string) => rows.reduce((total, row) => total + Number(row[column] ?? 0), 0);
const textOf = (messages, role: string) => JSON.stringify(messages.filter((message) => message.role === role));

describe.each(captures)('$name', ({ truth }) => {
  const id = truth.trace_id;
  const rowsOf = (rows, project: string) => rows.filter((row) => row.trace_id === id && row.project === project);
  const api = async (path: string, project: string): Promise<any> =>
    (await server.request(`/api/v1/traces/${id}${path}`, { headers: { 'x-spanhouse-project': project } })).json();

  it('has the right totals in every order, and the same in the API', async () => {
    for (const project of Object.keys(ARRIVALS)) {
      const [trace, ...others] = rowsOf(traces, project);
      const own = rowsOf(calls, project);
      const summed = Object.fromEntries(USAGE.map((column) => [column, sum(own, column)]));
      expect(others).toEqual([]);
      const opened = project === 'repeated' ? [await api('', project)] : [];
      for (const row of [trace, { ...trace, ...summed, llm_calls: own.length }, ...opened]) {
        const [actual, expected] = compared(row, truth, TOTALS);
        expect(actual, project).toEqual(expected);
      }
      const [actual, expected] = compared(own.at(-1), truth, ['model', 'provider']);
      expect(actual, project).toEqual(expected);
    }
  });

  it('has the question and the answer as its previews', () => {
    for (const project of Object.keys(ARRIVALS)) {
      const [{ input_preview, output_preview }] = rowsOf(traces, project);
      const shown = { user_text: input_preview, final_text: output_preview };
      const [actual, expected] = compared(shown, truth, Object.keys(shown));
      expect(actual, project).toEqual(expected);
    }
  });

  it('names its tool and its agents as their makers did', () => {
    const [{ tools, agents }] = rowsOf(traces, 'ordered');
    if (truth.tool_name !== null) expect(tools).toEqual([truth.tool_name]);
    expect([...tools, ...agents].filter((name) => /[.?{]/.test(name))).toEqual([]);
  });

  it('costs what the price library says', () => {
    const own = rowsOf(calls, 'repeated').filter((call) => call.input_tokens !== null);
    const prices = own.map((call) => {
      const usage = Object.fromEntries(USAGE.slice(0, 4).map((column) => [column, call[column] ?? 0]));
      // Some libraries give Bedrock's model without its region, which sets the price.
      if (call.provider === 'aws.bedrock' || call.model.includes('anthropic.')) {
        return calcPrice(usage, truth.served.model, { providerId: 'aws' })!;
      }
      return calcPrice(usage, call.model, { providerId: call.model.includes('embedding') ? 'openai' : undefined })!;
    });
    expect(Number(rowsOf(traces, 'repeated')[0].cost_usd)).toBeCloseTo(sum(prices, 'total_price'), 10);
  });

  it('shows the question, the tool and the answer', async () => {
    const { spans } = await api('', 'repeated');
    const found = {
      user_text: false,
      final_text: false,
      tool_name: spans.some((span) => span.type === 'tool' && span.tool_name === truth.tool_name),
    };
    // The last model call usually has both, so it is read first.
    const isCall = (span) => Number(span.type === 'generation');
    for (const { span_id } of spans.toReversed().sort((a, b) => isCall(b) - isCall(a))) {
      if (found.user_text && found.final_text) break;
      const span = await api(`/spans/${span_id}`, 'repeated');
      found.user_text ||= textOf(span.input_messages, 'user').includes(truth.user_text);
      found.final_text ||= textOf(span.output_messages, 'assistant').includes(truth.final_text);
    }
    expect(Object.keys(found).filter((field) => truth[field] !== null && !found[field])).toEqual([]);
  });
});

it('adds up to the same sessions in every order', async () => {
  const sessions = await server.sql(
    `SELECT trace_count, llm_calls, input_tokens, cost_usd FROM sessions WHERE session_id = 'session-4821'`,
  );
  const own = traces.filter((trace) => trace.project === 'ordered' && trace.session_id === 'session-4821');
  expect(sessions[0]).toMatchObject({
    trace_count: own.length,
    llm_calls: sum(own, 'llm_calls'),
    input_tokens: sum(own, 'input_tokens'),
  });
  expect(sessions).toEqual([...Object.keys(ARRIVALS), 'private'].map(() => sessions[0]));
});

it('fills the input and output columns, from log records too', async () => {
  const rows = await server.sql(`
    SELECT trace_id, groupArray(input) AS inputs, groupArray(output) AS outputs
    FROM spans WHERE project = 'reversed' GROUP BY trace_id`);
  const lacking = captures.filter(({ truth }) => {
    const { inputs, outputs } = rows.find((row) => row.trace_id === truth.trace_id);
    return !inputs.join().includes(truth.user_text ?? '') || !outputs.join().includes(truth.final_text ?? '');
  });
  expect(lacking.map(({ name }) => name)).toEqual([]);
});

it('keeps no word of a conversation in a project that stores no content', async () => {
  const words = `'Larkfield|concise weather|18 degrees'`;
  const leaks = await server.sql(`
    SELECT DISTINCT scope_name, mapKeys(mapFilter((key, value) -> match(value, ${words}), attributes)) AS keys FROM spans
    WHERE project = 'private' AND match(toString((name, agent_name, tool_name, attributes, events)), ${words})`);
  expect(leaks).toEqual([]);
});

it('has findings only for emitters whose payloads lack something', async () => {
  const reply = await server.request('/api/v1/emitters', { headers: { 'x-spanhouse-project': 'ordered' } });
  const { data } = (await reply.json()) as any;
  const withContent = await server.sql(
    "SELECT DISTINCT trace_id FROM spans WHERE project = 'ordered' AND type = 'generation' AND input IS NOT NULL",
  );
  const lacking = new Set<string>();
  for (const { scope_name, findings } of data) {
    for (const { code, example_trace_id } of findings) {
      const { name, truth } = captures.find((capture) => capture.truth.trace_id === example_trace_id)!;
      const lacksCache = !truth.cache_read_tokens;
      const isTrue = {
        no_cache_counts: lacksCache,
        input_is_guess: lacksCache,
        no_usage: calls.some((call) => call.trace_id === example_trace_id && call.input_tokens === null),
        no_content: !withContent.some((row) => row.trace_id === example_trace_id),
      }[code as string];
      expect.soft(isTrue, `${code} for ${scope_name} in ${name}`).toBe(true);
      if (code === 'no_cache_counts') lacking.add(name);
    }
  }
  expect([...lacking]).toEqual(expect.arrayContaining(['oi-autogen', 'py-semantic-kernel-openai']));
});
