import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Deadline } from '../src/index.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const taking = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
const stalled = () => new Promise(() => {});

/** On the fake clock. */
async function msUntilRefused(request: (deadline: Deadline) => Promise<unknown>) {
  const start = performance.now();
  const outcome = request(new Deadline()).catch((error) => [error, performance.now() - start]);
  await vi.runAllTimersAsync();
  const [error, ms] = (await outcome) as [unknown, number];
  expect(error).toMatchObject({ code: 'unavailable', retryAfterSeconds: 1 });
  return ms;
}

it.each([0, 1000, 3400])('counts a look-up of %i ms against the write after it', async (ms) => {
  const request = (deadline: Deadline) => deadline.lookUp(taking(ms)).then(() => deadline.write(stalled(), 0));
  expect(await msUntilRefused(request)).toBe(4500);
});

it('gives up on a look-up that stalls', async () => {
  expect(await msUntilRefused((deadline) => deadline.lookUp(stalled()))).toBe(3500);
});

it('does not count a slow upload', async () => {
  const request = (deadline: Deadline) => deadline.exclude(taking(60_000)).then(() => deadline.write(stalled(), 0));
  expect(await msUntilRefused(request)).toBe(64_500);
});

it('gives a large write longer, and a late one a second', async () => {
  expect(await msUntilRefused((deadline) => deadline.write(stalled(), 20e6))).toBe(14_500);
  expect(await msUntilRefused((deadline) => taking(8000).then(() => deadline.write(stalled(), 0)))).toBe(9000);
});
