import { RequestError } from '@spanhouse/model';
import type { CopyRules } from '../copies/index.ts';
import type { Services } from '../core/services.ts';
import type { Evaluation, Evaluator } from '../evaluators/contract.ts';
import { evaluate, needsTrace, readTestCase, Skip, type TestCase, type TraceFacts } from '../evaluators/index.ts';
import { addCost, fail, itemText, type Outcome } from './outcome.ts';
import type { ScoreRow } from './tables.ts';
import { type Attempt, faultOfValue } from './tasks.ts';
import type { Arrival } from './traces.ts';

export interface Scoring extends Attempt {
  services: Services;
  project: string;
}

export const missingOf = (evaluators: Evaluator[], scores: ScoreRow[]): Evaluator[] =>
  evaluators.filter(
    ({ name, version }) => !scores.some((score) => score.name === name && score.evaluator_version === version),
  );

/** A prompt task is one call, which tells all that its trace would. */
export const waitsForTrace = ({ facts }: Outcome, evaluator: Evaluator): boolean => !facts && needsTrace(evaluator);

function ownFacts({ row, facts }: Outcome): TraceFacts | undefined {
  if (!facts) return undefined;
  const { duration_ms, cost_usd } = row;
  return {
    figures: { duration_ms, cost_usd, tokens: facts.tokens, llm_calls: 1, errors: 0, depth: 1 },
    steps: async () => ({ toolCalls: facts.toolCalls, documents: [] }),
  };
}

/** Adds to the outcome as it goes, so that an abort loses nothing that was paid for. */
export async function runEvaluators(
  { services, ...options }: Scoring,
  outcome: Outcome,
  evaluators: Evaluator[],
  trace = ownFacts(outcome),
): Promise<void> {
  const { row, item, output } = outcome;
  const traceIds = [row.trace_id, row.source_trace_id].filter((id) => id !== null);
  for (const evaluator of evaluators) {
    const evaluation: Evaluation = await evaluate(services, evaluator, { ...item, output, trace, traceIds }, options);
    outcome.evaluations.push(evaluation);
    if (evaluation.cost_usd === null) outcome.unpriced = `the judge ${evaluator.name}`;
    else if (evaluation.cost_usd > 0) outcome.spent = addCost(outcome.spent, evaluation.cost_usd);
  }
}

/** What the result's trace holds, or why that cannot be read. */
export async function readTrace({ services, project, signal }: Scoring, { row }: Outcome): Promise<TestCase | string> {
  try {
    return await readTestCase({ project, caller: { signal } }, services, row);
  } catch (error) {
    if (error instanceof Skip || (error instanceof RequestError && error.code === 'not_found')) return error.message;
    throw error;
  }
}

/** Fills in a result that was only a link to a trace. */
export function resolveLink(
  services: Services,
  outcome: Outcome,
  recorded: TestCase | string,
  arrival: Arrival | undefined,
  rules: CopyRules,
): void {
  const { row, item } = outcome;
  if (typeof recorded === 'string') {
    fail(outcome, `its output could not be read: ${recorded}`);
    return;
  }
  const { input = null, output = null, trace } = recorded;
  row.is_link = 0;
  row.duration_ms ??= trace?.figures.duration_ms ?? null;
  if (row.cost_usd === null) row.cost_usd = outcome.spent = trace?.figures.cost_usd ?? null;
  if (item.input === null && !faultOfValue(input, services)) {
    item.input = input;
    row.item = itemText(item, rules);
  }
  const fault = faultOfValue(output, services);
  if (arrival?.error) fail(outcome, arrival.error);
  else if (fault) fail(outcome, `the output ${fault}`);
  else outcome.output = output;
}
