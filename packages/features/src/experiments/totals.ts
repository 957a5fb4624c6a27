import { sql } from 'kysely';
import type { Experiment, ScoreTotals } from './contract.ts';
import { type Db, type ExperimentRow, evaluatorsOf } from './tables.ts';

export type Totals = Pick<Experiment, 'done' | 'failed' | 'mean_duration_ms' | 'scores'>;

/** PostgreSQL gives a sum of integers as text. */
type Sums = Record<
  'n' | 'total' | 'passed' | 'judged' | 'errors' | 'skipped' | 'flaky' | 'squares' | 'degrees',
  unknown
>;

async function readSums(db: Db, id: string): Promise<Map<string, Sums>> {
  const { rows } = await sql<Sums & { name: string }>`
    SELECT name, sum(n) AS n, sum(total) AS total, sum(passed) AS passed, sum(judged) AS judged,
      sum(errors) AS errors, sum(skipped) AS skipped, count(CASE WHEN passed > 0 AND passed < judged THEN 1 END) AS flaky,
      sum(CASE WHEN n > 1 THEN squares - total * total / n END) AS squares, sum(CASE WHEN n > 1 THEN n - 1 END) AS degrees
    FROM (
      SELECT name, count(value) AS n, sum(value) AS total, sum(value * value) AS squares, sum(passed) AS passed,
        count(passed) AS judged, count(CASE WHEN status = 'error' THEN 1 END) AS errors,
        count(CASE WHEN status = 'skipped' THEN 1 END) AS skipped
      FROM experiment_scores WHERE experiment_id = ${id} GROUP BY item_id, name
    ) AS items GROUP BY name`.execute(db);
  return new Map(rows.map((row) => [row.name, row]));
}

export async function readTotals(db: Db, row: ExperimentRow): Promise<Totals> {
  const states = await db
    .selectFrom('experiment_results')
    .select((eb) => ['state', eb.fn.countAll<number>().as('count'), eb.fn.avg<number | null>('duration_ms').as('ms')])
    .where('experiment_id', '=', row.id)
    .where('state', 'in', ['done', 'failed'])
    .groupBy('state')
    .execute();
  const done = states.find(({ state }) => state === 'done');
  const failed = states.find(({ state }) => state === 'failed')?.count ?? 0;
  const sums = await readSums(db, row.id);
  const own = evaluatorsOf(row).map(({ name }) => name);
  const scores = [...new Set([...own, ...[...sums.keys()].sort()])].map((name): ScoreTotals => {
    const sum = (column: keyof Sums): number => Number(sums.get(name)?.[column] ?? 0);
    return {
      name,
      mean: sum('n') > 0 ? sum('total') / sum('n') : null,
      scored: sum('n'),
      passed: sum('judged') > 0 || own.includes(name) ? sum('passed') : null,
      errors: sum('errors') + failed,
      skipped: sum('skipped'),
      spread: sum('degrees') > 0 ? Math.sqrt(Math.max(sum('squares'), 0) / sum('degrees')) : null,
      flaky: sum('flaky'),
    };
  });
  return { done: done?.count ?? 0, failed, mean_duration_ms: done?.ms ?? null, scores };
}
