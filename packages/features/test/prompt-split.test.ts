import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { runs } from '../../../test/services/runs.ts';
import { BUCKETS } from '../src/prompts/contract.ts';
import {
  forgetting,
  resplit,
  rolledBack,
  type Split,
  sharesOf,
  stableVersion,
  versionFor,
} from '../src/prompts/split.ts';

const options = { seed: 15, numRuns: runs(300) };

/** Weights that add up to 100, made by cutting the buckets at random places. */
const rollouts = fc.uniqueArray(fc.integer({ min: 1, max: 6 }), { minLength: 1, maxLength: 5 }).chain((versions) =>
  fc.array(fc.integer({ min: 0, max: BUCKETS }), { minLength: 4, maxLength: 4 }).map((places) => {
    const cuts = [0, ...places.slice(0, versions.length - 1).sort((a, b) => a - b), BUCKETS];
    return versions.map((version, at) => ({ version, weight: (cuts[at + 1]! - cuts[at]!) / 100 }));
  }),
);
const moves = fc.array(rollouts, { minLength: 1, maxLength: 12 });

function ownersOf({ ranges }: Split) {
  const owners = new Uint8Array(BUCKETS);
  for (const [version, start, end] of ranges) owners.fill(version, start, end);
  return owners;
}
const after = (...steps: Record<number, number>[]) =>
  steps.reduce<Split | undefined>(
    (split, step) =>
      resplit(
        split,
        Object.entries(step).map(([version, weight]) => ({ version: Number(version), weight })),
      ),
    undefined,
  )!;

test('after any moves, each bucket has one version and each version its weight', async () => {
  await fc.assert(
    fc.property(moves, (steps) => {
      const split = steps.reduce<Split | undefined>(resplit, undefined)!;
      const wanted = steps.at(-1)!.filter(({ weight }) => weight > 0);
      expect(sharesOf(split)).toEqual(wanted.toSorted((a, b) => a.version - b.version));
      expect(ownersOf(split).includes(0)).toBe(false);
      expect(wanted.map(({ version }) => version)).toContain(stableVersion(split));
    }),
    options,
  );
});

test('a version whose weight does not fall keeps every subject, and one whose weight falls gains none', async () => {
  await fc.assert(
    fc.property(moves, rollouts, (steps, next) => {
      const before = steps.reduce<Split | undefined>(resplit, undefined)!;
      const now = resplit(before, next);
      const weight = (split, of) => sharesOf(split).find(({ version }) => version === of)?.weight ?? 0;
      const change = Array.from({ length: 7 }, (_, version) => weight(now, version) - weight(before, version));
      const owners = ownersOf(now);
      const wrong = ownersOf(before).findIndex(
        (old, bucket) => old !== owners[bucket] && !(change[old]! < 0 && change[owners[bucket]!]! > 0),
      );
      expect(wrong).toBe(-1);
    }),
    options,
  );
});

test('the order in which a rollout lists its versions changes nothing', async () => {
  await fc.assert(
    fc.property(rollouts, rollouts, (first, next) => {
      const before = resplit(undefined, first);
      expect(resplit(before, next.toReversed())).toEqual(resplit(before, next));
    }),
    options,
  );
});

test('subjects follow the weights, and two prompts pick their tenths independently', () => {
  const split = after({ 1: 100 }, { 1: 90, 2: 10 });
  const subjects = Array.from({ length: 10_000 }, (_, index) => `user-${index}`);
  const chosen = (name, among) => among.filter((subject) => versionFor(split, name, 'production', subject) === 2);
  const tenth = chosen('a', subjects);
  // Four standard deviations each.
  expect(Math.abs(tenth.length - 1000)).toBeLessThan(120);
  expect(Math.abs(chosen('b', tenth).length - 100)).toBeLessThan(40);
});

test('the stable version is the last that had all the traffic, or else the heaviest', () => {
  expect(stableVersion(after({ 1: 100 }, { 1: 5, 2: 95 }))).toBe(1);
  expect(stableVersion(after({ 1: 100 }, { 2: 30, 3: 70 }))).toBe(3);
  expect(stableVersion(after({ 2: 50, 1: 50 }))).toBe(1);
});

test('each rollback goes one step back, past rollouts and deleted versions', () => {
  const steps = (from: Split) => {
    const versions: number[] = [];
    for (let split = rolledBack(from); split; split = rolledBack(split)) versions.push(stableVersion(split));
    return versions;
  };
  const split = after({ 1: 100 }, { 1: 50, 2: 50 }, { 3: 100 }, { 3: 100, 4: 0 }, { 3: 10, 4: 90 });
  expect(steps(split)).toEqual([3, 1]);
  expect(steps(forgetting(after({ 1: 100 }, { 2: 100 }, { 1: 100 }, { 3: 100 }), 2))).toEqual([1]);
  expect(steps(after({ 1: 50, 2: 50 }))).toEqual([]);
});
