import { Amount, defineRoute, SavedTime, Text } from '@spanhouse/model/api';
import { z } from 'zod';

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
