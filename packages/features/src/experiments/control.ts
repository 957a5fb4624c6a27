// What users can do to an experiment. Each is safe to repeat.
import { RequestError } from '@spanhouse/model';
import { cancelJob } from '@spanhouse/state';
import { forgetCopies } from '../copies/index.ts';
import { type Services, stateOf } from '../core/services.ts';
import { MAX_EVALUATORS } from './contract.ts';
import { evaluatorsText } from './create.ts';
import { FOLLOW_JOB, hasResults, isOverCap, jobOf, RUN_JOB, runSoon, start, stop } from './lifecycle.ts';
import { COPY_KIND, type Db, type ExperimentRow, type ExperimentTables, evaluatorsOf, settingsOf } from './tables.ts';

function refuseIf(row: ExperimentRow, statuses: ExperimentRow['status'][], verb: string): void {
  if (statuses.includes(row.status)) throw new RequestError('conflict', `a ${row.status} experiment cannot be ${verb}`);
}

/** A paused experiment stays paused. */
async function startIfNeeded(tx: Db, row: ExperimentRow): Promise<void> {
  if (row.status !== 'paused' && (await hasResults(tx, row.id, ['queued', 'scoring']))) await start(tx, row);
}

const resultsOf = (tx: Db, { id }: ExperimentRow) =>
  tx
    .updateTable('experiment_results')
    .set((eb) => ({ revision: eb('revision', '+', 1), due_at: 0 }))
    .where('experiment_id', '=', id);

export function pause(_: Db, row: ExperimentRow): void {
  refuseIf(row, ['done', 'cancelled'], 'paused');
  if (row.status === 'running') stop(row, 'paused');
}

export async function resume(tx: Db, row: ExperimentRow, cap: number | null | undefined): Promise<void> {
  refuseIf(row, ['done', 'cancelled'], 'resumed');
  if (cap !== undefined) row.max_cost_usd = cap;
  if (isOverCap(row) && (row.feed_after !== null || (await hasResults(tx, row.id, ['queued', 'scoring'])))) {
    throw new RequestError('conflict', `it has cost $${row.cost_usd} already; give a higher max_cost_usd, or null`);
  }
  await start(tx, row);
}

export async function cancel(tx: Db, row: ExperimentRow): Promise<void> {
  refuseIf(row, ['done'], 'cancelled');
  if (row.status !== 'cancelled') stop(row, 'cancelled');
  await cancelJob(tx, jobOf(RUN_JOB, row));
}

export async function retry(tx: Db, row: ExperimentRow): Promise<void> {
  refuseIf(row, ['cancelled'], 'retried');
  const failed = resultsOf(tx, row).where('state', '=', 'failed');
  // Only its own program can run an external task, but a trace that was late may have come since.
  await (settingsOf(row).task.kind === 'external'
    ? failed.set({ state: 'scoring', error: null }).where('is_link', '=', 1)
    : failed.set({ state: 'queued', error: null })
  ).execute();
  const crashed = { experiment_id: row.id, origin: 'evaluator', status: 'error' } as const;
  const results = tx
    .selectFrom('experiment_scores')
    .select(['item_id', 'repetition'])
    .where((eb) => eb.and(crashed))
    .$asTuple('item_id', 'repetition');
  await resultsOf(tx, row)
    .set({ state: 'scoring' })
    .where((eb) => eb(eb.refTuple('item_id', 'repetition'), 'in', results))
    .execute();
  await tx
    .deleteFrom('experiment_scores')
    .where((eb) => eb.and(crashed))
    .execute();
  await startIfNeeded(tx, row);
}

/** Scores that these versions have given already are kept, so nothing is paid for twice. */
export async function score(tx: Db, row: ExperimentRow, pins: [string, number][]): Promise<void> {
  refuseIf(row, ['cancelled'], 'scored');
  const all = new Map([...evaluatorsOf(row).map(({ name, version }) => [name, version] as const), ...pins]);
  if (all.size === 0) throw new RequestError('bad_request', 'evaluators: name at least one');
  if (all.size > MAX_EVALUATORS) {
    throw new RequestError('bad_request', `an experiment has at most ${MAX_EVALUATORS} evaluators`);
  }
  row.evaluators = evaluatorsText(all);
  for (const [name, version] of pins) {
    await tx
      .deleteFrom('experiment_scores')
      .where((eb) => eb.and({ experiment_id: row.id, name }))
      .where((eb) =>
        eb('origin', '!=', 'evaluator').or('evaluator_version', '!=', version).or('status', '!=', 'scored'),
      )
      .execute();
  }
  await resultsOf(tx, row).set({ state: 'scoring' }).where('state', '=', 'done').execute();
  await startIfNeeded(tx, row);
}

/** Expects no more results. The worker then fails the planned items that have none. */
export async function close(tx: Db, row: ExperimentRow): Promise<void> {
  refuseIf(row, ['cancelled'], 'finished');
  if (settingsOf(row).task.kind !== 'external') {
    throw new RequestError(
      'bad_request',
      'only an external experiment is finished by a call; others finish by themselves',
    );
  }
  if (!row.is_open) return;
  row.is_open = 0;
  if (row.result_count < row.planned) row.feed_after = 0;
  await runSoon(tx, row);
}

export function remove(services: Services, row: ExperimentRow): Promise<void> {
  return stateOf(services).transaction<ExperimentTables, void>(async (tx) => {
    await tx.deleteFrom('experiments').where('id', '=', row.id).execute();
    await forgetCopies(tx, row.project, COPY_KIND, `${row.id}/`);
    for (const kind of [RUN_JOB, FOLLOW_JOB]) await cancelJob(tx, jobOf(kind, row));
  });
}
