// Every change to a rule or to its targets is made in `changeRule`, which holds the rule's row. So its counts always
// agree with what happened to the targets, whichever processes work on it.
import { RequestError } from '@spanhouse/model';
import { savedTime } from '@spanhouse/model/api';
import { enqueue } from '@spanhouse/state';
import { type Services, stateOf } from '../core/services.ts';
import type { Backfill, Rule, RuleCounts } from './contract.ts';
import type { Db, RuleTables } from './tables.ts';

export const JOBS = { scan: 'scan_rule', score: 'score_rule', backfill: 'backfill_rule' } as const;

export interface RuleState extends Omit<Rule, 'status' | 'worker_alive' | 'counts' | 'cost_usd_today' | 'seen_until'> {
  id: string;
  project: string;
  counts: Omit<RuleCounts, 'matched'>;
  /** The two cursors over `settled_at`, in seconds on ClickHouse's clock. */
  scannedTo: number;
  sweptTo: number;
  /** `dearest` is the most that one evaluation has cost that day. */
  spent: { day: string; usd: number; dearest: number | null };
  backfill: Backfill | null;
}

export const dbOf = (services: Services): Db => stateOf(services).db<RuleTables>();
export const parseRule = ({ body }: { body: string }): RuleState => JSON.parse(body);

export async function ruleById(services: Services, id: string): Promise<RuleState | undefined> {
  const row = await dbOf(services).selectFrom('rules').select('body').where('id', '=', id).executeTakeFirst();
  return row && parseRule(row);
}

export const noSuchRule = (name: string): RequestError =>
  new RequestError('not_found', `there is no rule named ${JSON.stringify(name)}`);

export async function ruleByName(services: Services, project: string, name: string): Promise<RuleState> {
  const row = await dbOf(services)
    .selectFrom('rules')
    .select('body')
    .where((eb) => eb.and({ project, name }))
    .executeTakeFirst();
  if (!row) throw noSuchRule(name);
  return parseRule(row);
}

/** `work` changes the rule in place. Gives the rule as it then is, or undefined if it was deleted. */
export function changeRule(
  services: Services,
  id: string,
  work: (rule: RuleState, tx: Db) => unknown,
): Promise<RuleState | undefined> {
  return stateOf(services).transaction<RuleTables, RuleState | undefined>(async (tx) => {
    const update = tx.updateTable('rules').where('id', '=', id);
    const row = await update
      .set((eb) => ({ body: eb.ref('body') }))
      .returning('body')
      .executeTakeFirst();
    if (!row) return undefined;
    const rule = parseRule(row);
    await work(rule, tx);
    await update.set({ body: JSON.stringify(rule) }).execute();
    return rule;
  });
}

export const wake = (tx: Db, { id, project }: RuleState, job: keyof typeof JOBS): Promise<void> =>
  enqueue(tx, { kind: JOBS[job], project, key: id });

export function spentToday({ spent }: RuleState): RuleState['spent'] {
  const day = savedTime(Date.now()).slice(0, 10);
  return spent.day === day ? spent : { day, usd: 0, dearest: null };
}

export const isCapped = (rule: RuleState): boolean =>
  rule.max_cost_usd_per_day !== null && spentToday(rule).usd >= rule.max_cost_usd_per_day;

export function noteError(rule: RuleState, message: string): void {
  rule.last_error = message;
  rule.last_error_at = savedTime(Date.now());
}
