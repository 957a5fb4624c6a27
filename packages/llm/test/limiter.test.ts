import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { Limiter, MAX_INTERACTIVE_WAITING } from '../src/limiter.ts';

const settle = () => new Promise(setImmediate);

function queueOf(most) {
  const limiter = new Limiter(most);
  const started = [];
  const running = [];
  const add = (project, mode, signal?) =>
    limiter.acquire(project, mode, signal).then((release) => {
      started.push(`${project} ${mode}`);
      running.push(release);
    });
  async function finish(count, outcome = 'ok') {
    for (let done = 0; done < count; done++) {
      await settle();
      running.shift()?.(outcome);
    }
    await settle();
  }
  return { limiter, started, running, add, finish };
}

test('10,000 waiting calls hold up neither a playground nor another project', async () => {
  const { started, add, finish } = queueOf(1);
  for (let item = 0; item < 10_000; item++) add('big', 'background');
  for (let item = 0; item < 2; item++) add('small', 'background');
  add('big', 'interactive');
  await finish(5);
  expect(started.join()).toBe(
    'big background,big interactive,small background,big background,small background,big background',
  );
});

test('a project with slow calls keeps no more than its share', async () => {
  const { started, running, add } = queueOf(4);
  for (let item = 0; item < 20; item++) for (const project of ['slow', 'quick']) add(project, 'background');
  for (let item = 0; item < 10; item++) {
    await settle();
    running[started.lastIndexOf('quick background')]('ok');
  }
  await settle();
  expect(started.filter((name) => name.startsWith('slow'))).toHaveLength(2);
});

test('a burst of 429s halves the limit once, and it recovers by one for each round of calls', async () => {
  const { limiter, add, finish } = queueOf(8);
  for (let item = 0; item < 100; item++) add('shop', 'background');
  await finish(8, 'rate_limited');
  expect([limiter.limit, limiter.inFlight]).toEqual([4, 4]);
  await finish(4);
  expect(limiter.limit).toBe(5);
  await finish(40);
  expect(limiter.limit).toBe(8);
  await finish(40, 'rate_limited');
  expect([limiter.limit, limiter.inFlight]).toEqual([1, 1]);
});

test("the interactive queue is bounded for each project, and an abort frees a call's place", async () => {
  const { limiter, add } = queueOf(1);
  const controller = new AbortController();
  for (let item = 0; item < MAX_INTERACTIVE_WAITING; item++) add('shop', 'interactive');
  const last = add('shop', 'interactive', controller.signal);
  await expect(add('shop', 'interactive')).rejects.toMatchObject({ code: 'overloaded' });
  add('other', 'interactive');
  controller.abort('stop');
  await expect(last).rejects.toBe('stop');
  await expect(add('shop', 'interactive', controller.signal)).rejects.toBe('stop');
  expect(limiter.waiting).toBe(MAX_INTERACTIVE_WAITING);
});

test('whatever happens, the cap holds and every call starts or is aborted', async () => {
  const step = fc.record({
    project: fc.constantFrom('a', 'b', 'c'),
    mode: fc.constantFrom('interactive', 'background'),
    action: fc.constantFrom('none', 'abort', 'pause', 'ok', 'rate_limited', 'error'),
  });
  const property = fc.property(fc.integer({ min: 1, max: 5 }), fc.array(step), async (most, steps) => {
    const { limiter, started, add, finish } = queueOf(most);
    const resumes = [];
    let aborted = 0;
    for (const { project, mode, action } of steps) {
      const controller = new AbortController();
      add(project, mode, controller.signal).catch(() => aborted++);
      if (action === 'abort') controller.abort();
      else if (action === 'pause') resumes.push(limiter.pause(project));
      else if (action !== 'none') await finish(1, action);
      expect(limiter.inFlight).toBeLessThanOrEqual(most);
    }
    for (const resume of resumes) resume();
    await finish(steps.length);
    expect([started.length + aborted, limiter.inFlight, limiter.waiting]).toEqual([steps.length, 0, 0]);
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});
