import { Amount, Count, defineRoute, duration, pageOf, parsedText, SavedFilter, SavedTime } from '@spanhouse/model/api';
import { z } from 'zod';
import { EndpointName, WorkerCount } from '../webhooks/contract.ts';

/** The kind of job that watches a label. Its key is the label, a space and the prompt's name. */
export const GUARD_JOB = 'guard_rollout';

export const GUARDED_FIGURES = ['error_rate', 'cost_usd', 'duration_ms'] as const;

export const GuardCheck = z.strictObject({
  metric: parsedText(`one of ${GUARDED_FIGURES.join(', ')}, or score:NAME`, (text) =>
    (GUARDED_FIGURES as readonly string[]).includes(text) || /^score:.{1,255}$/s.test(text) ? text : null,
  ),
  tolerance: z
    .number()
    .min(0)
    .max(1e6)
    .describe(
      "How much worse it may get: in its own unit for error_rate and a score, and as a share of the stable version's mean for cost_usd and duration_ms",
    ),
  lower_is_better: z.boolean().optional().describe('For a score such as toxicity'),
});
export type GuardCheck = z.infer<typeof GuardCheck>;

export const GuardDraft = z.strictObject({
  checks: z.array(GuardCheck).min(1).max(10),
  steps: z
    .array(z.number().gt(0).max(100).multipleOf(0.01))
    .max(20)
    .refine((steps) => steps.every((step, at) => step > (steps[at - 1] ?? 0)), { error: 'must rise, as 5, 25, 100 do' })
    .default([])
    .describe("The new version's shares. Without them the guard only rolls back"),
  step_duration: duration('0s', '30d')
    .default('10m')
    .describe('The least time at each step. A rollback does not wait for it'),
  subject: z
    .enum(['user_id', 'session_id', 'trace_id'])
    .default('user_id')
    .describe('What the traffic is split by. A call that lacks it goes by the next of these'),
  filter: SavedFilter.default({}),
  every: duration('1s', '1h').default('10s'),
  endpoint: EndpointName.nullable().default(null),
});
export type GuardDraft = z.infer<typeof GuardDraft>;

export const Guard = z.object({
  ...GuardDraft.shape,
  id: z.string(),
  baseline: Count.describe('The version that a rollback returns to'),
  candidate: Count,
  step_count: Count.describe('How many shares the new version is watched at'),
  started_at: SavedTime,
  step_started_at: SavedTime,
  state: z.enum(['waiting', 'watching', 'error', 'passed', 'rolled_back']),
  reason: z.string(),
});
export type Guard = z.infer<typeof Guard>;

export const isOver = ({ state }: Guard): boolean => state === 'passed' || state === 'rolled_back';

const Arm = z.object({ subjects: Count, observations: Count.describe('Calls, or scores'), mean: Amount });

export const GuardComparison = z.object({
  metric: z.string(),
  baseline: Arm,
  candidate: Arm,
  margin: Amount.describe("The tolerance in the metric's unit"),
  worse_by: Amount.describe('Negative when the new version is better'),
  low: Amount.describe('With high, bounds on worse_by that hold however often they are looked at'),
  high: Amount,
  verdict: z.enum(['too_little_traffic', 'inconclusive', 'no_worse', 'worse']),
});
export type GuardComparison = z.infer<typeof GuardComparison>;

export const GuardedRollout = z.object({
  name: z.string().describe('Of the prompt'),
  label: z.string(),
  weight: z.number().describe("The new version's share now"),
  guard: Guard,
  looked_at: SavedTime.nullable(),
  comparisons: z.array(GuardComparison).describe('From the last look that worked'),
});
export type GuardedRollout = z.infer<typeof GuardedRollout>;

export const listGuards = defineRoute({
  method: 'GET',
  path: '/guards',
  scope: 'read',
  summary: 'The labels that have a guard, with its latest evidence',
  description: 'A guard that is over stays until its label is next moved.',
  query: z.strictObject({ name: z.string().optional().describe('Of a prompt') }),
  response: pageOf(GuardedRollout).extend({ workers: WorkerCount }),
});
