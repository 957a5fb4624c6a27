import { type Page, type Parsed, savedTime } from '@spanhouse/model/api';
import { countWorkers, jobStatus } from '@spanhouse/state';
import { LRUCache } from 'lru-cache';
import { perProcess, type Services, stateOf } from '../core/services.ts';
import type { Experiment, listExperiments } from './contract.ts';
import { dbOf, hasResults, jobOf, RUN_JOB } from './lifecycle.ts';
import { type ExperimentRow, evaluatorsOf, settingsOf } from './tables.ts';
import { readTotals, type Totals } from './totals.ts';

/** Totals that are slower to count than this may lag while the experiment runs, so that watching does not slow it. */
const SLOW_MS = 100;
const LATE_MS = 5000;

const counted = perProcess(
  () => new LRUCache<string, { revision: number; goodUntil: number; totals: Totals }>({ max: 2000 }),
);

async function totalsOf(services: Services, row: ExperimentRow): Promise<Totals> {
  const known = counted(services).get(row.id);
  if (known?.revision === row.revision) return known.totals;
  if (known && row.status === 'running' && Date.now() < known.goodUntil) return known.totals;
  const started = Date.now();
  const totals = await readTotals(dbOf(services), row);
  const took = Date.now() - started;
  const goodUntil = took > SLOW_MS && row.status === 'running' ? Date.now() + 10 * took : 0;
  counted(services).set(row.id, { revision: row.revision, goodUntil, totals });
  return totals;
}

/** An experiment that makes no progress says why. */
async function reasonOf(services: Services, row: ExperimentRow): Promise<string | null> {
  if (row.status !== 'running') return row.status_reason;
  const db = dbOf(services);
  if (row.is_open && !(await hasResults(db, row.id, ['scoring']))) return 'It is waiting for results to be submitted.';
  const job = await jobStatus(db, jobOf(RUN_JOB, row));
  if (job?.is_running) return row.status_reason;
  if ((await countWorkers(stateOf(services))) === 0)
    return 'No worker is running. Start a process with the role worker.';
  if (job?.last_error) return `It will try again after an error: ${job.last_error}`;
  if (job && job.due_at < Date.now() - LATE_MS) return 'It is waiting for a worker to be free.';
  return row.status_reason;
}

export async function describe(services: Services, row: ExperimentRow): Promise<Experiment> {
  const { id, name, dataset, dataset_version, status, max_cost_usd, cost_usd, created_by } = row;
  const { prompt: _, ...settings } = settingsOf(row);
  return {
    id,
    name,
    dataset,
    dataset_version,
    ...settings,
    evaluators: evaluatorsOf(row),
    max_cost_usd,
    status,
    status_reason: await reasonOf(services, row),
    total: Math.max(row.planned, row.result_count),
    ...(await totalsOf(services, row)),
    cost_usd,
    created_by,
    created_at: savedTime(row.created_at),
    finished_at: row.finished_at === null ? null : savedTime(row.finished_at),
  };
}

export async function readExperiments(
  services: Services,
  project: string,
  { limit, cursor, ...filter }: Parsed<typeof listExperiments, 'query'>,
): Promise<Page<Experiment>> {
  const rows = await dbOf(services)
    .selectFrom('experiments')
    .selectAll()
    .where((eb) => eb.and({ project, ...filter }))
    .$if(cursor !== undefined, (query) => query.where('id', '<', cursor as string))
    .orderBy('id', 'desc')
    .limit(limit + 1)
    .execute();
  const data: Experiment[] = [];
  for (const row of rows.slice(0, limit)) data.push(await describe(services, row));
  return { data, next_cursor: rows.length > limit ? (data.at(-1) as Experiment).id : null };
}
