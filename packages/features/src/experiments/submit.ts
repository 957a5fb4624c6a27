import { isOwnTrace, RequestError } from '@spanhouse/model';
import { type CopyRules, copyRulesOf } from '../copies/index.ts';
import type { Services } from '../core/services.ts';
import { contentHashOf, findDataset, findItem } from '../datasets/index.ts';
import type { Evaluator } from '../evaluators/contract.ts';
import { loadEvaluators } from '../evaluators/index.ts';
import { newSpanId, newTraceId } from '../runs/index.ts';
import { type ExperimentResult, MAX_RESULTS, type NewResult, type ResultScore } from './contract.ts';
import { addResults, datasetOf, newResult, type Source, sourceOf } from './feed.ts';
import { change, dbOf, followSoon, requireRow, runSoon, start } from './lifecycle.ts';
import { addCost, fail, itemText, type Outcome, outcomeOf, publish, saveScores, storedRow } from './outcome.ts';
import { loadResults, toResult } from './results.ts';
import { runEvaluators, waitsForTrace } from './scoring.ts';
import { type Db, type ExperimentRow, evaluatorsOf, type Item, keyOf, settingsOf } from './tables.ts';
import { faultOfValue, rootSpanOf, SPANS_WAIT_MS } from './tasks.ts';

/** A link may be sent when its task begins. */
const LINK_WAIT_MS = 10 * 60_000;

export interface Submitter {
  project: string;
  signal: AbortSignal;
}

const refuse = (message: string): RequestError => new RequestError('bad_request', message);

function check(services: Services, experiment: ExperimentRow, sent: NewResult): void {
  const { task, repetitions } = settingsOf(experiment);
  if (task.kind !== 'external') throw new RequestError('conflict', 'only an external experiment takes results');
  if (sent.repetition > repetitions) throw refuse(`repetition: the experiment has only ${repetitions}`);
  for (const field of ['output', 'input', 'expected', 'metadata'] as const) {
    const fault = faultOfValue(sent[field] ?? null, services);
    if (fault) throw new RequestError('too_large', `${field}: ${fault}`);
  }
  const names = evaluatorsOf(experiment).map(({ name }) => name);
  for (const { name } of sent.scores) {
    if (names.includes(name))
      throw refuse(`scores: the name ${JSON.stringify(name)} is taken by another score or an evaluator`);
    names.push(name);
  }
}

async function findSource(
  services: Services,
  experiment: ExperimentRow,
  id: string,
  sent: NewResult,
  rules: CopyRules,
): Promise<[Source, Item]> {
  const { task } = settingsOf(experiment);
  const dataset = datasetOf(experiment);
  const isWhole = dataset && !(task.kind === 'external' && task.partial);
  let found = dataset && (await findItem(services, dataset, id));
  if (isWhole && (!found || found.archived)) {
    throw new RequestError('not_found', `version ${dataset.version} of the dataset has no item ${JSON.stringify(id)}`);
  }
  const latest = dataset && !found && (await findDataset(services, experiment.project, dataset));
  if (latest) found = await findItem(services, latest, id);
  if (found) return [sourceOf(found), { input: found.input, expected: found.expected, metadata: found.metadata }];
  const { input = null, expected = null, metadata = null } = sent;
  const item = { input, expected, metadata };
  const content_hash = contentHashOf(input, expected);
  return [{ id, position: Date.now(), content_hash, source_trace_id: null, text: itemText(item, rules) }, item];
}

const toScore = ({ name, value = null, passed, reason, error }: NewResult['scores'][number]): ResultScore => ({
  name,
  status: error ? 'error' : value === null ? 'skipped' : 'scored',
  value: value === null ? null : Number(value),
  passed: value === null ? null : (passed ?? (typeof value === 'boolean' ? value : null)),
  reason: error ?? reason ?? null,
  evidence: null,
  origin: 'submitted',
  evaluator_version: null,
});

function fillIn(experiment: ExperimentRow, outcome: Outcome, sent: NewResult): void {
  const { row } = outcome;
  const { start_time: start, end_time: end, trace_id, span_id = null, cost_usd = null } = sent;
  const isLink = sent.output === undefined && !sent.error;
  row.state = 'scoring';
  row.duration_ms = sent.duration_ms ?? (start && end ? Number(end - start) / 1e6 : null);
  row.cost_usd = cost_usd;
  outcome.output = sent.output ?? null;
  if (sent.error) fail(outcome, sent.error);
  else outcome.submitted = sent.scores.map(toScore);
  if (trace_id) {
    const wait_until = Date.now() + (isLink ? LINK_WAIT_MS : SPANS_WAIT_MS);
    Object.assign(row, {
      trace_id,
      span_id,
      wait_until,
      is_link: Number(isLink),
      follows_trace: Number(cost_usd === null),
    });
    return;
  }
  if (sent.make_trace === false) return;
  // Scores and reviews need a trace to be on.
  Object.assign(row, { trace_id: newTraceId(), span_id: newSpanId() });
  outcome.spans.push(rootSpanOf(experiment, outcome, Date.now() - (row.duration_ms ?? 0)));
}

const isFree = ({ kind }: Evaluator): boolean => kind !== 'judge' && kind !== 'endpoint';

async function record(tx: Db, experiment: ExperimentRow, outcome: Outcome, rules: CopyRules): Promise<void> {
  if (experiment.status === 'cancelled') throw new RequestError('conflict', 'a cancelled experiment takes no results');
  const row = storedRow(outcome, rules);
  const replaced = await tx
    .deleteFrom('experiment_results')
    .where((eb) => eb.and(keyOf(row)))
    .returning(['revision', 'position', 'cost_usd'])
    .executeTakeFirst();
  if (replaced) experiment.result_count--;
  else if (experiment.result_count >= MAX_RESULTS) throw refuse(`an experiment holds at most ${MAX_RESULTS} results`);
  await addResults(tx, experiment, [
    { ...row, ...(replaced && { revision: replaced.revision + 1, position: replaced.position }) },
  ]);
  await saveScores(tx, experiment.project, [outcome], rules);
  // The same result is often sent twice, and was paid for once.
  experiment.cost_usd = addCost(
    addCost(experiment.cost_usd, replaced?.cost_usd ? -replaced.cost_usd : null),
    row.cost_usd,
  );
  experiment.active_at = Date.now();
  if (!replaced && experiment.feed_after === null) {
    experiment.is_open = Number(experiment.planned === 0 || experiment.result_count < experiment.planned);
  }
  if (experiment.status === 'done' && (experiment.is_open || row.state === 'scoring')) await start(tx, experiment);
  else if (row.state === 'scoring') await runSoon(tx, experiment);
  if (row.trace_id && !isOwnTrace(row.trace_id)) await followSoon(tx, experiment);
}

/** Evaluators that cost nothing run at once, on the output as it was sent. A worker runs the others. */
export async function submitResult(
  services: Services,
  { project, signal }: Submitter,
  id: string,
  itemId: string,
  sent: NewResult,
): Promise<ExperimentResult> {
  const experiment = await requireRow(services, project, id);
  check(services, experiment, sent);
  const rules = await copyRulesOf(services, project);
  const [source, item] = await findSource(services, experiment, itemId, sent, rules);
  const outcome = { ...outcomeOf(newResult(experiment, source, sent.repetition)), item };
  const { row } = outcome;
  fillIn(experiment, outcome, sent);
  if (row.state === 'scoring' && !row.is_link) {
    const evaluators = await loadEvaluators(services, project, evaluatorsOf(experiment));
    const now = evaluators.filter((evaluator) => isFree(evaluator) && !waitsForTrace(outcome, evaluator));
    await runEvaluators({ services, project, signal, onWait: () => {} }, outcome, now);
    if (now.length === evaluators.length) row.state = 'done';
  }
  await publish(services, project, [outcome]);
  await change(services, experiment, (tx, current) => {
    if (row.state === 'done' && current.evaluators !== experiment.evaluators) row.state = 'scoring';
    return record(tx, current, outcome, rules);
  });
  const [stored = { row: storedRow(outcome, rules), scores: [] }] = await loadResults(dbOf(services), [row]);
  return toResult(stored);
}
