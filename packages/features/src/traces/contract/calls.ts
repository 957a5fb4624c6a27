import {
  defineRoute,
  filterFields,
  pageFields,
  pageOf,
  rangeFields,
  sortParam,
  windowFields,
} from '@spanhouse/model/api';
import { z } from 'zod';
import { Span } from './spans.ts';

/** The columns of a call that can be filtered by. */
const CALL_FILTERS = {
  trace_id: true,
  status: true,
  state: true,
  type: true,
  model: true,
  model_family: true,
  provider: true,
  service: true,
  environment: true,
  agent_name: true,
  session_id: true,
  user_id: true,
  prompt_name: true,
  prompt_version: true,
} as const;
export const CALL_COLUMNS = Object.keys(CALL_FILTERS) as (keyof typeof CALL_FILTERS)[];

/** A row of the `llm_calls` view. */
export const LlmCall = Span.pick({
  ...CALL_FILTERS,
  project: true,
  span_id: true,
  start_time: true,
  duration_ms: true,
  ttft_ms: true,
  input_tokens: true,
  output_tokens: true,
  cache_read_tokens: true,
  cache_write_tokens: true,
  reasoning_tokens: true,
  cost_usd: true,
  cost_source: true,
  cost_is_partial: true,
});
export type LlmCall = z.infer<typeof LlmCall>;

export const listCalls = defineRoute({
  method: 'GET',
  path: '/calls',
  scope: 'read',
  summary: 'List model calls',
  description: 'Each call is listed once, however many spans describe it, so the costs add up.',
  query: z.strictObject({
    ...z.object(filterFields).pick(CALL_FILTERS).shape,
    ...windowFields,
    ...rangeFields,
    ...pageFields,
    sort: sortParam('start_time', ['ttft_ms']),
  }),
  response: pageOf(LlmCall),
});
