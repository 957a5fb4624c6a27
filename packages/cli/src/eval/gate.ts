// Rates are out of all results, so that neither a crash nor a skip can raise one.
import type { Comparison, Difference, Experiment } from '@spanhouse/features/experiments/contract';
import type { EvalFile } from './file.ts';

export interface Check {
  name: string;
  passed: boolean;
  detail: string;
}

export type Gate = Pick<EvalFile, 'thresholds' | 'max_errors'>;

export const percent = (share: number): string => `${Number((100 * share).toFixed(1))}%`;
export const figure = (value: number | null): string => (value === null ? '-' : String(Number(value.toPrecision(3))));
export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;

/** A sum of values that should reach a threshold exactly may fall short by rounding. */
const ROUNDING = 1e-9;

function* thresholdChecks({ scores, total }: Experiment, { thresholds }: Gate): Generator<Check> {
  for (const [name, { pass_rate, mean }] of Object.entries(thresholds)) {
    const score = scores.find((one) => one.name === name);
    if (!score || score.scored === 0) {
      yield { name, passed: false, detail: 'no result has this score' };
      continue;
    }
    const others = `${counted(score.errors, 'error')}${score.skipped > 0 ? `, ${score.skipped} skipped` : ''}`;
    if (pass_rate !== undefined && score.passed === null) {
      yield { name, passed: false, detail: 'this score neither passes nor fails, so give its threshold as {mean: …}' };
    } else if (pass_rate !== undefined) {
      const rate = (score.passed as number) / total;
      const detail = `${score.passed} of ${total}, ${others}: ${percent(rate)} passed, and ${percent(pass_rate)} must`;
      yield { name, passed: rate >= pass_rate - ROUNDING, detail };
    }
    if (mean !== undefined) {
      const overall = Math.min(score.mean as number, ((score.mean as number) * score.scored) / total);
      const detail = `${figure(overall)} over ${counted(total, 'result')}, ${others}; it must reach ${mean}`;
      yield { name: `${name} (mean)`, passed: overall >= mean - ROUNDING, detail };
    }
  }
}

function errorCheck({ failed, scores, total }: Experiment, { max_errors: bound }: Gate): Check {
  const ofEvaluators = scores.reduce((sum, { errors }) => sum + errors - failed, 0);
  const allowed = typeof bound === 'number' ? bound : (Number.parseFloat(bound) * total) / 100;
  return {
    name: 'errors',
    passed: failed + ofEvaluators <= allowed,
    detail: `${counted(failed, 'failed task')} and ${counted(ofEvaluators, 'failed evaluation')}; ${bound} allowed`,
  };
}

export function describeDifference({ delta, low, high, p_value, verdict, detectable, pairs }: Difference): string {
  if (delta === null) return 'no item has it on both sides';
  const interval = low === null ? '' : ` (${figure(low)} to ${figure(high)})`;
  const reach = detectable === null ? 'are too few to show a change' : `could show a change of ${figure(detectable)}`;
  const hint = verdict === 'inconclusive' ? `; ${counted(pairs, 'item')} ${reach}` : '';
  return `${verdict}: ${delta > 0 ? '+' : ''}${figure(delta)}${interval}, p = ${figure(p_value)}${hint}`;
}

function* baselineChecks({ a, items, scores, errors }: Comparison): Generator<Check> {
  if (items.paired === 0) {
    yield { name: 'baseline', passed: false, detail: 'no item has the same id and content in both experiments' };
    return;
  }
  for (const difference of [...scores, errors]) {
    // A score that the baseline has must not pass by going missing.
    const isLost =
      difference.pairs === 0 && a.scores.some(({ name, scored }) => name === difference.name && scored > 0);
    const passed = difference.verdict !== 'worse' && !isLost;
    yield { name: `${difference.name} against the baseline`, passed, detail: describeDifference(difference) };
  }
}

export function checksOf(experiment: Experiment, gate: Gate, comparison: Comparison | null): Check[] {
  const { status, status_reason, total } = experiment;
  const isWhole = status === 'done' && total > 0;
  const detail = total === 0 ? 'it has no results' : `it is ${status}. ${status_reason ?? ''}`.trim();
  return [
    ...(isWhole ? [] : [{ name: 'experiment', passed: false, detail }]),
    ...thresholdChecks(experiment, gate),
    errorCheck(experiment, gate),
    ...(comparison ? baselineChecks(comparison) : []),
  ];
}
