import { RequestError } from '@spanhouse/model';
import { enqueue, type JobId } from '@spanhouse/state';
import { type Services, stateOf } from '../core/services.ts';
import { announce } from '../webhooks/index.ts';
import type { Db, ExperimentRow, ExperimentTables, ResultRow } from './tables.ts';
import { readTotals } from './totals.ts';

export const RUN_JOB = 'run_experiment';
export const FOLLOW_JOB = 'follow_experiment';

type Ref = Pick<ExperimentRow, 'project' | 'id'>;

export const dbOf = (services: Services): Db => stateOf(services).db<ExperimentTables>();
export const jobOf = (kind: string, { project, id }: Ref): JobId => ({ kind, project, key: id });
export const runSoon = (tx: Db, row: Ref): Promise<void> => enqueue(tx, jobOf(RUN_JOB, row));
export const followSoon = (tx: Db, row: Ref): Promise<void> => enqueue(tx, { ...jobOf(FOLLOW_JOB, row), inMs: 2000 });

const noSuchExperiment = (id: string): RequestError => new RequestError('not_found', `there is no experiment ${id}`);

/** By its id or its alias. */
export const findRow = (services: Services, project: string, id: string): Promise<ExperimentRow | undefined> =>
  dbOf(services)
    .selectFrom('experiments')
    .selectAll()
    .where('project', '=', project)
    .where((eb) => eb('id', '=', id).or('alias', '=', id))
    .executeTakeFirst();

export async function requireRow(services: Services, project: string, id: string): Promise<ExperimentRow> {
  const row = await findRow(services, project, id);
  if (!row) throw noSuchExperiment(id);
  return row;
}

export const isOverCap = ({ cost_usd, max_cost_usd }: ExperimentRow, unrecorded = 0): boolean =>
  max_cost_usd !== null && (cost_usd ?? 0) + unrecorded >= max_cost_usd;

export async function hasResults(db: Db, id: string, states: ResultRow['state'][]): Promise<boolean> {
  const results = db.selectFrom('experiment_results').select('state').where('experiment_id', '=', id);
  return (await results.where('state', 'in', states).limit(1).executeTakeFirst()) !== undefined;
}

export function stop(row: ExperimentRow, status: 'paused' | 'cancelled' | 'done', reason: string | null = null): void {
  Object.assign(row, { status, status_reason: reason, finished_at: status === 'paused' ? null : Date.now() });
}

export async function start(tx: Db, row: ExperimentRow): Promise<void> {
  Object.assign(row, { status: 'running', status_reason: null, finished_at: null, active_at: Date.now() });
  await runSoon(tx, row);
  await followSoon(tx, row);
}

async function finish(tx: Db, row: ExperimentRow): Promise<void> {
  stop(row, 'done');
  row.planned = 0;
  const { id, name, dataset, result_count: total, cost_usd } = row;
  const { done, failed, scores } = await readTotals(tx, row);
  await followSoon(tx, row);
  await announce(tx, row.project, {
    type: 'experiment.finished',
    source: `experiment:${id}`,
    summary: `The experiment ${name} has finished: ${done} of ${total} done, ${failed} failed.`,
    path: `/experiments/${id}`,
    data: { id, name, dataset, total, done, failed, cost_usd, scores },
  });
}

/** The one place where an experiment finishes or meets its cap. */
async function advance(tx: Db, row: ExperimentRow): Promise<void> {
  if (row.status !== 'running') return;
  const hasWork = row.feed_after !== null || (await hasResults(tx, row.id, ['queued', 'scoring']));
  if (!hasWork && !row.is_open) await finish(tx, row);
  else if (hasWork && isOverCap(row)) {
    stop(row, 'paused', `It has reached its cap of $${row.max_cost_usd}. Resume it with a higher max_cost_usd.`);
  }
}

/** Runs `work` in a transaction that holds the experiment's lock, and saves what it did to `row`. */
export function change(
  services: Services,
  { project, id }: Ref,
  work: (tx: Db, row: ExperimentRow) => unknown,
): Promise<ExperimentRow> {
  return stateOf(services).transaction<ExperimentTables, ExperimentRow>(async (tx) => {
    const update = tx.updateTable('experiments').where((eb) => eb.and({ project, id }));
    const before = await update
      .set((eb) => ({ revision: eb('revision', '+', 1) }))
      .returningAll()
      .executeTakeFirst();
    if (!before) throw noSuchExperiment(id);
    const row = { ...before };
    await work(tx, row);
    await advance(tx, row);
    const changed = Object.entries(row).filter(([column, value]) => before[column as keyof ExperimentRow] !== value);
    if (changed.length > 0) await update.set(Object.fromEntries(changed)).execute();
    return row;
  });
}
