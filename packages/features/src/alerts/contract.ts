import {
  Amount,
  Count,
  Deleted,
  defineRoute,
  duration,
  Name,
  pageOf,
  parsedText,
  SavedFilter,
  SavedTime,
  Text,
} from '@spanhouse/model/api';
import { z } from 'zod';
import { ROW_KINDS } from '../analytics/contract.ts';
import { EndpointName, WorkerCount } from '../webhooks/contract.ts';

export const MAX_ALERTS = 200;
export const SCORE_PREFIX = 'score:';

/** The fields of a row of `/analytics`. */
export const ALERT_FIGURES = [
  'count',
  'error_count',
  'error_rate',
  'llm_calls',
  'cost_usd',
  'input_tokens',
  'output_tokens',
  'cache_read_tokens',
  'cache_write_tokens',
  'reasoning_tokens',
  'cache_hit_rate',
  'unpriced_calls',
  'partial_calls',
  'duration_ms.p50',
  'duration_ms.p95',
  'duration_ms.p99',
  'ttft_ms.p50',
  'ttft_ms.p95',
  'ttft_ms.p99',
] as const;
export type Figure = (typeof ALERT_FIGURES)[number];

/** Counts of what should never happen, so they need no threshold. */
export const OCCURRENCES = ['new_models', 'credentials', 'silence'] as const;
export const SIGNALS = ['agent_depth', 'orphan_rate', ...OCCURRENCES] as const;
export type Signal = (typeof SIGNALS)[number];

const METRICS: readonly string[] = [...ALERT_FIGURES, ...SIGNALS];
const Metric = parsedText(`one of ${METRICS.join(', ')}, or score:NAME`, (text) =>
  METRICS.includes(text) || /^score:.{1,255}$/s.test(text) ? text : null,
);

export const ALERT_STATES = ['ok', 'pending', 'firing', 'no_data', 'error'] as const;
export type AlertState = (typeof ALERT_STATES)[number];

const measured = {
  metric: Metric,
  of: z.enum(ROW_KINDS).nullish().describe('As in /analytics'),
  filter: SavedFilter.default({}),
  window: duration('1s', '31d').default('5m'),
  delay: duration('0s', '1d')
    .nullish()
    .describe('The window ends this long ago. By default 10s, or 5m for orphan_rate'),
  above: z.number().nullish(),
  below: z.number().nullish(),
  min_count: z.int().min(0).default(0).describe('With fewer rows than this in the window, there is no data'),
};

export const AlertDraft = z.strictObject({
  name: Name,
  ...measured,
  for: duration('0s', '7d').default('0s').describe('How long the threshold must stay crossed before it fires'),
  every: duration('1s', '1d').nullish().describe('By default a tenth of the window, from 1s to 1m'),
  endpoint: EndpointName.nullish(),
  enabled: z.boolean().default(true),
});
export type AlertDraft = z.infer<typeof AlertDraft>;

const Measurement = z.object({
  metric: z.string(),
  of: z.enum(ROW_KINDS).nullable(),
  filter: SavedFilter,
  window: z.string(),
  delay: z.string(),
  above: Amount,
  below: Amount,
  min_count: Count,
});
export type Measurement = z.infer<typeof Measurement>;

const AlertRule = Measurement.extend({ for: z.string(), every: z.string(), endpoint: Text, enabled: z.boolean() });
export type AlertRule = z.infer<typeof AlertRule>;

export const AlertEvent = z.object({
  time: SavedTime,
  state: z.enum(ALERT_STATES),
  value: Amount,
  names: z.array(z.string()).describe('The new models, or the silent services'),
  last_error: Text,
  traces_path: Text.describe('Where the web UI shows the traces behind the value'),
});
export type AlertEvent = z.infer<typeof AlertEvent>;

export const Alert = z.object({
  id: z.string(),
  name: z.string(),
  ...AlertRule.shape,
  ...AlertEvent.omit({ time: true }).shape,
  state_since: SavedTime,
  evaluated_at: SavedTime.nullable().describe('Null until a worker has looked'),
  updated_at: SavedTime,
  updated_by: z.string(),
});
export type Alert = z.infer<typeof Alert>;

const ofAlert = z.object({ name: Name.describe('Its name, or its id') });

export const saveAlert = defineRoute({
  method: 'POST',
  path: '/alerts',
  scope: 'admin',
  summary: 'Create an alert, or replace the one of that name',
  body: AlertDraft,
  response: Alert,
});

export const previewAlert = defineRoute({
  method: 'POST',
  path: '/alerts/preview',
  scope: 'read',
  summary: "An alert's figure over the past week",
  description:
    'Each point is the worst of the windows that end in its step. Windows under a minute cover less than a week.',
  body: z.strictObject(measured),
  response: z.object({
    step_seconds: Count,
    data: z.array(z.object({ time: SavedTime, value: Amount })),
    windows: Count,
    crossed: Count.describe('The windows that cross the threshold'),
  }),
});

export const listAlerts = defineRoute({
  method: 'GET',
  path: '/alerts',
  scope: 'read',
  summary: 'Every alert, by name',
  response: pageOf(Alert).extend({ workers: WorkerCount }),
});

export const getAlert = defineRoute({
  method: 'GET',
  path: '/alerts/:name',
  scope: 'read',
  summary: 'One alert, with its state',
  params: ofAlert,
  response: Alert,
});

export const listAlertHistory = defineRoute({
  method: 'GET',
  path: '/alerts/:name/history',
  scope: 'read',
  summary: "An alert's last 100 changes of state, newest first",
  params: ofAlert,
  response: pageOf(AlertEvent),
});

export const deleteAlert = defineRoute({
  method: 'DELETE',
  path: '/alerts/:name',
  scope: 'admin',
  summary: 'Delete an alert',
  description: 'If it is firing, its endpoint is told that it has ended.',
  params: ofAlert,
  response: Deleted,
});
