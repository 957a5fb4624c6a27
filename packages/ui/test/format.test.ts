import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { bucketStart, bucketsFor, spread } from '../src/charts/buckets.ts';
import {
  formatCost,
  formatCount,
  formatDuration,
  formatPercent,
  millisBetween,
  withoutPadding,
} from '../src/lib/format.ts';

it('never rounds a duration up to a figure that belongs to the next unit', () => {
  const shown = [0, 0.42, 0.9999, 9.96, 999.6, 9996, 59_960, 3_599_700, 86_399_000].map(formatDuration);
  expect(shown).toEqual(['0 ms', '420 µs', '1 ms', '10 ms', '1.00 s', '10.0 s', '1m 00s', '1h 00m', '1d 0h']);
});

it('never shows a cost above zero as zero', async () => {
  expect([0, 1e-9, 0.000012, 0.00123, 0.99999, 1234.5].map(formatCost)).toEqual([
    '$0',
    '<$0.000001',
    '$0.000012',
    '$0.0012',
    '$1.00',
    '$1,234.50',
  ]);
  await fc.assert(
    fc.property(fc.double({ min: 1e-12, max: 1e6, noNaN: true }), (usd) => /[1-9]/.test(formatCost(usd))),
    { seed: 1 },
  );
});

it('shortens counts, and keeps rare and near-certain shares apart from none and all', () => {
  expect([9999, 12_345, 999_999].map(formatCount)).toEqual(['9,999', '12.3K', '1M']);
  expect([0, 0.0001, 0.125, 0.9999, 1].map(formatPercent)).toEqual(['0%', '<0.1%', '12.5%', '>99.9%', '100%']);
});

it('trims the labels of an axis', () => {
  const labels = ['$0.5000', '$0.0050', '$2.00', '2.50 s', '20.0 s', '100 ms', '1m 00s', '1,000'];
  expect(labels.map(withoutPadding)).toEqual(['$0.50', '$0.005', '$2', '2.5 s', '20 s', '100 ms', '1m', '1,000']);
});

it('measures between times to below a millisecond', () => {
  expect(millisBetween('2026-01-01T00:00:00.999900000Z', '2026-01-01T00:00:01.000150000Z')).toBeCloseTo(0.25, 6);
});

it('covers any range with a readable number of buckets', async () => {
  const covers = (from: number, length: number) => {
    const buckets = bucketsFor(from, from + length);
    expect(buckets.startMs).toBeLessThanOrEqual(from);
    expect(bucketStart(buckets, buckets.count)).toBeGreaterThanOrEqual(from + length);
    expect(buckets.count).toBeLessThanOrEqual(66);
  };
  await fc.assert(fc.property(fc.integer({ min: 0, max: 2e12 }), fc.integer({ min: 1, max: 1e12 }), covers), {
    seed: 1,
  });
});

it('leaves a bucket unknown rather than zero', () => {
  const rows = [
    [0, 2],
    [0, 3],
    [60_000, null],
  ].map(([ms, cost]) => ({ bucket: new Date(ms!).toISOString(), cost }));
  expect(spread({ startMs: 0, stepMs: 60_000, count: 3 }, rows, (row) => row.cost)).toEqual([5, null, null]);
});
