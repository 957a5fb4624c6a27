import { durationMs } from '@spanhouse/model/api';
import { rounded } from '../core/watching.ts';
import type { Guard, GuardComparison } from './contract.ts';
import { MIN_SUBJECTS } from './sequential-test.ts';

export interface Decision extends Pick<Guard, 'state' | 'reason'> {
  /** The new version's next share, if the label is to move. */
  weight?: number;
}

const metricsOf = (comparisons: GuardComparison[]): string => comparisons.map(({ metric }) => metric).join(', ');

const figuresOf = ({ metric, baseline, candidate }: GuardComparison): string =>
  `${metric} is ${rounded(candidate.mean ?? 0)} against ${rounded(baseline.mean ?? 0)}, over ${candidate.subjects} and ${baseline.subjects} subjects`;

/** A reason holds figures only when the label moves, so that the label is not rewritten at every look. */
export function decide(guard: Guard, weight: number, comparisons: GuardComparison[], now: number): Decision {
  const having = (verdict: GuardComparison['verdict']): GuardComparison[] =>
    comparisons.filter((one) => one.verdict === verdict);
  const versus = (how: string): string => `Version ${guard.candidate} is ${how} than version ${guard.baseline}`;
  const [worse, few, open] = [having('worse'), having('too_little_traffic'), having('inconclusive')];
  if (worse.length > 0) {
    return { state: 'rolled_back', weight: 0, reason: `${versus('worse')}: ${worse.map(figuresOf).join('; ')}.` };
  }
  if (few.length > 0) {
    return {
      state: 'waiting',
      reason: `There is too little traffic: each version needs ${MIN_SUBJECTS} subjects with ${metricsOf(few)}.`,
    };
  }
  if (open.length > 0)
    return { state: 'watching', reason: `More traffic is needed to tell whether ${metricsOf(open)} got worse.` };
  const next = guard.steps.find((step) => step > weight);
  if (next === undefined) return { state: 'watching', reason: `${versus('no worse')}, and there is no further step.` };
  if (now < Date.parse(guard.step_started_at) + durationMs(guard.step_duration)) {
    return { state: 'watching', reason: `${versus('no worse')} so far. A step lasts at least ${guard.step_duration}.` };
  }
  const reason = `${versus('no worse')}: ${comparisons.map(figuresOf).join('; ')}.`;
  return { state: next === 100 ? 'passed' : 'waiting', weight: next, reason };
}
