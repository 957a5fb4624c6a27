import { createHash } from 'node:crypto';
import { expect, it } from 'vitest';
import { InflightBudget, Lease } from '../src/inflight.ts';
import { RateLimiter } from '../src/rate-limit.ts';
import { isSampled } from '../src/sampling.ts';

const MiB = 2 ** 20;

it('lets a project at its rate through, and tells one over it how long to wait', () => {
  let now = 5000;
  const limits = { spansPerSecond: 100, bytesPerSecond: MiB };
  const limiter = new RateLimiter(
    (project) => (project === 'free' ? undefined : limits),
    () => now,
  );
  for (let request = 0; request < 100; request++, now += 100) limiter.charge('steady', 10, 0);

  limiter.charge('many', 500, 0);
  limiter.charge('large', 1, 3 * MiB);
  limiter.charge('free', 1e9, 1e9);
  expect(() => limiter.check('many')).toThrow(expect.objectContaining({ code: 'rate_limited', retryAfterSeconds: 4 }));
  expect(() => limiter.charge('large', 1, 1)).toThrow(expect.objectContaining({ retryAfterSeconds: 2 }));
  for (const project of ['steady', 'free']) limiter.check(project);
  now += 4000;
  limiter.charge('many', 1, 0);
});

it('holds a project to its share of the bytes in flight only while another wants room', () => {
  let now = 0;
  const budget = new InflightBudget(100 * MiB, () => now);
  const hold = (project: string, bytes: number) => {
    const lease = new Lease(budget, project);
    lease.resize(bytes);
    return lease;
  };
  const [first, ...rest] = [48, 24, 12, 6].map((size) => hold('greedy', size * MiB));
  expect(() => hold('modest', 5 * MiB)).toThrow('--max-inflight-bytes');

  expect(() => rest[2].resize(6 * MiB + 1)).toThrow('more than its share');
  for (const lease of rest) lease.release();
  // A 503, since some exporters drop a batch on a 429.
  expect(() => hold('greedy', 20 * MiB)).toThrow(
    expect.objectContaining({ code: 'overloaded', message: expect.stringContaining('more than its share') }),
  );
  hold('modest', 5 * MiB).release();

  now += 60_000;
  for (const lease of [hold('greedy', 20 * MiB), first]) lease.release();
  expect(budget.held).toBe(0);
});

it('admits a request beside others only when there is room for its rows too', () => {
  const budget = new InflightBudget(100 * MiB);
  const first = new Lease(budget, 'default');
  first.resize(90 * MiB);
  first.resize(40 * MiB);
  expect(() => new Lease(budget, 'default').resize(31 * MiB)).toThrow(expect.objectContaining({ code: 'overloaded' }));
  new Lease(budget, 'default').resize(29 * MiB);
  expect(Math.round(budget.held / MiB)).toBe(69);
});

it.each([
  ['random', (index: number) => createHash('md5').update(String(index)).digest('hex')],
  ['sequential', (index: number) => index.toString(16).padStart(32, '0')],
])('samples %s ids evenly, and a higher rate keeps all that a lower one does', (_, idOf) => {
  const ids = Array.from({ length: 20_000 }, (_, index) => idOf(index));
  const kept = (rate: number) => ids.filter((id) => isSampled(id, rate));
  expect([kept(0).length, kept(1).length]).toEqual([0, ids.length]);
  expect(Math.abs(kept(0.1).length / ids.length - 0.1)).toBeLessThan(0.01);
  expect(kept(0.1).every((id) => isSampled(id, 0.2))).toBe(true);
});
