// Tells a budget's endpoint when spending nears and reaches the limit.
//
// Invariant: a mark is written in the transaction that announces it, so each level is told once for a subject, a
// period and a limit, however many workers look.
import { savedTime } from '@spanhouse/model/api';
import type { Job, JobKind, JobOutcome } from '@spanhouse/state';
import type { Kysely } from 'kysely';
import { recordCopies } from '../copies/index.ts';
import { pseudonym } from '../core/audit-log.ts';
import { type Services, stateOf } from '../core/services.ts';
import { look, rounded, tracesPath, withEvents } from '../core/watching.ts';
import { announce, DELIVERY_COPY } from '../webhooks/index.ts';
import { type BudgetEvent, type BudgetRule, WARNING_PERCENT } from './contract.ts';
import { type Period, periodAt } from './period.ts';
import { type NearLimit, readNearLimit } from './spending.ts';
import type { BudgetRow, BudgetTables } from './tables.ts';

export const WATCH = 'watch_budget';

const EVERY_MS = 5000;
const MAX_MARKS_PER_RUN = 10_000;
const ROWS_PER_INSERT = 1000;
const MAX_LISTED = 100;

type Db = Kysely<BudgetTables>;

interface Crossing extends NearLimit {
  subject: string;
  /** The percentage that was last announced, and the one that is reached now. */
  from: number;
  to: number;
}

/** Subjects that cross together share a message, so that a lowered limit does not send one for each user. */
async function tell(
  tx: Db,
  row: BudgetRow,
  period: Period,
  percent: number,
  crossed: Crossing[],
): Promise<BudgetEvent> {
  const { id, project, name } = row;
  const { limit_usd, per, filter, action, endpoint, period: every } = JSON.parse(row.rule) as BudgetRule;
  const [first] = crossed as [Crossing];
  const kind = percent === 100 ? 'exceeded' : 'warning';
  const isSwitch = limit_usd === 0;
  const listed = per && !isSwitch ? crossed.slice(0, MAX_LISTED) : [];
  const others = crossed.length > 1 ? `, and ${crossed.length - 1} more have reached it too` : '';
  const who = per
    ? `the ${per} ${first.id} has spent $${rounded(first.spent_usd)}${others}`
    : `$${rounded(first.spent_usd)} is spent`;
  const figures = { limit_usd, spent_usd: isSwitch ? null : first.spent_usd };
  const deliveries = await announce(tx, project, {
    type: `budget.${kind}`,
    source: `budget:${id}`,
    endpoint,
    summary: isSwitch
      ? `The budget "${name}" has a limit of 0, and blocks all that it applies to.`
      : `The budget "${name}" is at ${percent}% of $${limit_usd} a ${every}: ${who}.`,
    path:
      listed.length === 1 && per
        ? tracesPath({ ...filter, [per]: first.id }, period.start)
        : `/budgets/${encodeURIComponent(name)}`,
    data: {
      name,
      percent,
      ...figures,
      period: every,
      resets_at: savedTime(period.end),
      action,
      per,
      subjects: listed.map(({ id, spent_usd }) => ({ id, spent_usd })),
      subject_count: listed.length && crossed.length,
    },
  });
  const copies = deliveries.flatMap((key) => listed.map(({ trace }) => ({ traceId: trace, key })));
  await recordCopies(tx, project, DELIVERY_COPY, copies);
  return {
    time: savedTime(Date.now()),
    kind,
    ...figures,
    subjects: listed.length > 0 ? crossed.length : null,
    actor: null,
  };
}

async function record(tx: Db, row: BudgetRow, period: Period, scope: string, crossings: Crossing[]): Promise<void> {
  const { numUpdatedRows } = await tx
    .updateTable('budgets')
    .set({ revision: row.revision + 1 })
    .where((eb) => eb.and({ id: row.id, revision: row.revision }))
    .executeTakeFirstOrThrow();
  if (numUpdatedRows === 0n) return;
  const marks = crossings.map(({ subject, to }) => ({ budget_id: row.id, scope, subject, percent: to }));
  for (let at = 0; at < marks.length; at += ROWS_PER_INSERT) {
    await tx
      .insertInto('budget_marks')
      .values(marks.slice(at, at + ROWS_PER_INSERT))
      .onConflict((old) => old.columns(['budget_id', 'scope', 'subject']).doUpdateSet({ percent: 100 }))
      .execute();
  }
  const events: BudgetEvent[] = [];
  for (const percent of [WARNING_PERCENT, 100]) {
    const crossed = crossings.filter(({ from, to }) => from < percent && percent <= to);
    if (crossed.length > 0) events.push(await tell(tx, row, period, percent, crossed));
  }
  await tx
    .updateTable('budgets')
    .set({ history: withEvents(row.history, ...events) })
    .where('id', '=', row.id)
    .execute();
}

async function watch(services: Services, job: Job): Promise<JobOutcome> {
  const state = stateOf(services);
  const db = state.db<BudgetTables>();
  const row = await db.selectFrom('budgets').selectAll().where('id', '=', job.key).executeTakeFirst();
  if (!row) return undefined;
  const rule = JSON.parse(row.rule) as BudgetRule;
  const period = periodAt(rule.period, Date.now());
  const isSwitch = rule.limit_usd === 0;
  const scope = pseudonym(JSON.stringify([isSwitch || period, rule.limit_usd, rule.per, rule.filter]));
  const marks = db.selectFrom('budget_marks').where('budget_id', '=', row.id);
  // Two ranges of the key, so that the marks in force are not read.
  for (const side of ['<', '>'] as const) {
    await db.deleteFrom('budget_marks').where('budget_id', '=', row.id).where('scope', side, scope).execute();
  }

  const read = isSwitch
    ? { found: [{ id: '', spent_usd: 0, trace: '' }], problem: null, restMs: 0 }
    : await look(services, job, (context) => readNearLimit(context, rule, period));
  if (!read.found) throw new Error(read.problem ?? undefined);
  const told =
    read.found.length > 0 ? await marks.select(['subject', 'percent']).where('scope', '=', scope).execute() : [];
  const levels = new Map(told.map(({ subject, percent }) => [subject, percent]));
  const crossings: Crossing[] = [];
  for (const near of read.found) {
    const subject = near.id && pseudonym(near.id);
    const from = levels.get(subject) ?? (isSwitch ? WARNING_PERCENT : 0);
    const to = near.spent_usd >= rule.limit_usd ? 100 : WARNING_PERCENT;
    if (to > from && crossings.push({ ...near, subject, from, to }) === MAX_MARKS_PER_RUN) break;
  }
  if (crossings.length > 0)
    await state.transaction<BudgetTables, void>((tx) => record(tx, row, period, scope, crossings));
  // Each subject near its limit costs this process a hash and a row, so many of them lengthen the rest too.
  return isSwitch ? undefined : { againInMs: Math.max(EVERY_MS, read.restMs, read.found.length / 5) };
}

export const watchJob = (services: Services): JobKind => ({
  kind: WATCH,
  concurrency: 4,
  run: (job) => watch(services, job),
});
