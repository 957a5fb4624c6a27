import { nanosOfMs, parseSavedFilter } from '@spanhouse/model/api';
import { type FilterContext, float, type Sql, sql, uint32 } from '@spanhouse/store/query';
import { SOURCES } from '../analytics/index.ts';
import { type BudgetRule, MAX_SUBJECTS, type Spender, type Spending, WARNING_PERCENT } from './contract.ts';
import type { Period } from './period.ts';

const TOP = 20;

/** Costs have twelve decimals. Rounding to them keeps 80% of 0.05 from being a little over 0.04. */
export const exact = (usd: number): number => Math.round(usd * 1e12) / 1e12;
export const warningLevel = ({ limit_usd }: BudgetRule): number => exact((limit_usd * WARNING_PERCENT) / 100);

/** Through text, because a decimal that is cast can come out as the float next to it, and so short of a limit. */
const asFloat = (decimal: Sql): Sql => sql`toFloat64(toString(ifNull(${decimal}, 0)))`;

/** A row for each `subject`, which is null for calls that name none. Without `per` it is empty. */
async function bySubject(context: FilterContext, { filter, per }: BudgetRule, { start, end }: Period): Promise<Sql> {
  const filters = { ...parseSavedFilter(filter), since: nanosOfMs(start), until: nanosOfMs(end) };
  return sql`(
    SELECT ${per ? sql`grouped[1]` : sql`''`} AS subject, sum(cost_usd) AS cost, ${asFloat(sql`cost`)} AS spent,
      sum(unpriced_calls) AS unpriced, any(trace_id) AS example
    FROM (${await SOURCES.llm_calls(context, filters, per ? [per] : [])}) GROUP BY subject)`;
}

const ranked = (rows: Sql, condition: Sql): Sql =>
  sql`${rows} WHERE subject IS NOT NULL AND ${condition} ORDER BY spent DESC LIMIT ${uint32(MAX_SUBJECTS)}`;

/** What each subject has spent. Two arrays parse several times as fast as a row for each. */
export async function readSpent(
  context: FilterContext,
  rule: BudgetRule,
  period: Period,
): Promise<Map<string, number>> {
  const [row] = await context.reader.rows<{ ids: string[]; sums: number[] }>(sql`
    SELECT groupArray(subject) AS ids, groupArray(spent) AS sums
    FROM (SELECT subject, spent FROM ${ranked(await bySubject(context, rule, period), sql`spent > 0`)})`);
  const spent = new Map<string, number>();
  for (const [at, id] of (row?.ids ?? []).entries()) spent.set(id, row?.sums[at] as number);
  return spent;
}

export interface NearLimit extends Spender {
  /** One of its traces. */
  trace: string;
}

/** Those that have reached the warning level, the biggest spender first. */
export const readNearLimit = async (context: FilterContext, rule: BudgetRule, period: Period): Promise<NearLimit[]> =>
  context.reader.rows(sql`
    SELECT subject AS id, spent AS spent_usd, toString(example) AS trace
    FROM ${ranked(await bySubject(context, rule, period), sql`spent >= ${float(warningLevel(rule))}`)}`);

export async function readSpending(context: FilterContext, rule: BudgetRule, period: Period): Promise<Spending> {
  const { limit_usd: limit, per } = rule;
  const isNamed = sql`subject IS NOT NULL`;
  type Totals = Record<'total' | 'unpriced_calls' | 'unattributed' | 'subjects' | 'exceeded', number>;
  const [row] = await context.reader.rows<Totals & { top: [negated: number, id: string][] }>(sql`
    SELECT ${asFloat(sql`sum(cost)`)} AS total, sum(unpriced) AS unpriced_calls, sumIf(spent, NOT ${isNamed}) AS unattributed,
      countIf(${isNamed}) AS subjects, countIf(${isNamed} AND spent >= ${float(limit)}) AS exceeded,
      groupArraySortedIf(${uint32(TOP)})((0 - spent, assumeNotNull(subject)), ${isNamed}) AS top
    FROM ${await bySubject(context, rule, period)}`);
  const { total, unpriced_calls, unattributed, subjects, exceeded, top } = row as NonNullable<typeof row>;
  const spenders = top.map(([negated, id]) => ({ id, spent_usd: 0 - negated }));
  const most = spenders[0]?.spent_usd ?? 0;
  return {
    state: most >= limit ? 'exceeded' : most >= warningLevel(rule) ? 'warning' : 'ok',
    spent_usd: total,
    remaining_usd: per ? null : Math.max(0, exact(limit - total)),
    unpriced_calls: unpriced_calls ?? 0,
    unattributed_usd: per && unattributed,
    subjects: per && subjects,
    subjects_exceeded: per && exceeded,
    top: per ? spenders : [],
    last_error: null,
  };
}

export const unknownSpending = ({ limit_usd }: BudgetRule, problem: string): Spending => ({
  state: limit_usd === 0 ? 'exceeded' : 'error',
  spent_usd: null,
  remaining_usd: null,
  unpriced_calls: null,
  unattributed_usd: null,
  subjects: null,
  subjects_exceeded: null,
  top: [],
  last_error: problem,
});
