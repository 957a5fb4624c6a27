import { SPAN_STATUSES, SPAN_TYPES } from '@spanhouse/model';
import { anyOf, Count, defineRoute, repeated, TraceId, windowFields } from '@spanhouse/model/api';
import { z } from 'zod';

export const Reprocessing = z.object({
  dry_run: z.boolean(),
  total_spans: Count.describe('The spans that are selected'),
  read_spans: Count,
  changed_spans: Count,
  failed_spans: Count.describe('Those that could not be mapped or stored again, and stay as they were'),
  changed_traces: Count,
  cost_before_usd: z.number().describe('Of the whole traces that were read, each call once'),
  cost_after_usd: z.number(),
  cost_change_usd: z.number(),
  unpriced_calls_before: Count,
  unpriced_calls_after: Count,
});
export type Reprocessing = z.infer<typeof Reprocessing>;

export const reprocess = defineRoute({
  method: 'POST',
  path: '/reprocess',
  scope: 'admin',
  summary: "Map and price stored spans again, with today's dialects, settings and prices",
  description:
    'It stops when the connection closes, and can be repeated. With `stream`, the reply is server-sent events with ' +
    'these figures: `progress` every second, then `done`, or else `error`.',
  body: z.strictObject({
    ...windowFields,
    trace_id: repeated(TraceId),
    session_id: anyOf,
    user_id: anyOf,
    service: anyOf,
    environment: anyOf,
    name: anyOf,
    type: repeated(z.enum(SPAN_TYPES)),
    status: repeated(z.enum(SPAN_STATUSES)),
    provider: anyOf,
    model: anyOf,
    model_family: anyOf.describe('Of the model that answered or the one requested; any name of the model will do'),
    scope_name: anyOf,
    dry_run: z.boolean().default(false).describe('Only report what would change'),
    stream: z.boolean().default(false),
  }),
  response: Reprocessing,
});
