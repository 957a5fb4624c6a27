// What becomes of one result, and how that is recorded: first in ClickHouse, where writing again is harmless, and
// then in one transaction. Values stay as they were made until here, where the project's rules for content apply.
import type { Json, Score } from '@spanhouse/model';
import { nowNanos } from '@spanhouse/model/api';
import { storableText } from '@spanhouse/state';
import { type CopyRules, recordCopies, recordDerivedTraces } from '../copies/index.ts';
import type { Services } from '../core/services.ts';
import type { Evaluation } from '../evaluators/contract.ts';
import { type CalledTool, storeEvaluations } from '../evaluators/index.ts';
import { type OwnSpan, storeSpans } from '../runs/index.ts';
import type { ResultScore } from './contract.ts';
import { COPY_KIND, type Db, type Item, idOf, keyOf, type ResultKey, type ResultRow, type ScoreRow } from './tables.ts';

/** The `source` of the scores that came with a submitted result. */
export const SUBMITTED_SOURCE = 'experiment';
const MAX_TEXT_CHARACTERS = 4000;
const ROWS_PER_STATEMENT = 500;

/** What a prompt task's trace would tell an evaluator. */
export interface ModelFacts {
  tokens: number | null;
  toolCalls: CalledTool[];
}

export interface Outcome {
  /** As it should be stored, but for its JSON columns. `revision` is that which the work began with. */
  row: ResultRow;
  item: Item;
  output: Json;
  facts: ModelFacts | null;
  spans: OwnSpan[];
  /** Only those that are new. */
  evaluations: Evaluation[];
  submitted: ResultScore[];
  /** What the work cost, and whether some of it has no known price. */
  spent: number | null;
  unpriced?: string;
}

export const outcomeOf = (row: ResultRow): Outcome => ({
  row: { ...row },
  item: JSON.parse(row.item),
  output: JSON.parse(row.output),
  facts: row.facts === null ? null : JSON.parse(row.facts),
  spans: [],
  evaluations: [],
  submitted: [],
  spent: null,
});

export const addCost = (a: number | null, b: number | null): number | null => (b === null ? a : (a ?? 0) + b);

export function fail(outcome: Outcome, error: string): void {
  outcome.output = null;
  Object.assign(outcome.row, { state: 'failed', error });
}

export const itemText = ({ input, expected, metadata }: Item, { storeContent, scrub }: CopyRules): string =>
  JSON.stringify(storeContent ? scrub({ input, expected, metadata }) : { input: null, expected: null, metadata: null });

export function storedRow({ row, output, facts }: Outcome, { storeContent, scrub }: CopyRules): ResultRow {
  const text = JSON.stringify(storeContent ? scrub(output) : null);
  const toolCalls = facts?.toolCalls.map(({ name, arguments: given = null }) =>
    storeContent ? { name, arguments: scrub(given) } : { name },
  );
  return {
    ...row,
    error: row.error && storableText(scrub(row.error).slice(0, MAX_TEXT_CHARACTERS).toWellFormed()),
    facts: facts && JSON.stringify({ ...facts, toolCalls }),
    output: text,
    bytes: text.length + row.item.length,
  };
}

export function scoreRowOf(key: ResultKey, score: ResultScore, { storeContent, scrub }: CopyRules): ScoreRow {
  const { name, status, value, passed, origin, evaluator_version } = score;
  // The reason for a value often quotes the output. That of a skip or an error says what to mend.
  const reason = storeContent || status !== 'scored' ? score.reason : null;
  const evidence = storeContent ? score.evidence : null;
  return {
    ...keyOf(key),
    name,
    status,
    value,
    passed: passed === null ? null : Number(passed),
    origin,
    evaluator_version,
    detail: JSON.stringify(scrub({ reason, evidence })),
  };
}

export async function upsertScores(tx: Db, rows: ScoreRow[]): Promise<void> {
  for (let at = 0; at < rows.length; at += ROWS_PER_STATEMENT) {
    await tx
      .insertInto('experiment_scores')
      .values(rows.slice(at, at + ROWS_PER_STATEMENT))
      .onConflict((known) =>
        known.columns(['experiment_id', 'item_id', 'repetition', 'name']).doUpdateSet(({ ref }) => ({
          status: ref('excluded.status'),
          value: ref('excluded.value'),
          passed: ref('excluded.passed'),
          origin: ref('excluded.origin'),
          evaluator_version: ref('excluded.evaluator_version'),
          detail: ref('excluded.detail'),
        })),
      )
      .execute();
  }
}

/** Records the scores of outcomes whose rows are written, and what their erasure depends on. */
export async function saveScores(tx: Db, project: string, outcomes: Outcome[], rules: CopyRules): Promise<void> {
  const scores = outcomes.flatMap(({ row, evaluations, submitted }) => {
    const own = evaluations.map(
      (one): ResultScore => ({ ...one, origin: 'evaluator', evaluator_version: one.version }),
    );
    return [...own, ...submitted].map((score) => scoreRowOf(row, score, rules));
  });
  await upsertScores(tx, scores);
  const copies = outcomes.flatMap(({ row }) => (row.trace_id ? { traceId: row.trace_id, key: idOf(row) } : []));
  await recordCopies(tx, project, COPY_KIND, copies);
  const made = outcomes.flatMap(({ row: { source_trace_id: source }, spans: [span] }) =>
    source && span ? { traceId: span.traceId, source } : [],
  );
  await recordDerivedTraces(tx, project, made);
}

function submittedScores({ row, submitted }: Outcome): Score[] {
  return submitted
    .filter(({ status }) => status === 'scored')
    .map(({ name, value, passed, reason }) => ({
      traceId: row.trace_id,
      spanId: null,
      sessionId: null,
      name,
      dataType: 'numeric',
      value,
      label: passed === null ? null : passed ? 'pass' : 'fail',
      source: SUBMITTED_SOURCE,
      evaluator: null,
      evaluatorVersion: null,
      comment: reason,
      evidence: null,
      metadata: null,
      createdAtUnixNano: nowNanos(),
    }));
}

/** Stores the spans, and the scores as ordinary scores on the results' traces. */
export async function publish(services: Services, project: string, outcomes: Outcome[]): Promise<void> {
  const spans = outcomes.flatMap((outcome) => outcome.spans);
  const traced = outcomes.filter(({ row }) => row.trace_id !== null);
  const submitted = traced.flatMap(submittedScores);
  const evaluated = traced.flatMap(({ row: { trace_id }, evaluations }) =>
    evaluations.map((evaluation) => ({ target: { trace_id }, evaluation })),
  );
  await Promise.all([
    spans.length > 0 && storeSpans(services, project, spans),
    submitted.length > 0 && services.ingestor.ingestScores(project, submitted),
    storeEvaluations(services, project, evaluated),
  ]);
}
