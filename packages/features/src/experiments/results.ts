import { RequestError } from '@spanhouse/model';
import type { Page, Parsed } from '@spanhouse/model/api';
import { sql } from 'kysely';
import { z } from 'zod';
import type { ExperimentResult, listExperimentResults, ResultScore } from './contract.ts';
import { type Db, type Item, idOf, type ResultKey, type ResultRow, type ScoreRow } from './tables.ts';

const PAGE_BYTES = 8 * 1024 * 1024;

export interface StoredResult {
  row: ResultRow;
  scores: ScoreRow[];
}

const toScore = ({ name, status, value, passed, origin, evaluator_version, detail }: ScoreRow): ResultScore => ({
  name,
  status,
  value,
  passed: passed === null ? null : passed === 1,
  ...(JSON.parse(detail) as Pick<ResultScore, 'reason' | 'evidence'>),
  origin,
  evaluator_version,
});

export const toResult = ({ row, scores }: StoredResult): ExperimentResult => ({
  item_id: row.item_id,
  repetition: row.repetition,
  status: row.state as ExperimentResult['status'],
  ...(JSON.parse(row.item) as Item),
  output: JSON.parse(row.output),
  error: row.error,
  trace_id: row.trace_id,
  span_id: row.span_id,
  duration_ms: row.duration_ms,
  cost_usd: row.cost_usd,
  scores: scores.map(toScore),
});

/** The first rows that fit in so many bytes, and at least one. */
export function fitting<Row extends { bytes: number }>(rows: Row[], maxBytes = PAGE_BYTES): Row[] {
  let bytes = 0;
  return rows.filter((row, at) => {
    bytes += row.bytes;
    return at === 0 || bytes <= maxBytes;
  });
}

/** In the order of the keys, which are of one experiment. */
export async function loadResults(db: Db, keys: readonly ResultKey[]): Promise<StoredResult[]> {
  if (!keys[0]) return [];
  const isWanted = sql<boolean>`experiment_id = ${keys[0].experiment_id}
    AND item_id IN (${sql.join([...new Set(keys.map((key) => key.item_id))])})
    AND repetition IN (${sql.join([...new Set(keys.map((key) => key.repetition))])})`;
  const rows = await db.selectFrom('experiment_results').selectAll().where(isWanted).execute();
  const scores = await db.selectFrom('experiment_scores').selectAll().where(isWanted).orderBy('name').execute();
  const found = new Map(rows.map((row) => [idOf(row), { row, scores: [] as ScoreRow[] }]));
  for (const score of scores) found.get(idOf(score))?.scores.push(score);
  return keys.flatMap((key) => found.get(idOf(key)) ?? []);
}

export const KEY_COLUMNS = ['experiment_id', 'item_id', 'repetition'] as const;

const Cursor = z.tuple([z.int(), z.string(), z.int()]);

function parseCursor(cursor: string): z.infer<typeof Cursor> {
  try {
    return Cursor.parse(JSON.parse(Buffer.from(cursor, 'base64url').toString()));
  } catch {
    throw new RequestError('bad_request', 'cursor is not the next_cursor of this list');
  }
}

const ITS_SCORES = sql`SELECT 1 FROM experiment_scores AS s WHERE s.experiment_id = r.experiment_id AND s.item_id = r.item_id`;
const ONLY = {
  errors: sql<boolean>`(state = 'failed' OR EXISTS (${ITS_SCORES} AND s.repetition = r.repetition AND status = 'error'))`,
  not_passed: sql<boolean>`(state = 'failed'
    OR EXISTS (${ITS_SCORES} AND s.repetition = r.repetition AND (status = 'error' OR passed = 0)))`,
  flaky: sql<boolean>`EXISTS (${ITS_SCORES} GROUP BY name HAVING min(passed) < max(passed))`,
};

/** In the dataset's order. */
export async function readResults(
  db: Db,
  id: string,
  { limit, cursor, item_id, only }: Parsed<typeof listExperimentResults, 'query'>,
): Promise<Page<ExperimentResult>> {
  let query = db
    .selectFrom('experiment_results as r')
    .select([...KEY_COLUMNS, 'position', 'bytes'])
    .where('experiment_id', '=', id)
    .where('state', '!=', 'queued');
  if (item_id !== undefined) query = query.where('item_id', '=', item_id);
  if (only) query = query.where(ONLY[only]);
  if (cursor) query = query.where(sql<boolean>`(position, item_id, repetition) > (${sql.join(parseCursor(cursor))})`);
  const keys = await query
    .orderBy('position')
    .orderBy('item_id')
    .orderBy('repetition')
    .limit(limit + 1)
    .execute();
  const page = fitting(keys.slice(0, limit));
  const last = keys.length > page.length && page.at(-1);
  return {
    // A retry may have queued one since.
    data: (await loadResults(db, page)).filter(({ row }) => row.state !== 'queued').map(toResult),
    next_cursor: last
      ? Buffer.from(JSON.stringify([last.position, last.item_id, last.repetition])).toString('base64url')
      : null,
  };
}
