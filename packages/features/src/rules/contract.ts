import {
  Amount,
  AnyJson,
  Count,
  Deleted,
  defineRoute,
  JsonObject,
  Name,
  numberParam,
  pageFields,
  pageOf,
  SavedTime,
  Text,
  windowFields,
} from '@spanhouse/model/api';
import { z } from 'zod';
import { Evaluation } from '../evaluators/contract.ts';

export const MAX_RULES = 100;
export const RULE_TARGETS = ['trace', 'span', 'session'] as const;
export type RuleTarget = (typeof RULE_TARGETS)[number];
/** People pause between the turns of a session. */
export const DEFAULT_QUIET_SECONDS: Record<RuleTarget, number> = { trace: 10, span: 10, session: 300 };

export const TARGET_STATUSES = ['queued', 'scored', 'skipped', 'failed', 'over_cap'] as const;
export type TargetStatus = (typeof TARGET_STATUSES)[number];

export const RuleCounts = z.object({
  matched: Count.describe('The sum of the others'),
  sampled_out: Count,
  queued: Count,
  scored: Count,
  skipped: Count.describe('The evaluator lacked something'),
  failed: Count,
  over_cap: Count.describe("Left unscored because the day's cap was reached"),
});
export type RuleCounts = z.infer<typeof RuleCounts>;

export const Backfill = z.object({
  since: SavedTime,
  until: SavedTime,
  status: z.enum(['searching', 'scoring', 'done', 'cancelled']),
  searched_until: SavedTime,
  queued: Count.describe('The targets that it has queued so far'),
  sampled_out: Count,
  started_at: SavedTime,
});
export type Backfill = z.infer<typeof Backfill>;

export const Rule = z.object({
  name: z.string(),
  evaluator: z.string(),
  target: z.enum(RULE_TARGETS),
  filter: JsonObject,
  sample_rate: z.number(),
  max_cost_usd_per_day: Amount,
  quiet_seconds: Count,
  enabled: z.boolean(),
  status: z.enum(['running', 'paused', 'capped', 'failing', 'no_worker']),
  worker_alive: z.boolean(),
  counts: RuleCounts,
  cost_usd_today: z.number().describe('The known cost of its judge since midnight, UTC'),
  last_error: Text,
  last_error_at: SavedTime.nullable(),
  last_skip: Text.describe('The reason for the latest skip'),
  seen_until: SavedTime.describe('It has looked at all that arrived before this'),
  backfill: Backfill.nullable().describe('The latest'),
  created_at: SavedTime,
  created_by: z.string(),
});
export type Rule = z.infer<typeof Rule>;

const settings = {
  filter: JsonObject.describe("The trace list's parameters, or for spans the span list's, without since and until"),
  sample_rate: z.number().min(0).max(1),
  max_cost_usd_per_day: z.number().min(0).nullable(),
  quiet_seconds: z.int().min(1).max(86_400).describe('How long nothing more must have arrived'),
  enabled: z.boolean().describe('What arrives while a rule is paused is left to a backfill'),
};
const selection = {
  evaluator: Name.describe('Its latest version is used'),
  target: z.enum(RULE_TARGETS).default('trace'),
  filter: settings.filter.default({}),
};
const params = z.object({ name: Name });

export const createRule = defineRoute({
  method: 'POST',
  path: '/rules',
  scope: 'write',
  summary: 'Score the traffic that arrives from now on',
  body: z.strictObject({
    name: Name,
    ...selection,
    sample_rate: settings.sample_rate.default(1),
    max_cost_usd_per_day: settings.max_cost_usd_per_day.default(null),
    quiet_seconds: settings.quiet_seconds.optional(),
    enabled: settings.enabled.default(true),
  }),
  response: Rule,
});

export const listRules = defineRoute({
  method: 'GET',
  path: '/rules',
  scope: 'read',
  summary: 'Every rule, by name',
  query: z.strictObject({ evaluator: Name.optional() }),
  response: pageOf(Rule),
});

export const getRule = defineRoute({
  method: 'GET',
  path: '/rules/:name',
  scope: 'read',
  summary: 'A rule with its counts and last error',
  params,
  response: Rule,
});

export const updateRule = defineRoute({
  method: 'PATCH',
  path: '/rules/:name',
  scope: 'write',
  summary: 'Change, pause or resume a rule',
  params,
  body: z.strictObject(settings).partial(),
  response: Rule,
});

export const deleteRule = defineRoute({
  method: 'DELETE',
  path: '/rules/:name',
  scope: 'write',
  summary: 'Delete a rule. Its scores stay',
  params,
  response: Deleted,
});

export const backfillRule = defineRoute({
  method: 'POST',
  path: '/rules/:name/backfill',
  scope: 'write',
  summary: 'Also score the stored traces that began in a window',
  description: "Targets that the evaluator's latest version has scored are left alone. Sampling and the cap apply.",
  params,
  body: z.strictObject(windowFields).required({ since: true }),
  response: Rule,
});

export const cancelBackfill = defineRoute({
  method: 'DELETE',
  path: '/rules/:name/backfill',
  scope: 'write',
  summary: 'Stop a backfill, and drop what it has queued',
  params,
  response: Rule,
});

export const retryRule = defineRoute({
  method: 'POST',
  path: '/rules/:name/retry',
  scope: 'write',
  summary: 'Queue again the targets that failed or were over the cap',
  params,
  response: Rule,
});

export const listRuleTargets = defineRoute({
  method: 'GET',
  path: '/rules/:name/targets',
  scope: 'read',
  summary: "A rule's latest targets with one status, and the reason for each",
  params,
  query: z.strictObject({ status: z.enum(TARGET_STATUSES).default('failed'), limit: pageFields.limit }),
  response: z.object({
    data: z.array(
      z.object({
        trace_id: z.string().describe('For a session, one of its traces'),
        span_id: Text,
        status: z.enum(TARGET_STATUSES),
        reason: Text,
        at: SavedTime.describe('When it was finished, or is due'),
      }),
    ),
  }),
});

export const RulePreview = z.object({
  trace_id: Text,
  span_id: Text,
  session_id: Text,
  input: AnyJson,
  output: AnyJson,
  evaluation: Evaluation,
});
export type RulePreview = z.infer<typeof RulePreview>;

export const previewRule = defineRoute({
  method: 'POST',
  path: '/rules/preview',
  scope: 'write',
  readsContent: true,
  summary: 'Try a rule on the latest stored targets',
  description: 'No score is written. A judge is called, and paid, once for each target.',
  body: z.strictObject({
    ...selection,
    since: windowFields.since.prefault('7d'),
    limit: numberParam(z.int().min(1).max(20)).default(5),
  }),
  response: z.object({ matched: Count.describe('In the window'), data: z.array(RulePreview) }),
});
