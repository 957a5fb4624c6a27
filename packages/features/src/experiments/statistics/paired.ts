// Paired tests of b against a.
//
// Invariants:
// - A pair is one item. Repetitions are averaged before they get here, since they are not independent evidence.
// - Among the measures of one call, equal systems get any verdict but inconclusive at most 5% of the time.
import type { Difference } from '../contract.ts';
import { coinTails, tCritical, tTails } from './distributions.ts';

export interface Measure {
  name: string;
  pairs: readonly (readonly [a: number, b: number])[];
  isLowerBetter?: boolean;
}

const ALPHA = 0.05;
/** The two-sided tails whose critical value gives a power of 80%. */
const POWER_TAILS = 0.4;
/** At this many degrees, t is the normal distribution to five digits. */
const NORMAL = 1e6;

interface Test {
  p: number;
  interval: [low: number, high: number] | null;
  /** At the level `alpha`. */
  detectable(alpha: number): number | null;
}

export const mean = (values: readonly number[]): number =>
  values.reduce((sum, value) => sum + value, 0) / values.length;

function deviation(values: readonly number[]): number {
  const centre = mean(values);
  return Math.sqrt(values.reduce((sum, value) => sum + (value - centre) ** 2, 0) / (values.length - 1));
}

/** Averaging in another order leaves a trace of rounding, which is no change. */
export const changeOf = (a: number, b: number): number =>
  Math.abs(b - a) <= 1e-12 * Math.max(Math.abs(a), Math.abs(b)) ? 0 : b - a;

/** The exact test, with Bonett and Price's interval, which stays honest when few items differ. */
function mcNemar(n: number, up: number, down: number): Test {
  const [rose, fell] = [(up + 1) / (n + 2), (down + 1) / (n + 2)];
  const margin = 1.959963984540054 * Math.sqrt((rose + fell - (rose - fell) ** 2) / (n + 2));
  return {
    p: coinTails(up, down),
    interval: n === 0 ? null : [Math.max(rose - fell - margin, -1), Math.min(rose - fell + margin, 1)],
    detectable(alpha) {
      // With `noise` items flipping both ways, k more that flip one way show when k - 1 = z * sqrt(noise + k).
      const z = tCritical(alpha, NORMAL) + tCritical(POWER_TAILS, NORMAL);
      const noise = 2 * Math.min(up, down);
      const k = 1 + (z * z) / 2 + z * Math.sqrt((z * z) / 4 + noise + 1);
      return k <= n ? k / n : null;
    },
  };
}

function pairedT(changes: number[], baseline: number[]): Test {
  const n = changes.length;
  if (n < 2) return { p: 1, interval: null, detectable: () => null };
  const delta = mean(changes);
  const error = deviation(changes) / Math.sqrt(n);
  const margin = tCritical(ALPHA, n - 1) * error;
  // Scores come in steps, so a few items often move alike and t is then huge. Chance does that this often.
  const allOneWay = coinTails(changes.filter(Boolean).length, 0);
  const p = error === 0 ? 0 : tTails(delta / error, n - 1);
  const isDegenerate = allOneWay > ALPHA || error <= 1e-9 * Math.abs(delta);
  return {
    p: isDegenerate ? Math.max(p, allOneWay) : p,
    interval: [delta - margin, delta + margin],
    detectable(alpha) {
      // When nothing changed, how the items differ from each other is the only guide to how a change would vary.
      const noise = error || deviation(baseline) / Math.sqrt(n);
      if (noise === 0 || coinTails(n, 0) > alpha) return null;
      return (tCritical(alpha, n - 1) + tCritical(POWER_TAILS, n - 1)) * noise;
    },
  };
}

export function holm(pValues: readonly number[]): number[] {
  const corrected: number[] = [];
  let highest = 0;
  for (const [rank, [index, p]] of [...pValues.entries()].sort((x, y) => x[1] - y[1]).entries()) {
    highest = Math.max(highest, Math.min(p * (pValues.length - rank), 1));
    corrected[index] = highest;
  }
  return corrected;
}

function test({ pairs }: Measure): Test & { kind: Difference['test']; changes: number[]; up: number; down: number } {
  const changes = pairs.map(([a, b]) => changeOf(a, b));
  const up = changes.filter((change) => change > 0).length;
  const down = changes.filter((change) => change < 0).length;
  const isPassOrFail = pairs.every((pair) => pair.every((value) => value === 0 || value === 1));
  if (isPassOrFail) return { kind: 'mcnemar', changes, up, down, ...mcNemar(pairs.length, up, down) };
  const baseline = pairs.map(([a]) => a);
  return { kind: 'paired_t', changes, up, down, ...pairedT(changes, baseline) };
}

/** The measures are one family: each p-value is corrected for how many of them have pairs. */
export function compareMeasures(measures: readonly Measure[]): Difference[] {
  const tests = measures.map(test);
  const family = tests.filter(({ changes }) => changes.length > 0);
  const corrected = holm(family.map(({ p }) => p));
  return measures.map(({ name, pairs, isLowerBetter = false }, index) => {
    const own = tests[index] as (typeof tests)[number];
    const p = corrected[family.indexOf(own)] ?? 1;
    const meanOf = (values: number[]): number | null => (values.length > 0 ? mean(values) : null);
    const delta = meanOf(own.changes);
    const isShown = p <= ALPHA && delta !== null;
    return {
      name,
      pairs: pairs.length,
      mean_a: meanOf(pairs.map(([a]) => a)),
      mean_b: meanOf(pairs.map(([, b]) => b)),
      delta,
      low: own.interval?.[0] ?? null,
      high: own.interval?.[1] ?? null,
      test: own.kind,
      p_value: p,
      uncorrected_p_value: own.p,
      improved: isLowerBetter ? own.down : own.up,
      regressed: isLowerBetter ? own.up : own.down,
      verdict: !isShown ? 'inconclusive' : delta < 0 === isLowerBetter ? 'better' : 'worse',
      detectable: isShown ? null : own.detectable(ALPHA / Math.max(family.length, 1)),
    };
  });
}
