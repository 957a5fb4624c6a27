// Compares two versions by a confidence sequence: bounds on the difference of their means that hold at all looks at
// once, so acting on the first look that decides adds no error. It is the one-sided normal mixture boundary, with
// estimated variances. No I/O.
//
// Invariants:
// - A subject is one observation, its own mean, however many calls it makes. Calls of one user are not independent.
// - The chance of a false alarm is shared out over a guard's checks and steps.
import type { GuardCheck, GuardComparison } from './contract.ts';

/** The means of one version's subjects. */
export interface Sample {
  subjects: number;
  observations: number;
  mean: number;
  /** Over the subjects, not their number less one. */
  variance: number;
  min: number;
  max: number;
}

export const ALPHA = 0.05;
/** With fewer on either side, a mean is too far from normal. */
export const MIN_SUBJECTS = 20;
/** The mixture's scale, which makes the bounds tightest at a few hundred subjects. */
const TUNED_SUBJECTS = 25;
/** Sums of equal floats differ in their last digits. */
const ROUNDING = 1e-9;

export const NO_SAMPLE: Sample = { subjects: 0, observations: 0, mean: 0, variance: 0, min: 0, max: 0 };

/** How many standard errors the bounds lie from the estimate. It is 1.64 for a test that looks once. */
function boundary(subjects: number, alpha: number): number {
  const ratio = subjects / TUNED_SUBJECTS;
  return Math.sqrt(2 * (1 + 1 / ratio) * Math.log(1 + Math.sqrt(1 + ratio) / (2 * alpha)));
}

const armOf = ({ subjects, observations, mean }: Sample): GuardComparison['baseline'] => ({
  subjects,
  observations,
  mean: subjects > 0 ? mean : null,
});

export function compare(check: GuardCheck, baseline: Sample, candidate: Sample, alpha: number): GuardComparison {
  const { metric, tolerance } = check;
  const [stable, fresh] = [armOf(baseline), armOf(candidate)];
  if (Math.min(baseline.subjects, candidate.subjects) < MIN_SUBJECTS) {
    return {
      metric,
      baseline: stable,
      candidate: fresh,
      margin: null,
      worse_by: null,
      low: null,
      high: null,
      verdict: 'too_little_traffic',
    };
  }
  const isScore = metric.startsWith('score:');
  const isRelative = !isScore && metric !== 'error_rate';
  const margin = isRelative ? tolerance * baseline.mean : tolerance;
  const difference = candidate.mean - baseline.mean;
  const worse_by = isScore && !check.lower_is_better ? 0 - difference : difference;

  // A small side often shows none of the rare bad cases, and so too little spread. It is given at least that of both.
  const share = candidate.subjects / (baseline.subjects + candidate.subjects);
  const pooled = share * candidate.variance + (1 - share) * baseline.variance + share * (1 - share) * difference ** 2;
  const squaredError = ({ variance, subjects }: Sample, least = 0): number =>
    Math.max(variance, pooled, least) / (subjects - 1);
  // No errors so far do not show that there are none. To pass, a version is given the spread that it would have if
  // a few bad cases made it worse by just the margin.
  const range = Math.max(baseline.max, candidate.max) - Math.min(baseline.min, candidate.min);
  const unseen = margin * (isRelative ? baseline.mean : Math.max(1, range));

  const z = boundary(baseline.subjects * share, alpha);
  const low = worse_by - z * Math.sqrt(squaredError(baseline) + squaredError(candidate));
  const high = worse_by + z * Math.sqrt(squaredError(baseline) + squaredError(candidate, unseen));
  const noise = ROUNDING * Math.abs(baseline.mean);
  const verdict = low > margin + noise ? 'worse' : high < margin - noise ? 'no_worse' : 'inconclusive';
  return { metric, baseline: stable, candidate: fresh, margin, worse_by, low, high, verdict };
}
