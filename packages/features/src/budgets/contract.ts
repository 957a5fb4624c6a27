import {
  Amount,
  Count,
  Deleted,
  defineRoute,
  Name,
  pageFields,
  pageOf,
  SavedFilter,
  SavedTime,
  Text,
} from '@spanhouse/model/api';
import { z } from 'zod';
import { EndpointName, WorkerCount } from '../webhooks/contract.ts';

export const MAX_BUDGETS = 50;
/** Of one budget, those that have spent most. */
export const MAX_SUBJECTS = 250_000;
export const WARNING_PERCENT = 80;

/** From the mildest to the strictest. */
export const POLICY_ACTIONS = ['allow', 'warn', 'throttle', 'block'] as const;

const Fact = z.string().max(1024).nullish();

export const PolicyQuestion = z.strictObject({
  user_id: Fact,
  agent_name: Fact,
  session_id: Fact,
  model: Fact,
  provider: Fact,
  service: Fact,
  environment: Fact,
  prompt_name: Fact,
});
export type PolicyQuestion = z.infer<typeof PolicyQuestion>;

export const PolicyAnswer = z.object({
  action: z.enum(POLICY_ACTIONS).describe('The strictest that any budget asks for'),
  reason: z.string(),
  budget: Text.describe('The budget that decided, else the one with the least left. Null when none applies'),
  limit_usd: Amount,
  spent_usd: Amount,
  remaining_usd: Amount,
  resets_at: SavedTime.nullable(),
  retry_after_seconds: Amount.describe('With throttle: how long to wait before going on'),
  as_of: SavedTime.nullable().describe('When the spending was read'),
  stale: z.boolean().describe('A store is down or slow, so this goes by what was last known'),
});
export type PolicyAnswer = z.infer<typeof PolicyAnswer>;

export const checkPolicy = defineRoute({
  method: 'POST',
  path: '/policy/check',
  scope: 'app',
  summary: 'Whether an application may go on spending',
  description: 'It is answered from memory.',
  body: PolicyQuestion.prefault({}),
  response: PolicyAnswer,
});

export const SUBJECT_KINDS = ['user_id', 'agent_name', 'session_id'] as const;
const Period = z.enum(['day', 'month']).describe('In UTC');
const Action = z.enum(['warn', 'throttle', 'block']).describe('What the policy check says once the limit is reached');

const BudgetRule = z.object({
  limit_usd: z.number(),
  period: Period,
  per: z.enum(SUBJECT_KINDS).nullable(),
  filter: SavedFilter,
  action: Action,
  throttle_seconds: z.number(),
  endpoint: Text,
});
export type BudgetRule = z.infer<typeof BudgetRule>;

export const Spender = z.object({ id: z.string(), spent_usd: z.number() });
export type Spender = z.infer<typeof Spender>;

export const Spending = z.object({
  state: z
    .enum(['ok', 'warning', 'exceeded', 'error'])
    .describe('With per, that of the subject who has spent most. With error, the figures are null'),
  spent_usd: Amount.describe('In this period, by all subjects together'),
  remaining_usd: Amount.describe('Null with per'),
  unpriced_calls: Amount.describe('Calls with usage but no price, which the budget cannot count'),
  unattributed_usd: Amount.describe('With per: spent by calls that name no subject, which no limit holds'),
  subjects: Amount,
  subjects_exceeded: Amount,
  top: z.array(Spender).describe('The 20 subjects that have spent most'),
  last_error: Text,
});
export type Spending = z.infer<typeof Spending>;

export const Budget = z.object({
  name: z.string(),
  ...BudgetRule.shape,
  ...Spending.shape,
  period_start: SavedTime,
  resets_at: SavedTime,
  updated_at: SavedTime,
});
export type Budget = z.infer<typeof Budget>;

export const BudgetEvent = z.object({
  time: SavedTime,
  kind: z.enum(['saved', 'warning', 'exceeded']),
  limit_usd: z.number(),
  spent_usd: Amount.describe('With per, by the one that has spent most'),
  subjects: Amount.describe('With per: how many reached it just then'),
  actor: Text,
});
export type BudgetEvent = z.infer<typeof BudgetEvent>;

export const Refusal = z.object({
  day: z.string().describe('In UTC'),
  subject: Text.describe('Its id, or a hash of it if no stored call names it. Null for all others together'),
  action: z.enum(['throttle', 'block']),
  count: Count,
  last_at: SavedTime,
});
export type Refusal = z.infer<typeof Refusal>;

const ofBudget = z.object({ name: Name });

export const putBudget = defineRoute({
  method: 'PUT',
  path: '/budgets/:name',
  scope: 'admin',
  summary: 'Cap the cost of a day or a month',
  params: ofBudget,
  body: z.strictObject({
    limit_usd: z.number().min(0).max(1e9).describe('With 0, every check that it applies to is blocked'),
    period: Period.default('month'),
    per: z
      .enum([...SUBJECT_KINDS, 'none'])
      .nullish()
      .describe('Gives each of these a limit of its own'),
    filter: SavedFilter.default({}),
    action: Action.default('block'),
    throttle_seconds: z.number().positive().max(3600).default(10),
    endpoint: EndpointName.nullish(),
  }),
  response: Budget,
});

export const listBudgets = defineRoute({
  method: 'GET',
  path: '/budgets',
  scope: 'read',
  summary: 'Every budget, by name',
  response: pageOf(Budget).extend({ workers: WorkerCount }),
});

export const getBudget = defineRoute({
  method: 'GET',
  path: '/budgets/:name',
  scope: 'read',
  summary: 'One budget, with what is spent',
  params: ofBudget,
  response: Budget,
});

export const listBudgetHistory = defineRoute({
  method: 'GET',
  path: '/budgets/:name/history',
  scope: 'read',
  summary: 'The last 100 times that a budget was saved, neared or reached',
  params: ofBudget,
  response: pageOf(BudgetEvent),
});

export const listRefusals = defineRoute({
  method: 'GET',
  path: '/budgets/:name/refusals',
  scope: 'read',
  summary: 'The policy checks that a budget throttled or blocked, the latest first',
  params: ofBudget,
  query: z.strictObject({ subject: z.string().max(1024).optional(), limit: pageFields.limit }),
  response: z.object({ data: z.array(Refusal), total: Count.describe('Checks refused in the last 35 days') }),
});

export const deleteBudget = defineRoute({
  method: 'DELETE',
  path: '/budgets/:name',
  scope: 'admin',
  summary: 'Delete a budget, with its history',
  params: ofBudget,
  response: Deleted,
});
