import { randomUUID } from 'node:crypto';
import { RequestError } from '@spanhouse/model';
import { savedTime } from '@spanhouse/model/api';
import { cancelJob, countWorkers, enqueue, recordChange } from '@spanhouse/state';
import type { Kysely } from 'kysely';
import { actorOf, type Call, defineOperation, type Operation } from '../core/operation.ts';
import { type Services, stateOf } from '../core/services.ts';
import { look, withEvents } from '../core/watching.ts';
import * as routes from './contract.ts';
import { ledgerOf } from './ledger.ts';
import { periodAt } from './period.ts';
import { readRefusals } from './refusals.ts';
import { readSpending, unknownSpending } from './spending.ts';
import { type BudgetRow, type BudgetTables, TOPIC } from './tables.ts';
import { WATCH } from './watch.ts';

type Db = Kysely<BudgetTables>;
type Named = Pick<Call<typeof routes.getBudget>, 'project' | 'params'>;

/** A kill switch must be quick to set and to see while ClickHouse hangs. */
const SHOW_LIMIT_MS = 10_000;
const SHOWN_AT_ONCE = 4;

async function show(services: Services, row: BudgetRow, limitMs = SHOW_LIMIT_MS): Promise<routes.Budget> {
  const rule = JSON.parse(row.rule) as routes.BudgetRule;
  const period = periodAt(rule.period, Date.now());
  const read = await look(services, { project: row.project, limitMs }, (context) =>
    readSpending(context, rule, period),
  );
  return {
    name: row.name,
    ...rule,
    ...(read.problem === null ? read.found : unknownSpending(rule, read.problem)),
    period_start: savedTime(period.start),
    resets_at: savedTime(period.end),
    updated_at: savedTime(row.updated_at),
  };
}

const find = (db: Db, { project, params: { name } }: Named): Promise<BudgetRow> =>
  db
    .selectFrom('budgets')
    .selectAll()
    .where((eb) => eb.and({ project, name }))
    .executeTakeFirstOrThrow(() => new RequestError('not_found', `there is no budget named ${JSON.stringify(name)}`));

/** When this resolves, this process's policy checks follow the change. */
async function change<T>(services: Services, project: string, work: (tx: Db) => Promise<T>): Promise<T> {
  const result = await stateOf(services).transaction<BudgetTables, T>(async (tx) => {
    await recordChange(tx, TOPIC, { project, key: '' });
    return work(tx);
  });
  await ledgerOf(services)
    .sync()
    .catch(() => {});
  return result;
}

async function save(tx: Db, call: Call<typeof routes.putBudget>): Promise<BudgetRow> {
  const {
    project,
    params: { name },
    body,
  } = call;
  const rule: routes.BudgetRule = {
    ...body,
    per: body.per === 'none' ? null : (body.per ?? null),
    endpoint: body.endpoint ?? null,
  };
  const edited = { rule: JSON.stringify(rule), updated_at: Date.now() };
  const row = await tx
    .insertInto('budgets')
    .values({ id: randomUUID(), project, name, history: '[]', revision: 1, ...edited })
    .onConflict((old) =>
      old.columns(['project', 'name']).doUpdateSet((eb) => ({ ...edited, revision: eb('budgets.revision', '+', 1) })),
    )
    .returningAll()
    .executeTakeFirstOrThrow();
  const all = await tx.selectFrom('budgets').select('id').where('project', '=', project).execute();
  if (all.length > routes.MAX_BUDGETS)
    throw new RequestError('bad_request', `a project may have ${routes.MAX_BUDGETS} budgets at most`);
  const event: routes.BudgetEvent = {
    time: savedTime(row.updated_at),
    kind: 'saved',
    limit_usd: rule.limit_usd,
    spent_usd: null,
    subjects: null,
    actor: actorOf(call),
  };
  await tx
    .updateTable('budgets')
    .set({ history: withEvents(row.history, event) })
    .where('id', '=', row.id)
    .execute();
  await enqueue(tx, { kind: WATCH, project, key: row.id });
  return row;
}

export const operations: Operation[] = [
  defineOperation(routes.checkPolicy, ({ project, body }, services) => ledgerOf(services).check(project, body)),
  defineOperation(routes.putBudget, async (call, services) => {
    const row = await change(services, call.project, (tx) => {
      if (call.body.endpoint) services.endpoints.get(call.project, call.body.endpoint);
      return save(tx, call);
    });
    return show(services, row);
  }),
  defineOperation(routes.listBudgets, async ({ project }, services) => {
    const state = stateOf(services);
    const rows = await state
      .db<BudgetTables>()
      .selectFrom('budgets')
      .selectAll()
      .where('project', '=', project)
      .orderBy('name')
      .execute();
    const data: routes.Budget[] = [];
    const deadline = Date.now() + 2 * SHOW_LIMIT_MS;
    for (let at = 0; at < rows.length; at += SHOWN_AT_ONCE) {
      const limitMs = Math.max(0, deadline - Date.now());
      data.push(...(await Promise.all(rows.slice(at, at + SHOWN_AT_ONCE).map((row) => show(services, row, limitMs)))));
    }
    return { data, next_cursor: null, workers: await countWorkers(state) };
  }),
  defineOperation(routes.getBudget, async (call, services) => show(services, await find(stateOf(services).db(), call))),
  defineOperation(routes.listBudgetHistory, async (call, services) => ({
    data: JSON.parse((await find(stateOf(services).db(), call)).history),
    next_cursor: null,
  })),
  defineOperation(routes.listRefusals, async (call, services) =>
    readRefusals(services, await find(stateOf(services).db(), call), call.query),
  ),
  defineOperation(routes.deleteBudget, async (call, services) => {
    await change(services, call.project, async (tx) => {
      const { id, project } = await find(tx, call);
      await tx.deleteFrom('budgets').where('id', '=', id).execute();
      await cancelJob(tx, { kind: WATCH, project, key: id });
    });
    return { deleted: true as const };
  }),
];
