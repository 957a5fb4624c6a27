import { toKeyValues } from '@spanhouse/otlp';
import { expect } from 'vitest';
import { BASE_MS, chat, nanos, span, traceRequest } from '../services/spans.ts';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
export const WEEK = { fromMs: Date.now() - 7 * DAY_MS, toMs: Date.now(), projects: ['shop'] };
const [A, B, C, OLD] = ['a', 'b', 'c', 'd'].map((digit) => digit.repeat(32)) as [string, string, string, string];
const EARLIER = -2 * HOUR_MS;

const agent = {
  'gen_ai.operation.name': 'invoke_agent',
  'gen_ai.agent.name': 'helper',
  'session.id': 's1',
  'user.id': 'ann',
};
const prompt = (version: string) => ({ 'gen_ai.prompt.name': 'greet', 'gen_ai.prompt.version': version });
const lookup = {
  'gen_ai.operation.name': 'execute_tool',
  'gen_ai.tool.name': 'lookup',
  'gen_ai.tool.call.arguments': '{"id":7}',
};
const score = (name: string, result: object) => ({
  name: 'gen_ai.evaluation.result',
  timeUnixNano: nanos(BASE_MS),
  attributes: toKeyValues({ 'gen_ai.evaluation.name': name, ...result }),
});
const helpful = (value: number) =>
  score('helpful', { 'gen_ai.evaluation.score.value': value, 'gen_ai.evaluation.explanation': 'why' });
const cachedCall = chat(1000, 100, {
  ...prompt('1'),
  'gen_ai.usage.cache_read.input_tokens': 400,
  'gen_ai.response.time_to_first_chunk': 0.2,
});

/**
 * At gpt-4o's prices, A costs $0.003, B $0.007 and OLD, ten days ago, $0.0035. C has no price. A's one call is
 * described by two spans, and one of its three equal tool calls fails.
 */
export const SHOP = traceRequest(
  [
    span(A, {
      name: 'run',
      ms: 4000,
      attributes: agent,
      events: [helpful(0.25), score('tone', { 'gen_ai.evaluation.score.label': 'rude' })],
    }),
    span(A, { id: 2, parent: 1, ms: 1000, attributes: cachedCall }),
    span(A, {
      id: 3,
      parent: 2,
      name: 'chat',
      ms: 1000,
      attributes: { ...cachedCall, 'gen_ai.input.messages': 'A Refund, please' },
    }),
    span(A, { id: 4, parent: 1, at: 100, name: 'lookup', attributes: lookup }),
    span(A, { id: 5, parent: 1, at: 200, name: 'lookup', attributes: lookup }),
    span(A, {
      id: 6,
      parent: 1,
      at: 300,
      name: 'lookup',
      attributes: lookup,
      status: { code: 2, message: 'no answer in 30 s' },
    }),
    span(B, { name: 'run', at: EARLIER, ms: 2000, attributes: agent, events: [helpful(0.75)] }),
    span(B, {
      id: 2,
      parent: 1,
      at: EARLIER,
      ms: 500,
      attributes: chat(2000, 200, { ...prompt('2'), 'gen_ai.response.finish_reasons': ['length'] }),
    }),
    span(C, {
      at: EARLIER,
      ms: 300,
      attributes: chat(200, 30, { 'gen_ai.request.model': 'homemade', 'user.id': 'bob' }),
    }),
    span(OLD, { at: -10 * DAY_MS, attributes: chat(1000, 100) }),
  ],
  { resource: { 'service.name': 'support' } },
);

const day = (ms: number) => new Date(BASE_MS + ms).toISOString().slice(0, 10);
const hour = (ms: number) => `${new Date(BASE_MS + ms).toISOString().slice(0, 13)}:00:00Z`;
const [now, earlier] = [hour(0), hour(EARLIER)];
const recentDays =
  day(0) === day(EARLIER) ? [{ day: day(0), calls: 3, cost: 0.01 }] : [{ cost: 0.007 }, { cost: 0.003 }];

export const COOKBOOK_ANSWERS: Record<string, object[]> = {
  'cost-by-model': [
    { model: 'gpt-4o', calls: 3, input: 4000, output: 400, cost: 0.0135, calls_without_cost: 0 },
    { model: 'homemade', cost: null, calls_without_cost: 1 },
  ],
  'cost-change': [
    { agent_name: 'helper', calls_before: 0, calls_now: 2, change: 0.01, per_call_now: 0.005 },
    { agent_name: null, calls_before: 1, calls_now: 0, change: -0.0035, per_call_now: null },
  ],
  'daily-cost': [{ day: day(-10 * DAY_MS), project: 'shop', cost: 0.0035 }, ...recentDays],
  'costliest-traces': [
    { trace_id: B, cost_usd: 0.007 },
    { trace_id: A, llm_calls: 1, cost_usd: 0.003 },
  ],
  'cost-by-user': [
    { user_id: 'ann', traces: 2, calls: 2, cost: 0.01 },
    { user_id: 'bob', cost: null },
  ],
  'cache-savings': [
    { model: 'gpt-4o', not_from_cache: 2600, hit_percent: 13.3 },
    { model: 'homemade', hit_percent: null },
  ],
  'unpriced-models': [{ model: 'homemade', calls: 1, input: 200, output: 30 }],
  'model-latency': [
    { model: 'gpt-4o', p50_ms: 750, p95_ms: 975, p50_first_token_ms: 200, output_tokens_per_second: 200 },
    { model: 'homemade', p50_first_token_ms: null, output_tokens_per_second: 100 },
  ],
  'slow-tools': [{ tool: 'lookup', calls: 3, errors: 1, p95_ms: 100, total_seconds: 0.3, trace_id_of_slowest: A }],
  'error-spikes': [{ hour: now, service: 'support', failed: 1, failed_percent: 100, usual_percent: 33.3 }],
  'common-errors': [{ name: 'lookup', message: 'no answer in N s', spans: 1, trace_id_of_last: A }],
  'prompt-versions': [
    { prompt_version: '1', calls: 1, mean_cost: 0.003 },
    { prompt_version: '2', mean_input: 2000, p95_ms: 500 },
  ],
  'scores-by-prompt-version': [
    { prompt_version: '2', score: 'helpful', scores: 1, mean: 0.75 },
    { prompt_version: '1', mean: 0.25 },
  ],
  'lowest-scores': [
    { value: 0.25, trace_id: A, comment: 'why' },
    { value: 0.75, trace_id: B },
  ],
  'agent-loops': [{ trace_id: A, tool: 'lookup', repeats: 3, arguments: '{"id":7}' }],
  'longest-sessions': [{ session_id: 's1', user_id: 'ann', trace_count: 2, error_count: 1, cost_usd: 0.01 }],
  'cut-off-answers': [{ model: 'gpt-4o', finish_reason: 'length', spans: 1, trace_id_of_last: B }],
  'attribute-keys': [
    { key: 'gen_ai.operation.name', spans: 9, distinct_values: 3, example: 'chat' },
    ...[4, 4, 4, 4, 3, 3, 3, 3, 2, 2, 2, 2, 1].map((spans) => ({ spans })),
  ],
  'find-by-attribute': [6, 5, 4].map((id) => ({ trace_id: A, span_id: `000000000000000${id}` })),
  'search-text': [{ trace_id: A, asked: 'A Refund, please', answered: null }],
};

const projects = [{ project: 'default' }, { project: 'other' }, { project: 'shop' }];

/** For the project `shop` over the past week. */
export const DASHBOARD_ANSWERS: Record<string, object[]> = {
  'Cost and tokens: $project': projects,
  'Cost and tokens: Cost': [{ cost: 0.01 }],
  'Cost and tokens: Tokens': [{ tokens: 3530 }],
  'Cost and tokens: Cache hit rate': [{ cache_hit_rate: 0.125 }],
  'Cost and tokens: Unpriced calls': [{ calls: 1 }],
  'Cost and tokens: Cost by model': [
    { time: earlier, series: 'gpt-4o', cost: 0.007 },
    { time: now, cost: 0.003 },
  ],
  'Cost and tokens: Tokens by kind': [
    { time: earlier, uncached_input: 2200, cached_input: null, output: 230 },
    { time: now, uncached_input: 600, cached_input: 400, output: 100 },
  ],
  'Cost and tokens: Models': [
    { model: 'gpt-4o', calls: 2, input: 3000, output: 300, cost: 0.01 },
    { model: 'homemade', cost: null },
  ],
  'Cost and tokens: Users': [
    { user_id: 'ann', traces: 2, cost: 0.01 },
    { user_id: 'bob', calls: 1 },
  ],
  'Cost and tokens: Costliest traces': [
    { trace: B, project: 'shop', cost: 0.007 },
    { trace: A, cost: 0.003 },
  ],
  'Cost and tokens: Costliest sessions': [{ session_id: 's1', trace_count: 2, llm_calls: 2, cost: 0.01 }],

  'Latency and errors: $project': projects,
  'Latency and errors: Traces': [{ traces: 3 }],
  'Latency and errors: Failed traces': [{ error_rate: 1 / 3 }],
  'Latency and errors: Trace duration, p95': [{ p95: expect.closeTo(3800) }],
  'Latency and errors: Time to first token, p95': [{ p95: 200 }],
  'Latency and errors: Trace duration': [
    { time: earlier, p50: 1150 },
    { time: now, p50: 4000, p95: 4000, p99: 4000 },
  ],
  'Latency and errors: Failed traces by service': [
    { time: earlier, series: 'support', error_rate: 0 },
    { time: now, error_rate: 1 },
  ],
  'Latency and errors: Call duration by model, p95': [
    { series: 'gpt-4o', p95: 500 },
    { series: 'homemade', p95: 300 },
    { time: now, p95: 1000 },
  ],
  'Latency and errors: Model calls': [
    { model: 'gpt-4o', calls: 2, error_rate: 0, p50: 750, first_token_p50: 200 },
    { model: 'homemade', p50: 300 },
  ],
  'Latency and errors: Errors': [{ name: 'lookup', message: 'no answer in 30 s', spans: 1, trace: A }],
  'Latency and errors: Slowest traces': [{ trace: A, status: 'error', duration: 4000 }, { trace: B }, { trace: C }],

  'Agents and tools: $project': projects,
  'Agents and tools: Agent runs': [{ runs: 2 }],
  'Agents and tools: Tool calls': [{ calls: 3 }],
  'Agents and tools: Failed tool calls': [{ error_rate: 1 / 3 }],
  'Agents and tools: Model calls per trace': [{ calls: 1 }],
  'Agents and tools: Calls by tool': [{ time: now, series: 'lookup', calls: 3 }],
  'Agents and tools: Cost by agent': [
    { time: earlier, series: 'helper', cost: 0.007 },
    { time: now, cost: 0.003 },
  ],
  'Agents and tools: Tools': [{ tool: 'lookup', calls: 3, error_rate: 1 / 3, p50: 100, total_time: 300 }],
  'Agents and tools: Agents': [{ agent: 'helper', runs: 2, error_rate: 0, p50: 3000 }],
  'Agents and tools: Traces with the most steps': [
    { trace: A, llm_calls: 1, tool_calls: 3 },
    { trace: B },
    { trace: C },
  ],

  'Scores: $project': projects,
  'Scores: Scores': [{ scores: 3 }],
  'Scores: Scored traces': [{ traces: 2 }],
  'Scores: Mean by name': [{ time: now, series: 'helpful', mean: 0.5 }],
  'Scores: Values': [{ name: 'helpful', scores: 2, mean: 0.5, lowest: 0.25, median: 0.5, highest: 0.75 }],
  'Scores: Labels': [{ name: 'tone', label: 'rude', scores: 1 }],
  'Scores: By prompt version': [
    { prompt: 'greet', version: '1', scores: 1, mean: 0.25 },
    { version: '2', mean: 0.75 },
  ],
  'Scores: Lowest scores': [
    { value: 0.25, trace: A, comment: 'why' },
    { value: 0.75, trace: B },
  ],
};
