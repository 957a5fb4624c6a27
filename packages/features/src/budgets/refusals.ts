import { nanosOfMs, type Reply, savedTime } from '@spanhouse/model/api';
import { lock, type State } from '@spanhouse/state';
import { allOf, inWindow, raw, sql, strings } from '@spanhouse/store/query';
import type { Kysely } from 'kysely';
import { pseudonym } from '../core/audit-log.ts';
import type { Call } from '../core/operation.ts';
import { type Services, stateOf } from '../core/services.ts';
import { look } from '../core/watching.ts';
import type { BudgetRule, listRefusals, Refusal } from './contract.ts';
import { type BudgetRow, type BudgetTables, TOPIC } from './tables.ts';

const DAY_MS = 86_400_000;
const KEPT_MS = 35 * DAY_MS;
/** For one budget between two writes. More are counted together, so that a flood of refusals costs little. */
const MAX_SUBJECTS_PER_WRITE = 200;
const NAMING_LIMIT_MS = 5000;

type Tally = Pick<BudgetTables['budget_refusals'], 'subject' | 'action' | 'count' | 'last_at'>;

const dayOf = (ms: number): string => savedTime(ms).slice(0, 10);

/** Counts refusals in memory and writes them in batches, so that a check waits for no store. */
export class RefusalLog {
  private waiting = new Map<string, Map<string, Tally>>();

  constructor(private readonly state: State) {}

  record(budgetId: string, subject: string, action: Refusal['action'], now: number, count = 1): void {
    const tallies = this.waiting.get(budgetId) ?? new Map<string, Tally>();
    const key = `${action} ${subject}`;
    const tally = tallies.get(key);
    if (tally) {
      tally.count += count;
      tally.last_at = Math.max(tally.last_at, now);
    } else if (subject && tallies.size >= MAX_SUBJECTS_PER_WRITE) this.record(budgetId, '', action, now, count);
    else this.waiting.set(budgetId, tallies.set(key, { subject, action, count, last_at: now }));
  }

  /** What could not be written is kept for the next time. */
  async flush(): Promise<void> {
    const batch = this.waiting;
    if (batch.size === 0) return;
    this.waiting = new Map();
    try {
      await this.state.transaction<BudgetTables, void>(async (tx) => {
        // Processes that add to the same rows in different orders would deadlock.
        await lock(tx, `${TOPIC} refusals`);
        const budgets = await tx
          .selectFrom('budgets')
          .select('id')
          .where('id', 'in', [...batch.keys()])
          .execute();
        for (const { id } of budgets) await write(tx, id, [...(batch.get(id)?.values() ?? [])]);
      });
    } catch (error) {
      for (const [id, tallies] of batch) {
        for (const { subject, action, last_at, count } of tallies.values())
          this.record(id, subject, action, last_at, count);
      }
      throw error;
    }
  }
}

async function write(tx: Kysely<BudgetTables>, budget_id: string, tallies: Tally[]): Promise<void> {
  // Halves of a surrogate pair all hash alike, and one statement must not change a row twice.
  const rows = new Map<string, BudgetTables['budget_refusals']>();
  for (const tally of tallies) {
    const subject = tally.subject && pseudonym(tally.subject);
    const count = tally.count + (rows.get(tally.action + subject)?.count ?? 0);
    rows.set(tally.action + subject, { ...tally, budget_id, day: dayOf(tally.last_at), subject, count });
  }
  await tx
    .insertInto('budget_refusals')
    .values([...rows.values()])
    .onConflict((old) =>
      old.columns(['budget_id', 'day', 'subject', 'action']).doUpdateSet((eb) => ({
        count: eb('budget_refusals.count', '+', eb.ref('excluded.count')),
        last_at: eb.ref('excluded.last_at'),
      })),
    )
    .execute();
  await tx
    .deleteFrom('budget_refusals')
    .where('budget_id', '=', budget_id)
    .where('day', '<', dayOf(Date.now() - KEPT_MS))
    .execute();
}

/** Ids come back from stored calls, so those of an erased user do not. */
async function idsOf(
  services: Services,
  { project, rule }: BudgetRow,
  pseudonyms: string[],
): Promise<Map<string, string>> {
  const { per } = JSON.parse(rule) as BudgetRule;
  if (!per || pseudonyms.length === 0) return new Map();
  const since = nanosOfMs(Date.now() - 2 * KEPT_MS);
  const { found = [] } = await look(services, { project, limitMs: NAMING_LIMIT_MS }, ({ reader }) =>
    reader.rows<{ id: string }>(sql`
      SELECT id FROM (SELECT DISTINCT ${raw(per)} AS id FROM ${reader.from('llm_calls', allOf(inWindow({ since }), sql`id IS NOT NULL`))})
      WHERE left(lower(hex(SHA256(id))), 16) IN ${strings(pseudonyms.map((one) => one.slice(-16)))}`),
  );
  return new Map(found.map(({ id }) => [pseudonym(id), id]));
}

export async function readRefusals(
  services: Services,
  budget: BudgetRow,
  { subject, limit }: Call<typeof listRefusals>['query'],
): Promise<Reply<typeof listRefusals>> {
  const refusals = stateOf(services)
    .db<BudgetTables>()
    .selectFrom('budget_refusals')
    .where((eb) => eb.and({ budget_id: budget.id, ...(subject && { subject: pseudonym(subject) }) }))
    .where('day', '>=', dayOf(Date.now() - KEPT_MS));
  const rows = await refusals.selectAll().orderBy('last_at', 'desc').limit(limit).execute();
  const sum = await refusals.select((eb) => eb.fn.sum('count').as('total')).executeTakeFirst();
  const ids = await idsOf(services, budget, subject ? [] : rows.map((row) => row.subject).filter(Boolean));
  return {
    data: rows.map((row) => ({
      day: row.day,
      subject: subject || ids.get(row.subject) || row.subject || null,
      action: row.action,
      count: row.count,
      last_at: savedTime(row.last_at),
    })),
    total: Number(sum?.total ?? 0),
  };
}
