import { describe, expect, test } from 'vitest';
import { Random } from '../../demo/src/random.ts';
import { coinTails, tCritical, tTails } from '../src/experiments/statistics/distributions.ts';
import { compareMeasures, holm } from '../src/experiments/statistics/paired.ts';

const times = (n, make) => Array.from({ length: n }, (_, index) => make(index));
const one = (pairs, isLowerBetter = false) => compareMeasures([{ name: 's', pairs, isLowerBetter }])[0];
const flips = (n, up, down) => times(n, (i) => (i < up ? [0, 1] : i < up + down ? [1, 0] : [1, 1]));

describe('against SciPy 1.17', () => {
  test.each([
    [0.01, 5, 0.9924080180425819],
    [1, 1, 0.5],
    [2.5, 9, 0.033861827682985735],
    [40, 3, 3.4380680789158506e-5],
    [1.96, 99999, 0.049998563222030994],
    [8, 500, 8.729662793880161e-15],
  ])('2 * t.sf(%d, %d)', (t, degrees, p) => expect(tTails(t, degrees) / p).toBeCloseTo(1, 7));

  test.each([
    [0.05, 1, 12.706204736174705],
    [0.05, 29, 2.045229642132704],
    [0.0025, 7, 4.594638202685208],
    [0.4, 1000, 0.8419808221624284],
  ])('t.isf(%d / 2, %d)', (tails, degrees, t) => expect(tCritical(tails, degrees)).toBeCloseTo(t, 8));

  test.each([
    [5, 0, 0.0625],
    [6, 0, 0.03125],
    [12, 3, 0.03515625],
    [1, 9, 0.021484375],
    [7, 7, 1],
    [8, 7, 1],
    [120, 80, 0.005685155996750306],
    [50400, 49600, 0.01151492549022902],
  ])('binomtest of %d against %d', (up, down, p) => expect(coinTails(up, down) / p).toBeCloseTo(1, 7));

  test('ttest_rel and its interval', () => {
    const a = [0.62, 0.71, 0.55, 0.9, 0.48, 0.77, 0.66, 0.81, 0.59, 0.73, 0.4, 0.85];
    const b = [0.7, 0.69, 0.68, 0.95, 0.6, 0.75, 0.8, 0.86, 0.58, 0.84, 0.52, 0.83];
    expect(one(a.map((value, i) => [value, b[i]]))).toMatchObject({
      test: 'paired_t',
      p_value: expect.closeTo(0.007468941956679209, 10),
      low: expect.closeTo(0.019883829055340224, 10),
      high: expect.closeTo(0.10178283761132641, 10),
      improved: 8,
      regressed: 4,
      verdict: 'better',
    });
  });
});

test('pass or fail takes the exact McNemar test', () => {
  expect(one(flips(100, 3, 12))).toMatchObject({
    test: 'mcnemar',
    delta: -0.09,
    p_value: expect.closeTo(0.03515625, 10),
    verdict: 'worse',
    detectable: null,
  });
  expect(one(flips(100, 3, 12), true)).toMatchObject({ verdict: 'better', improved: 12 });
});

test("Holm's correction steps down, and a score without pairs does not count", () => {
  expect(holm([0.04, 0.01, 0.03, 0.5])).toEqual([0.09, 0.04, 0.09, 0.5]);
  const shown = { name: 'a', pairs: flips(100, 12, 3) };
  expect(compareMeasures([shown, { name: 'b', pairs: [] }])[0].verdict).toBe('better');
  expect(compareMeasures([shown, { name: 'b', pairs: flips(100, 1, 1) }])[0].verdict).toBe('inconclusive');
});

test('too little evidence is inconclusive, and never NaN', () => {
  for (const pairs of [[], [[0.2, 0.9]], times(5, () => [0.5, 0.75]), times(50, () => [0.5, 0.5]), flips(5, 5, 0)]) {
    const difference = one(pairs);
    expect(difference.verdict).toBe('inconclusive');
    expect(Object.values(difference).filter(Number.isNaN)).toEqual([]);
  }
  expect(one(times(6, () => [0.5, 0.75]))).toMatchObject({ verdict: 'better', p_value: expect.closeTo(1 / 32, 10) });
  expect(one(times(50, () => [0.1 + 0.2, 0.3]))).toMatchObject({ verdict: 'inconclusive', regressed: 0 });
});

describe('by seeded simulation', () => {
  const RUNS = 2000;
  const shareOf = (happens) => times(RUNS, happens).filter(Boolean).length / RUNS;
  /** Two standard errors of a share near 5%. */
  const SLACK = 2 * Math.sqrt((0.05 * 0.95) / RUNS);
  const normal = (random) => Math.sqrt(-2 * Math.log(1 - random.float())) * Math.cos(2 * Math.PI * random.float());
  // Each takes how easy the item is, which both sides share.
  const SCORES = {
    'pass or fail': (random, ease) => Number(random.float() < ease),
    'three labels': (random, ease) => (Number(random.float() < ease) + Number(random.float() < ease)) / 2,
    'a long tail': (random, ease) => ease * Math.exp(1.5 * normal(random)),
  };

  test.each(Object.keys(SCORES).flatMap((kind) => [4, 10, 60].map((n) => [kind, n])))(
    'equal systems differ at most 5%% of the time: three scores of %s on %d items',
    (kind, n) => {
      const random = new Random(n);
      const pair = (ease) => [SCORES[kind](random, ease), SCORES[kind](random, ease)];
      const measure = () => ({ name: 's', pairs: times(n, () => pair(random.float())) });
      const wrong = shareOf(() => compareMeasures(times(3, measure)).some(({ verdict }) => verdict !== 'inconclusive'));
      expect(wrong).toBeLessThanOrEqual(0.05);
    },
  );

  test('the intervals hold the true difference 95% of the time', () => {
    const random = new Random(1);
    const holds = (truth, pair) => () => {
      const { low, high } = one(times(40, pair));
      return low <= truth && truth <= high;
    };
    const passes = (chance) => Number(random.float() < chance);
    expect(shareOf(holds(0.1, () => [passes(0.8), passes(0.9)]))).toBeGreaterThan(0.95 - SLACK);
    expect(shareOf(holds(0.3, () => [normal(random), normal(random) + 0.3]))).toBeGreaterThan(0.95 - SLACK);
  });

  test('a change of the size that is called detectable shows about four times in five', () => {
    const random = new Random(2);
    const step = one(flips(200, 10, 10)).detectable;
    const flip = (draw) => (draw < 0.05 + step ? [0, 1] : draw < 0.1 + step ? [1, 0] : [1, 1]);
    expect(shareOf(() => one(times(200, () => flip(random.float()))).verdict === 'better')).toBeCloseTo(0.8, 1);

    const shift = one(times(50, (i) => [0, i % 2 ? 1 : -1])).detectable;
    expect(shareOf(() => one(times(50, () => [0, normal(random) + shift])).verdict === 'better')).toBeCloseTo(0.8, 1);
  });
});
