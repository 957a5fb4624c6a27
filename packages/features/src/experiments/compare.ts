import { RequestError } from '@spanhouse/model';
import type { Page, Parsed } from '@spanhouse/model/api';
import { sql } from 'kysely';
import type { Services } from '../core/services.ts';
import type { ComparedItem, Comparison, Difference, Experiment, listComparedItems } from './contract.ts';
import { describe } from './describe.ts';
import { refresh } from './follow.ts';
import { dbOf, requireRow } from './lifecycle.ts';
import { fitting, loadResults, toResult } from './results.ts';
import { changeOf, compareMeasures, type Measure } from './statistics/paired.ts';
import { type Db, type ExperimentRow, settingsOf } from './tables.ts';

/** An item's finished repetitions, averaged. */
interface ItemFigures {
  item_id: string;
  content_hash: string;
  bytes: number;
  errors: number;
  cost: number | null;
  latency: number | null;
  scores: Map<string, number>;
}

type Side = Map<string, ItemFigures>;
type Pair = [a: ItemFigures, b: ItemFigures];

/** A task that crashes early is neither cheap nor quick, so only results that are done have a cost and a latency. */
async function readSide(db: Db, id: string): Promise<Side> {
  const { rows } = await sql<Omit<ItemFigures, 'scores'>>`
    SELECT item_id, min(content_hash) AS content_hash, CAST(sum(bytes) AS double precision) AS bytes,
      avg(CAST(CASE WHEN state = 'failed' OR EXISTS (
        SELECT 1 FROM experiment_scores AS s WHERE s.experiment_id = r.experiment_id AND s.item_id = r.item_id
          AND s.repetition = r.repetition AND s.status = 'error') THEN 1 ELSE 0 END AS double precision)) AS errors,
      avg(CASE WHEN state = 'done' THEN cost_usd END) AS cost,
      avg(CASE WHEN state = 'done' THEN duration_ms END) AS latency
    FROM experiment_results AS r WHERE experiment_id = ${id} AND state NOT IN ('queued', 'scoring')
    GROUP BY item_id ORDER BY min(position), item_id`.execute(db);
  const side: Side = new Map(rows.map((row) => [row.item_id, { ...row, scores: new Map() }]));
  const scores = await db
    .selectFrom('experiment_scores')
    .select((eb) => ['item_id', 'name', eb.fn.avg<number>('value').as('value')])
    .where((eb) => eb.and({ experiment_id: id, status: 'scored' }))
    .groupBy(['item_id', 'name'])
    .execute();
  for (const { item_id, name, value } of scores) side.get(item_id)?.scores.set(name, value);
  return side;
}

/** Items pair by id, and only if their content is the same. */
async function readPairs(db: Db, idA: string, idB: string): Promise<{ pairs: Pair[]; items: Comparison['items'] }> {
  const [a, b] = [await readSide(db, idA), await readSide(db, idB)];
  const shared = [...b.values()].flatMap((item): Pair[] => {
    const other = a.get(item.item_id);
    return other ? [[other, item]] : [];
  });
  const pairs = shared.filter(([x, y]) => x.content_hash === y.content_hash);
  const [only_a, only_b] = [a.size - shared.length, b.size - shared.length];
  return { pairs, items: { paired: pairs.length, changed: shared.length - pairs.length, only_a, only_b } };
}

function measureOf(name: string, pairs: Pair[], read: (item: ItemFigures) => number | null | undefined): Measure {
  const values = pairs.map(([a, b]) => [read(a), read(b)]);
  return {
    name,
    pairs: values.filter((pair): pair is [number, number] => pair.every((one) => typeof one === 'number')),
  };
}

function* warningsOf(a: Experiment, b: Experiment, { paired }: Comparison['items']): Generator<string> {
  for (const [side, { status }] of Object.entries({ a, b })) {
    if (status !== 'done') yield `Experiment ${side} is ${status}, so only the results that it has are compared.`;
  }
  if (paired === 0) yield 'No item has the same id and content in both experiments.';
  for (const { name, version } of a.evaluators) {
    const other = b.evaluators.find((one) => one.name === name)?.version ?? version;
    if (other !== version) {
      yield `${name} is at version ${version} in a and ${other} in b, so its change may be the evaluator's own. Score both with the latest.`;
    }
  }
}

export async function compare(
  services: Services,
  project: string,
  ids: { a: string; b: string },
  signal: AbortSignal,
): Promise<Comparison> {
  const failures = new Set<string>();
  const load = async (id: string): Promise<Experiment> => {
    const { row, failure } = await refresh(services, await requireRow(services, project, id), signal, 'compare');
    if (failure) failures.add(`Scores and costs that came lately may be missing: ${failure}`);
    return describe(services, row);
  };
  const [a, b] = await Promise.all([load(ids.a), load(ids.b)]);
  const { pairs, items } = await readPairs(dbOf(services), a.id, b.id);
  const names = [...new Set([...b.scores, ...a.scores].map(({ name }) => name))];
  const errorsOf = ({ scores, failed }: Experiment, name: string): number =>
    scores.find((score) => score.name === name)?.errors ?? failed;
  const scores = compareMeasures(names.map((name) => measureOf(name, pairs, (item) => item.scores.get(name))));
  const [errors, cost, latency] = compareMeasures(
    (['errors', 'cost', 'latency'] as const).map((name) => ({
      ...measureOf(name, pairs, (item) => item[name]),
      isLowerBetter: true,
    })),
  ) as [Difference, Difference, Difference];
  return {
    a,
    b,
    items,
    scores: scores.map((score) => ({ ...score, errors_a: errorsOf(a, score.name), errors_b: errorsOf(b, score.name) })),
    errors,
    cost,
    latency,
    warnings: [...warningsOf(a, b, items), ...failures],
  };
}

/** The worst of an item's changes if any is for the worse, and else the best. New failures are the worst there is. */
function shiftOf([a, b]: Pair, only: string | undefined): number {
  const shifts = [...b.scores].flatMap(([name, value]) => {
    const before = a.scores.get(name);
    return before === undefined || (only ?? name) !== name ? [] : changeOf(before, value);
  });
  if (b.errors !== a.errors) shifts.push(b.errors > a.errors ? -Number.MAX_VALUE : Number.MIN_VALUE);
  return Math.min(0, ...shifts) || Math.max(0, ...shifts);
}

const CHANGES = ['regressed', 'improved', 'same'] as const;

export async function readComparedItems(
  services: Services,
  project: string,
  query: Parsed<typeof listComparedItems, 'query'>,
): Promise<Page<ComparedItem>> {
  const { score, limit, cursor = '0' } = query;
  if (!/^\d{1,9}$/.test(cursor)) throw new RequestError('bad_request', 'cursor is not the next_cursor of this list');
  const db = dbOf(services);
  const [a, b] = [await requireRow(services, project, query.a), await requireRow(services, project, query.b)];
  const ranked = (await readPairs(db, a.id, b.id)).pairs
    .map((pair) => {
      const shift = shiftOf(pair, score);
      const change: ComparedItem['change'] = shift < 0 ? 'regressed' : shift > 0 ? 'improved' : 'same';
      return { pair, change, size: Math.abs(shift), item_id: pair[0].item_id, bytes: pair[0].bytes + pair[1].bytes };
    })
    .filter(({ change }) => change === (query.change ?? change))
    .sort((x, y) => CHANGES.indexOf(x.change) - CHANGES.indexOf(y.change) || y.size - x.size);
  const page = fitting(ranked.slice(Number(cursor), Number(cursor) + limit));
  const load = async (row: ExperimentRow) => {
    const repetitions = Array.from({ length: settingsOf(row).repetitions }, (_, at) => at + 1);
    const keys = page.flatMap(({ item_id }) =>
      repetitions.map((repetition) => ({ experiment_id: row.id, item_id, repetition })),
    );
    return (await loadResults(db, keys)).filter((result) => result.row.state !== 'queued').map(toResult);
  };
  const [resultsA, resultsB] = [await load(a), await load(b)];
  const data = page.map(({ item_id, change, pair: [x, y] }) => ({
    item_id,
    change,
    scores: [...new Set([...y.scores.keys(), ...x.scores.keys()])]
      .sort()
      .map((name) => ({ name, a: x.scores.get(name) ?? null, b: y.scores.get(name) ?? null })),
    a: resultsA.filter((result) => result.item_id === item_id),
    b: resultsB.filter((result) => result.item_id === item_id),
  }));
  const end = Number(cursor) + page.length;
  return { data, next_cursor: end < ranked.length ? String(end) : null };
}
