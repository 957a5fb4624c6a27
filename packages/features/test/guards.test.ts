import { describe, expect, test } from 'vitest';
import { type Guard, type GuardComparison, GuardDraft } from '../src/guards/contract.ts';
import { decide } from '../src/guards/decide.ts';
import { ALPHA, compare, type Sample } from '../src/guards/sequential-test.ts';
import { callsUntil, EQUAL_VERSIONS, errors, outcomes, shareReached } from './guard-simulation.ts';

const RUNS = process.env.CI === 'true' ? 200 : 20;
/** A look every minute. */
const WEEK = 10_080;

const sample = (subjects: number, mean: number, variance: number): Sample => ({
  subjects,
  observations: subjects,
  mean,
  variance,
  min: mean,
  max: mean,
});
const verdictOf = (metric: string, tolerance: number, baseline: Sample, candidate: Sample, more = {}) =>
  compare({ metric, tolerance, ...more }, baseline, candidate, ALPHA).verdict;

describe('the sequential test', () => {
  test.each(Object.entries(EQUAL_VERSIONS))('rolls equal versions back at most 5% of the time: %s', (_, trafficOf) => {
    for (const share of [0.05, 0.5]) {
      expect(
        shareReached(outcomes(RUNS, (seed) => callsUntil('worse', trafficOf(share), 0, WEEK, seed))),
      ).toBeLessThanOrEqual(ALPHA);
    }
  });

  test('passes a version that is worse by just the tolerance at most 5% of the time', () => {
    for (const traffic of [errors(0.05, 0.02, 0.04), errors(0.5, 0, 0.02)]) {
      expect(
        shareReached(outcomes(RUNS, (seed) => callsUntil('no_worse', traffic, 0.02, WEEK, seed))),
      ).toBeLessThanOrEqual(ALPHA);
    }
  });

  test('catches errors that go from 2% to 10%, and passes an equal version', () => {
    const caught = outcomes(RUNS, (seed) => callsUntil('worse', errors(0.5, 0.02, 0.1), 0.02, WEEK, seed));
    expect(shareReached(caught)).toBe(1);
    expect(caught[RUNS / 2]).toBeLessThan(1000);
    expect(
      outcomes(RUNS, (seed) => callsUntil('no_worse', errors(0.5, 0.02), 0.02, WEEK, seed))[RUNS / 2],
    ).toBeLessThan(3000);
  });

  test('decides nothing on few subjects, and does not take a short run without errors for proof', () => {
    expect(verdictOf('error_rate', 0.02, sample(5000, 0, 0), sample(19, 1, 0))).toBe('too_little_traffic');
    expect(verdictOf('error_rate', 0.02, sample(50, 0, 0), sample(50, 0, 0))).toBe('inconclusive');
    expect(verdictOf('error_rate', 0.02, sample(2000, 0, 0), sample(2000, 0, 0))).toBe('no_worse');
  });

  test('knows which way is worse, and takes the tolerance of a cost as a share', () => {
    const [high, low] = [sample(500, 0.9, 0.01), sample(500, 0.6, 0.01)];
    expect(verdictOf('score:good', 0.1, high, low)).toBe('worse');
    expect(verdictOf('score:toxic', 0.1, high, low, { lower_is_better: true })).toBe('no_worse');
    expect(verdictOf('cost_usd', 0.2, sample(500, 0.002, 0), sample(500, 0.003, 0))).toBe('worse');
    expect(verdictOf('cost_usd', 0.8, sample(500, 0.002, 0), sample(500, 0.003, 0))).toBe('no_worse');
    expect(verdictOf('cost_usd', 0, sample(500, 0.3, 0), sample(500, 0.1 + 0.2, 0))).toBe('inconclusive');
  });
});

describe('a decision', () => {
  const guard = {
    ...GuardDraft.parse({ checks: [{ metric: 'error_rate', tolerance: 0.02 }], steps: [5, 25, 100] }),
    baseline: 1,
    candidate: 2,
    step_started_at: new Date(0).toISOString(),
  } as Guard;
  const arm = { subjects: 30, observations: 30, mean: 0 };
  const after = (minutes: number, weight: number, ...verdicts: string[]) => {
    const comparisons = verdicts.map((verdict) => ({ metric: 'error_rate', baseline: arm, candidate: arm, verdict }));
    const { state, weight: next } = decide(guard, weight, comparisons as GuardComparison[], minutes * 60_000);
    return [state, next];
  };

  test('rolls back at once on any check, and advances only on all of them once the step has lasted', () => {
    expect(after(0, 5, 'too_little_traffic', 'worse')).toEqual(['rolled_back', 0]);
    expect(after(99, 5, 'no_worse', 'too_little_traffic')).toEqual(['waiting', undefined]);
    expect(after(99, 5, 'no_worse', 'inconclusive')).toEqual(['watching', undefined]);
    expect(after(9, 5, 'no_worse')).toEqual(['watching', undefined]);
    expect(after(10, 10, 'no_worse')).toEqual(['waiting', 25]);
    expect(after(10, 25, 'no_worse')).toEqual(['passed', 100]);
  });
});
