// What an experiment takes from ClickHouse: whether a result's spans have come, their cost, and the scores that others
// put on them. The last two are copied, so that they outlive the trace.
import { locatedRows, locatedTotals } from '@spanhouse/store';
import { allOf, sql, strings } from '@spanhouse/store/query';
import { copyRulesOf } from '../copies/index.ts';
import { type Reading, readerOf } from '../core/reading.ts';
import type { Services } from '../core/services.ts';
import { EVALUATOR_SOURCE } from '../evaluators/contract.ts';
import { change, dbOf } from './lifecycle.ts';
import { addCost, SUBMITTED_SOURCE, scoreRowOf, upsertScores } from './outcome.ts';
import { KEY_COLUMNS } from './results.ts';
import { mean } from './statistics/paired.ts';
import { type ExperimentRow, evaluatorsOf, idOf, keyOf, type ResultRow, type ScoreRow } from './tables.ts';

const ITEMS_PER_STEP = 1000;
const MAX_SCORES_PER_RESULT = 50;

export interface Arrival {
  error: string | null;
}

interface TopSpan {
  trace_id: string;
  span_id: string;
  parent_span_id: string | null;
  status: string;
  status_message: string | null;
}

/**
 * The results whose task's span is stored, by `idOf`. A span ends after those below it, so they have come too.
 * For an endpoint, the result's own span is Spanhouse's, and the task's is the one below it.
 */
export async function readArrivals(
  call: Reading,
  services: Services,
  rows: ResultRow[],
  isEndpoint: boolean,
): Promise<Map<string, Arrival>> {
  const reader = readerOf(call, services);
  const locations = rows.length > 0 ? await reader.locate(rows.flatMap((row) => row.trace_id ?? [])) : [];
  if (locations.length === 0) return new Map();
  const spanIds = strings(rows.map((row) => row.span_id ?? ''));
  const isTop = isEndpoint ? sql`parent_span_id IN ${spanIds}` : sql`span_id IN ${spanIds} OR parent_span_id IS NULL`;
  const spans = await reader.rows<TopSpan>(sql`
    SELECT trace_id, span_id, parent_span_id, status, status_message
    FROM ${reader.from('spans', allOf(locatedRows(locations), isTop))}`);
  const arrivals = new Map<string, Arrival>();
  for (const row of rows) {
    const top = spans.find(
      (span) =>
        span.trace_id === row.trace_id &&
        (isEndpoint || !row.span_id ? span.parent_span_id : span.span_id) === row.span_id,
    );
    if (top)
      arrivals.set(idOf(row), { error: top.status === 'error' ? top.status_message || 'its span failed' : null });
  }
  return arrivals;
}

const FOLLOWED = [...KEY_COLUMNS, 'state', 'revision', 'trace_id', 'span_id', 'cost_usd', 'follows_trace'] as const;
type Followed = Pick<ResultRow, (typeof FOLLOWED)[number]> & { trace_id: string };

interface OutsideScore {
  trace_id: string;
  span_id: string | null;
  name: string;
  source: string;
  data_type: string;
  value: number;
  label: string | null;
  comment: string | null;
}

function passedOf(scores: OutsideScore[], value: number): boolean | null {
  if (scores.every(({ data_type }) => data_type === 'boolean')) return value > 0.5;
  const isLabelled = scores.every(({ label }) => label === 'pass' || label === 'fail');
  return isLabelled ? scores.every(({ label }) => label === 'pass') : null;
}

/** The scores that the traces hold now. Several of one name, as from two people, count as their mean. */
async function wantedScores(
  call: Reading,
  services: Services,
  experiment: ExperimentRow,
  results: Followed[],
  known: Map<string, ScoreRow[]>,
): Promise<ScoreRow[]> {
  const reader = readerOf(call, services);
  const own = evaluatorsOf(experiment).map(({ name }) => name);
  const isOutside = allOf(
    sql`target_id IN ${strings(results.map((row) => row.trace_id))}`,
    sql`value IS NOT NULL AND source NOT IN ${strings([SUBMITTED_SOURCE])}`,
    sql`NOT (source IN ${strings([EVALUATOR_SOURCE])} AND name IN ${strings(['', ...own])})`,
  );
  const scores = await reader.rows<OutsideScore>(sql`
    SELECT trace_id, span_id, name, source, data_type, value, label, substringUTF8(comment, 1, 4000) AS comment
    FROM ${reader.from('scores', isOutside)} ORDER BY name, score_id`);
  const byTrace = Map.groupBy(scores, (score) => score.trace_id);
  const rules = await copyRulesOf(services, experiment.project);
  return results.flatMap((row) => {
    const onIt = byTrace
      .get(row.trace_id)
      ?.filter(({ span_id }) => !span_id || !row.span_id || span_id === row.span_id);
    // A failure is never a score.
    if (!onIt || row.state !== 'done') return [];
    const taken = [
      ...own,
      ...(known.get(idOf(row)) ?? []).filter(({ origin }) => origin !== 'trace').map(({ name }) => name),
    ];
    const storable = onIt.filter(
      ({ name, source, value }) => !`${name}${source}`.includes('\0') && Math.abs(value) <= 1e15,
    );
    const named = Map.groupBy(storable, ({ name, source }) => (taken.includes(name) ? `${name} (${source})` : name));
    const free = [...named].filter(([name]) => !taken.includes(name)).slice(0, MAX_SCORES_PER_RESULT);
    return free.map(([name, group]) => {
      const value = mean(group.map((score) => score.value));
      const reason = group.flatMap(({ comment }) => comment ?? []).join('\n') || null;
      const score = { name, value, reason, passed: passedOf(group, value), evidence: null, evaluator_version: null };
      return scoreRowOf(row, { ...score, status: 'scored', origin: 'trace' }, rules);
    });
  });
}

interface TraceCost {
  trace_id: string;
  root_span_id: string;
  cost_usd: number | null;
}

async function readCosts(call: Reading, services: Services, traceIds: string[]): Promise<Map<string, TraceCost>> {
  const reader = readerOf(call, services);
  const locations = traceIds.length > 0 ? await reader.locate(traceIds) : [];
  if (locations.length === 0) return new Map();
  await reader.settle();
  const traces = await reader.rows<TraceCost>(
    sql`SELECT trace_id, root_span_id, cost_usd FROM ${reader.from('traces', locatedTotals(locations))}`,
  );
  return new Map(traces.map((trace) => [trace.trace_id, trace]));
}

const scoreId = (score: ScoreRow): string => JSON.stringify([idOf(score), score.name]);
const scoreState = (score: ScoreRow): string =>
  JSON.stringify([scoreId(score), score.value, score.passed, score.detail]);

async function followResults(
  call: Reading,
  services: Services,
  experiment: ExperimentRow,
  results: Followed[],
): Promise<void> {
  const stored = await dbOf(services)
    .selectFrom('experiment_scores')
    .selectAll()
    .where('experiment_id', '=', experiment.id)
    .where('item_id', 'in', [...new Set(results.map((row) => row.item_id))])
    .where('origin', '!=', 'evaluator')
    .execute();
  const known = Map.groupBy(stored, idOf);
  const wanted = await wantedScores(call, services, experiment, results, known);
  const [storedStates, wantedIds] = [new Set(stored.map(scoreState)), new Set(wanted.map(scoreId))];
  const fresh = Map.groupBy(
    wanted.filter((score) => !storedStates.has(scoreState(score))),
    idOf,
  );
  const gone = Map.groupBy(
    stored.filter((score) => score.origin === 'trace' && !wantedIds.has(scoreId(score))),
    idOf,
  );
  const asked = results.filter((row) => row.follows_trace || gone.has(idOf(row))).map((row) => row.trace_id);
  const traces = await readCosts(call, services, asked);
  const changes = results.flatMap((row) => {
    const trace = traces.get(row.trace_id);
    const isWhole = trace && row.follows_trace && (!row.span_id || row.span_id === trace.root_span_id);
    const cost = (isWhole ? trace.cost_usd : null) ?? row.cost_usd;
    // A score that is gone with its trace has expired, and its copy stays.
    const deleted = (trace && gone.get(idOf(row))?.map(({ name }) => name)) || [];
    const added = fresh.get(idOf(row)) ?? [];
    return cost !== row.cost_usd || deleted.length + added.length > 0 ? { row, cost, deleted, added } : [];
  });
  if (changes.length === 0) return;
  await change(services, experiment, async (tx, current) => {
    for (const { row, cost, deleted, added } of changes) {
      const unchanged = await tx
        .updateTable('experiment_results')
        .set((eb) => ({ cost_usd: cost, revision: eb('revision', '+', 1) }))
        .where((eb) => eb.and({ ...keyOf(row), revision: row.revision }))
        .executeTakeFirstOrThrow();
      if (unchanged.numUpdatedRows === 0n) continue;
      if (cost !== null) current.cost_usd = addCost(current.cost_usd, cost - (row.cost_usd ?? 0));
      const scores = tx.deleteFrom('experiment_scores').where((eb) => eb.and(keyOf(row)));
      if (deleted.length > 0) await scores.where('name', 'in', deleted).execute();
      await upsertScores(tx, added);
    }
  });
}

/** Brings the finished results up to date with their traces. */
export async function followTraces(services: Services, experiment: ExperimentRow, signal: AbortSignal): Promise<void> {
  const call = { project: experiment.project, caller: { signal } };
  for (let after: Followed | undefined; ;) {
    const { item_id = '', repetition = 0 } = after ?? {};
    const results = (await dbOf(services)
      .selectFrom('experiment_results')
      .select(FOLLOWED)
      .where('experiment_id', '=', experiment.id)
      .where((eb) => eb(eb.refTuple('item_id', 'repetition'), '>', eb.tuple(item_id, repetition)))
      .where('state', 'not in', ['queued', 'scoring'])
      .where('trace_id', 'is not', null)
      .orderBy('item_id')
      .orderBy('repetition')
      .limit(ITEMS_PER_STEP)
      .execute()) as Followed[];
    if (results.length > 0) await followResults(call, services, experiment, results);
    if (results.length < ITEMS_PER_STEP) return;
    after = results.at(-1);
  }
}
