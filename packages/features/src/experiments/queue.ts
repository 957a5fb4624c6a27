// Picks the results that a worker takes up next.
import type { Services } from '../core/services.ts';
import type { Evaluator } from '../evaluators/contract.ts';
import { dbOf } from './lifecycle.ts';
import { type Outcome, outcomeOf } from './outcome.ts';
import { fitting, KEY_COLUMNS, loadResults } from './results.ts';
import { missingOf, waitsForTrace } from './scoring.ts';
import { type ExperimentRow, idOf, settingsOf } from './tables.ts';
import { type Arrival, readArrivals } from './traces.ts';

const PAGE = 200;
export const RECHECK_MS = 1000;

export interface Work {
  outcome: Outcome;
  /** The evaluators that have not had their say. */
  missing: Evaluator[];
  /** Whether there is a trace to read, and if its task's span has come, how that ended. */
  readsTrace?: boolean;
  arrival?: Arrival;
}

export interface Taken {
  work: Work[];
  /** How many were put off because their spans have not come. */
  waiting: number;
}

/** Those that are due in one state, other than the `busy` ones. */
export async function takeWork(
  services: Services,
  experiment: ExperimentRow,
  state: 'queued' | 'scoring',
  { evaluators, busy, signal }: { evaluators: Evaluator[]; busy: ReadonlySet<string>; signal: AbortSignal },
): Promise<Taken> {
  const db = dbOf(services);
  // One that is recorded while the query runs may still show in its old state.
  const skipped = new Set(busy);
  const keys = await db
    .selectFrom('experiment_results')
    .select([...KEY_COLUMNS, 'bytes'])
    .where((eb) => eb.and({ experiment_id: experiment.id, state }))
    .where('due_at', '<=', Date.now())
    .orderBy('due_at')
    .orderBy('position')
    .limit(skipped.size + PAGE)
    .execute();
  const page = fitting(keys.filter((key) => !skipped.has(idOf(key))).slice(0, PAGE));
  const work = (await loadResults(db, page))
    .filter(({ row }) => row.state === state)
    .map(({ row, scores }): Work => ({ outcome: outcomeOf(row), missing: missingOf(evaluators, scores) }));
  if (state === 'queued') return { work, waiting: 0 };

  const isEndpoint = settingsOf(experiment).task.kind === 'endpoint';
  const needy = work.filter(
    ({ outcome, missing }) =>
      outcome.row.wait_until > 0 && (outcome.row.is_link || missing.some((one) => waitsForTrace(outcome, one))),
  );
  const rows = needy.map(({ outcome }) => outcome.row);
  const arrivals = await readArrivals({ project: experiment.project, caller: { signal } }, services, rows, isEndpoint);
  for (const one of needy) {
    one.arrival = arrivals.get(idOf(one.outcome.row));
    // Without the application's spans, an endpoint's trace would seem to say that no tool was called.
    one.readsTrace = one.arrival !== undefined || !isEndpoint;
  }
  const waiting = needy.filter(({ outcome, arrival }) => !arrival && outcome.row.wait_until > Date.now());
  if (waiting.length > 0) {
    const itemIds = waiting.map(({ outcome }) => outcome.row.item_id);
    await db
      .updateTable('experiment_results')
      .set({ due_at: Date.now() + RECHECK_MS })
      .where((eb) => eb.and({ experiment_id: experiment.id, state }))
      .where('item_id', 'in', itemIds)
      .execute();
  }
  return { work: work.filter((one) => !waiting.includes(one)), waiting: waiting.length };
}

/** When the next result comes due, if any is unfinished. */
export async function nextDue(services: Services, { id }: ExperimentRow): Promise<number | null> {
  const { due } = await dbOf(services)
    .selectFrom('experiment_results')
    .select((eb) => eb.fn.min<number | null>('due_at').as('due'))
    .where('experiment_id', '=', id)
    .where('state', 'in', ['queued', 'scoring'])
    .executeTakeFirstOrThrow();
  return due;
}
