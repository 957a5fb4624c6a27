import { Random } from '@spanhouse/demo';
import type { RowBatch } from '@spanhouse/model';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { GroupedSink } from '../src/index.ts';

const batch = (): RowBatch => ({ kind: 'spans', rows: Buffer.alloc(8), count: 1 });

it('shares one write among those that wait, and gives each its own refusals', async () => {
  const batches = [batch(), batch(), batch()];
  const refusal = { batch: batches[1]!, row: Buffer.alloc(8), reason: 'refused_by_store', message: 'no' } as const;
  const sizes: number[] = [];
  const sink = new GroupedSink({ write: async (group) => (sizes.push(group.length) ? [refusal] : []) });
  expect(await Promise.all(batches.map((one) => sink.write([one])))).toEqual([[], [refusal], []]);
  expect(sizes).toEqual([3]);
});

it('fails every sharer of a failed write, and then goes on', async () => {
  let writes = 0;
  const sink = new GroupedSink({ write: async () => (writes++ === 0 ? Promise.reject(new Error('down')) : []) });
  const outcomes = await Promise.allSettled([sink.write([batch()]), sink.write([batch()])]);
  expect(outcomes.map(({ status }) => status)).toEqual(['rejected', 'rejected']);
  expect(await sink.write([batch()])).toEqual([]);
});

it('does not wait for ever for rows that are said to be coming', async () => {
  const sink = new GroupedSink({ write: async () => [] }, { isMoreComing: () => true });
  expect(await sink.write([batch()])).toEqual([]);
});

describe('with inserts that take 20 ms', () => {
  const SECONDS = 120;
  beforeEach(() => vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] }));
  afterEach(() => vi.useRealTimers());
  const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

  interface Sender {
    rows: number;
    /** The time from a reply to its next request. Without it, it does not wait for replies. */
    thinkMs?: number;
    perSecond?: number;
    isRandom?: boolean;
    bytes?: number;
  }

  async function simulate(senders: Sender[], maxWaitMs = 1000) {
    const random = new Random(3);
    const seen = { inserts: 0, underWay: 0, mostUnderWay: 0, slowestMs: 0, replies: senders.map(() => 0) };
    const write = async () => {
      seen.inserts++;
      seen.mostUnderWay = Math.max(seen.mostUnderWay, ++seen.underWay);
      await sleep(20);
      seen.underWay--;
      return [];
    };
    const sink = new GroupedSink({ write }, { maxWaitMs });
    const end = performance.now() + SECONDS * 1000;
    for (const [index, { rows, thinkMs, perSecond = 0, isRandom, bytes = 8 }] of senders.entries()) {
      const batches: RowBatch[] = [{ kind: 'spans', rows: Buffer.alloc(bytes), count: rows }];
      const send = async () => {
        const sentAt = performance.now();
        await sink.write(batches);
        seen.replies[index]!++;
        seen.slowestMs = Math.max(seen.slowestMs, performance.now() - sentAt);
      };
      void sleep(index * 7).then(async () => {
        while (performance.now() < end) {
          const reply = send();
          if (thinkMs !== undefined) await reply;
          await sleep(thinkMs ?? ((isRandom ? -Math.log(1 - random.float()) : 1) * 1000) / perSecond);
        }
      });
    }
    await vi.advanceTimersByTimeAsync((SECONDS + 2) * 1000);
    return seen;
  }

  it.each([
    [5, false],
    [5, true],
    [20, true],
    [200, true],
  ])('%i small requests a second (at random: %s) share about one insert a second', async (perSecond, isRandom) => {
    const { inserts, slowestMs } = await simulate([{ rows: 10, perSecond, isRandom }]);
    expect(inserts / SECONDS).toBeLessThan(2);
    expect(slowestMs).toBeLessThanOrEqual(1000 + 2 * 20);
  });

  const waiting = (count: number, rows: number, thinkMs: number) => Array<Sender>(count).fill({ rows, thinkMs });
  it.each<[string, Sender[]]>([
    ['alone', waiting(1, 10, 1)],
    ['alone, with work between requests', waiting(1, 10, 150)],
    ['beside three like it', waiting(4, 10, 1)],
    ['beside three like it, with work between requests', waiting(4, 10, 700)],
    ['beside three that do not wait', [...waiting(1, 10, 1), ...Array(3).fill({ rows: 10, perSecond: 4 })]],
    ['with single spans, beside many', [...waiting(1, 1, 300), { rows: 10, perSecond: 50 }]],
    ['with full batches, beside many', [...waiting(1, 512, 1), { rows: 10, perSecond: 50 }]],
  ])('a sender that waits for each reply keeps its rate %s', async (_, senders) => {
    const [shared, unshared] = [await simulate(senders), await simulate(senders, 0)];
    expect(shared.replies[0]! / unshared.replies[0]!).toBeGreaterThan(0.95);
  });

  it('has two inserts under way only when they are large', async () => {
    const large = await simulate(Array(4).fill({ rows: 512, thinkMs: 5, bytes: 30 << 20 }));
    const small = await simulate(waiting(4, 512, 5));
    expect([large.mostUnderWay, small.mostUnderWay]).toEqual([2, 1]);
  });
});
