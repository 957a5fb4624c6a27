// The answer to a policy check, from what is in memory. No I/O.
import { modelFamily } from '@spanhouse/model';
import { parseSavedFilter, savedTime } from '@spanhouse/model/api';
import { LRUCache } from 'lru-cache';
import { rounded } from '../core/watching.ts';
import { type BudgetRule, POLICY_ACTIONS, type PolicyAnswer, type PolicyQuestion } from './contract.ts';
import { type Period, periodAt } from './period.ts';
import { exact } from './spending.ts';

/** A budget on one of these holds only for a check that names it. */
const WHO = ['user_id', 'agent_name', 'session_id'] as const;
/** A budget on one of these holds unless the check names another. */
const WHERE = ['provider', 'service', 'environment', 'prompt_name'] as const;

const families = new LRUCache<string, string>({ max: 1000, memoMethod: (model) => modelFamily(model) });

/** An application names the model that it will ask for, and spans the snapshot that answered, so families are compared. */
function matcherOf({ filter, per, limit_usd }: BudgetRule): (question: PolicyQuestion) => boolean {
  const filters = parseSavedFilter(filter);
  const models = [filters.model?.map(modelFamily), filters.model_family].filter((list) => list !== undefined);
  const who = WHO.filter((field) => filters[field]);
  const where = WHERE.filter((field) => filters[field]);
  return (question) =>
    (per === null || limit_usd === 0 || Boolean(question[per])) &&
    who.every((field) => filters[field]?.includes(question[field] as string)) &&
    where.every((field) => !question[field] || filters[field]?.includes(question[field])) &&
    models.every((list) => question.model && list.includes(families.memo(question.model)));
}

/** One budget, with what was last read of its spending. */
export class Account {
  readonly appliesTo: (question: PolicyQuestion) => boolean;
  /** When spending was last read, for the period that it was read in. */
  asOf: string | null = null;
  /** Past this time the spending is overdue, or could not be read. */
  freshUntil = 0;
  private spent = new Map<string, number>();
  private period: Period = { start: 0, end: 0 };
  private resetsAt = '';
  private readonly title: string;

  constructor(
    readonly id: string,
    readonly name: string,
    readonly rule: BudgetRule,
  ) {
    this.appliesTo = matcherOf(rule);
    this.title = `the budget ${JSON.stringify(name)}`;
  }

  /** A new period starts from nothing, even while ClickHouse is down. */
  periodAt(now: number): Period {
    if (now < this.period.start || now >= this.period.end) {
      this.period = periodAt(this.rule.period, now);
      this.resetsAt = savedTime(this.period.end);
      this.spent = new Map();
    }
    return this.period;
  }

  /** `readAt` is when the query began. */
  update(spent: Map<string, number>, readAt: number): void {
    this.periodAt(readAt);
    this.spent = spent;
    this.asOf = savedTime(readAt);
  }

  /** Keeps what an earlier form of the budget knew, if only the limit or the action has changed. */
  inherit(old: Account): void {
    const counted = ({ period, per, filter }: BudgetRule): string => JSON.stringify([period, per, filter]);
    if (old.asOf === null || counted(old.rule) !== counted(this.rule)) return;
    this.periodAt(old.period.start);
    this.spent = old.spent;
    this.asOf = old.asOf;
    this.freshUntil = old.freshUntil;
  }

  subjectOf(question: PolicyQuestion): string {
    return (this.rule.per && question[this.rule.per]) ?? '';
  }

  answer(question: PolicyQuestion, now: number): PolicyAnswer {
    const { limit_usd: limit, per, period, throttle_seconds } = this.rule;
    this.periodAt(now);
    const spent = this.asOf === null ? null : (this.spent.get(this.subjectOf(question)) ?? 0);
    const remaining = limit === 0 ? 0 : spent === null ? null : Math.max(0, exact(limit - spent));
    const action = limit === 0 ? 'block' : remaining === 0 ? this.rule.action : 'allow';
    const terms = `$${limit} a ${period}${per ? ` for each ${per}` : ''}`;
    return {
      action,
      reason:
        limit === 0
          ? `${this.title} has a limit of 0`
          : remaining === null
            ? `what ${this.title} has spent is not known yet`
            : `${this.title} of ${terms} ${remaining === 0 ? 'is used up' : `has $${rounded(remaining)} left`}`,
      budget: this.name,
      limit_usd: limit,
      spent_usd: spent,
      remaining_usd: remaining,
      resets_at: limit === 0 ? null : this.resetsAt,
      retry_after_seconds: action === 'throttle' ? throttle_seconds : null,
      as_of: this.asOf,
      stale: limit > 0 && now > this.freshUntil,
    };
  }
}

const NO_BUDGET: PolicyAnswer = {
  action: 'allow',
  reason: 'no budget applies',
  budget: null,
  limit_usd: null,
  spent_usd: null,
  remaining_usd: null,
  resets_at: null,
  retry_after_seconds: null,
  as_of: null,
  stale: false,
};

const isStricter = (one: PolicyAnswer, other: PolicyAnswer): boolean =>
  one.action === other.action
    ? (one.remaining_usd ?? Infinity) < (other.remaining_usd ?? Infinity)
    : POLICY_ACTIONS.indexOf(one.action) > POLICY_ACTIONS.indexOf(other.action);

export function decide(accounts: readonly Account[], question: PolicyQuestion, now: number): [PolicyAnswer, Account?] {
  let decided: [PolicyAnswer, Account] | undefined;
  let isStale = false;
  for (const account of accounts) {
    if (!account.appliesTo(question)) continue;
    const answer = account.answer(question, now);
    isStale ||= answer.stale;
    if (!decided || isStricter(answer, decided[0])) decided = [answer, account];
  }
  if (!decided) return [{ ...NO_BUDGET }];
  decided[0].stale = isStale;
  return decided;
}
