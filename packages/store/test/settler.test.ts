import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { runs } from '../../../test/services/runs.ts';
import { chat, newTraceId, span } from '../../../test/services/spans.ts';
import { FakeStore, sleep } from './fake-store.ts';
import { startWriter } from './test-writer.ts';

const [SECOND, MINUTE, DAY] = [1000, 60_000, 86_400_000];
let tables: FakeStore;
let writer: ReturnType<typeof startWriter>;
beforeEach(() => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date', 'performance'] });
  tables = new FakeStore();
  writer = startWriter(tables);
});
afterEach(() => vi.useRealTimers());

const pass = (ms: number) => vi.advanceTimersByTimeAsync(ms);
/** Unlike `vi.waitFor`, it moves the fake clock without waiting for the real one. */
async function passUntil(isMet: () => boolean, stepMs: number) {
  for (let passed = 0; passed < 5 * MINUTE && !isMet(); passed += stepMs) await pass(stepMs);
}
const call = (traceId: string, id = 1, at = id * 200) => span(traceId, { id, at, attributes: chat(10, 1) });
const callsOf = (traceId: string, count: number) =>
  Array.from({ length: count }, (_, index) => call(traceId, index + 1));
const newTraceIds = (length: number) => Array.from({ length }, newTraceId);
const listed = () =>
  tables
    .traces()
    .map((row) => row.trace_id)
    .sort();
const tokensOf = (traceId: string) =>
  tables
    .traces()
    .filter((row) => row.trace_id === traceId)
    .map((row) => Number(row.input_tokens));

function failWrites(isPoison: (traceId: string) => boolean) {
  tables.before = (name, ids) => {
    if (name === 'write' && ids.some(isPoison)) throw new Error('the row is refused');
  };
}

describe('a healthy writer', () => {
  it('settles from memory, and closes its mark when it is idle', async () => {
    const reads: string[] = [];
    tables.before = (name) => reads.push(name);
    const traceId = newTraceId();
    for (const id of [1, 2]) {
      await writer.send([call(traceId, id)]);
      await pass(2 * SECOND);
      expect(tokensOf(traceId)).toEqual([10 * id]);
    }
    expect(reads).not.toContain('traces');
    expect(tables.openMarks()).toHaveLength(1);
    await pass(15 * SECOND);
    expect([tables.openMarks(), writer.log, writer.settler.delayMs]).toEqual([[], [], 0]);
  });

  it('writes only the calls that changed in a long trace', async () => {
    const traceId = newTraceId();
    await writer.send(callsOf(traceId, 1000));
    await writer.settler.settle();
    for (let id = 1001; id <= 1010; id++) {
      await writer.send([call(traceId, id)]);
      await pass(SECOND);
    }
    await pass(2 * MINUTE);
    expect([tokensOf(traceId), tables.callRows.length, tables.openMarks()]).toEqual([[10_100], 1010, []]);
  });

  it('lists a trace whose first spans have expired with what remains', async () => {
    tables.retention.days = 2;
    const traceId = newTraceId();
    await writer.send([call(traceId, 1, -1.5 * DAY), call(traceId, 2, -1.5 * DAY + 200), call(traceId, 3)]);
    await writer.settler.settle();
    vi.setSystemTime(Date.now() + DAY);
    await writer.send([call(traceId, 4)]);
    await writer.settler.settle();
    expect([tokensOf(traceId), tables.calls().length]).toEqual([[20], 2]);
  });
});

describe('a trace that cannot be settled', () => {
  it('is set aside, named and counted, while the others settle', async () => {
    const [poison = '', ...others] = newTraceIds(200);
    failWrites((id) => id === poison);
    await writer.send([poison, ...others].map((id) => call(id)));
    await pass(SECOND);
    expect(listed()).toEqual(others.sort());
    await pass(MINUTE);
    expect(writer.log).toMatchObject([{ project: 'shop', traceIds: [poison], cause: 'the row is refused' }]);
    const metrics = ['traces_set_aside', 'set_aside_traces_total', 'settle_delay_seconds'];
    expect(await Promise.all(metrics.map(writer.metric))).toEqual([1, 1, 0]);
  });

  it('is tried ever less often, and at least every ten minutes', async () => {
    const tries: number[] = [];
    failWrites(() => Boolean(tries.push(performance.now())));
    await writer.send([call(newTraceId())]);
    await pass(120 * MINUTE);
    const gaps = tries.slice(1).map((at, index) => at - tries[index]!);
    expect(tries.length).toBeLessThan(30);
    expect(Math.max(...gaps, performance.now() - tries.at(-1)!)).toBeLessThanOrEqual(10 * MINUTE + 5 * SECOND);
  });

  it('is settled by the next writer once it can be', async () => {
    const traceId = newTraceId();
    failWrites(() => true);
    await writer.send([call(traceId)]);
    await pass(5 * MINUTE);
    expect(tables.openMarks()).toEqual([]);
    writer.kill();
    failWrites(() => false);
    const next = startWriter(tables);
    await pass(SECOND);
    expect(await next.metric('traces_set_aside')).toBe(1);
    await pass(5 * MINUTE);
    expect([tokensOf(traceId), tables.setAside(), await next.metric('traces_set_aside')]).toEqual([[10], [], 0]);
  });

  it('is not set aside for one failure', async () => {
    let failures = 1;
    failWrites(() => failures-- > 0);
    await writer.send([call(newTraceId())]);
    await pass(SECOND);
    expect([listed().length, writer.log]).toEqual([1, []]);
  });

  it("holds up no other project's, however many there are", async () => {
    const poison = new Set(newTraceIds(runs(12_000)));
    tables.before = async (name, ids) => {
      if (name !== 'write') return;
      await sleep(100);
      if (ids.some((id) => poison.has(id))) throw new Error('the row is refused');
    };
    const healthy = newTraceId();
    await Promise.all([
      writer.send(
        [...poison].map((id) => span(id)),
        'broken',
      ),
      writer.send([call(healthy)]),
    ]);
    await passUntil(() => listed().length > 0, 10);
    expect(listed()).toEqual([healthy]);
    expect(tables.setAsideRows).toEqual([]);
    await passUntil(() => tables.setAside().length === poison.size, SECOND);
    expect(tables.setAside()).toHaveLength(poison.size);
    expect(writer.log.flatMap((line) => line.traceIds ?? [])).toHaveLength(poison.size);

    poison.clear();
    await pass(MINUTE);
    await passUntil(() => tables.setAside().length === 0, SECOND);
    expect(tables.setAside()).toEqual([]);
    expect(listed()).toHaveLength(runs(12_000) + 1);
  });
});

describe('with a long history', () => {
  const traceId = newTraceId();
  beforeEach(async () => {
    await writer.send([call(traceId, 1, -30 * DAY)]);
    await writer.settler.close();
    tables.hasLongHistory = true;
    writer = startWriter(tables);
    await pass(SECOND);
  });

  it('older rows are searched once for many passes, and a trace that has some is made whole', async () => {
    let searches = 0;
    tables.before = (name) => name === 'withOlderRows' && ++searches && sleep(SECOND);
    for (let second = 0; second < 50; second++) {
      await writer.send([call(second === 20 ? traceId : newTraceId(), 2, 30 * MINUTE)]);
      await pass(SECOND);
    }
    await pass(MINUTE);
    expect([tokensOf(traceId), searches, listed().length, tables.openMarks()]).toEqual([[20], 2, 50, []]);
  });

  it('a writer that dies before that search leaves it to the next', async () => {
    tables.before = (name) => name === 'withOlderRows' && sleep(DAY);
    await writer.send([call(traceId, 2, 30 * MINUTE)]);
    await pass(MINUTE);
    writer.kill();
    startWriter(tables);
    await pass(SECOND);
    expect(tokensOf(traceId)).toEqual([20]);
  });
});

describe('an outage', () => {
  it('sets nothing aside, shows as delay, and is made good afterwards', async () => {
    const ids = newTraceIds(10);
    await writer.send(ids.map((id) => call(id)));
    tables.isDown = true;
    await pass(30 * MINUTE);
    expect([await writer.metric('set_aside_traces_total'), await writer.metric('settle_delay_seconds')]).toEqual([
      0, 1800,
    ]);
    tables.isDown = false;
    await pass(3 * SECOND);
    expect(listed()).toEqual(ids.sort());
  });

  it('at shutdown leaves the mark open for the next writer', async () => {
    const traceId = newTraceId();
    await writer.send([call(traceId)]);
    tables.isDown = true;
    await writer.settler.close();
    tables.isDown = false;
    expect(writer.log.at(-1).message).toBe('some totals are left for the next writer');
    startWriter(tables);
    await pass(SECOND);
    expect(tokensOf(traceId)).toEqual([10]);
  });
});

describe('slow work', () => {
  it('that dead writers left does not hold up a stop', async () => {
    const ids = newTraceIds(20);
    for (const id of ids) {
      const dead = startWriter(tables);
      await dead.send([call(id)]);
      dead.kill();
    }
    writer.kill();
    tables.before = (name) => name === 'recover' && sleep(5 * SECOND);
    const brief = startWriter(tables);
    await pass(SECOND);
    let isClosed = false;
    void brief.settler.close().then(() => {
      isClosed = true;
    });
    await pass(5 * SECOND);
    expect(isClosed).toBe(true);
    startWriter(tables);
    await pass(2 * MINUTE);
    expect(listed()).toEqual(ids.sort());
  });

  it("in one project is not waited for by another's query, or by the next pass", async () => {
    const [slow, asked, later] = newTraceIds(3) as [string, string, string];
    tables.before = (_, ids) => ids.includes(slow) && sleep(20 * SECOND);
    await Promise.all([writer.send([call(slow)], 'slow'), writer.send([call(asked)])]);
    await pass(100);
    await writer.settler.settle('shop');
    expect(listed()).toEqual([asked]);
    await writer.send([call(later)]);
    await pass(2 * SECOND);
    expect(listed()).toEqual([asked, later].sort());
  });

  it('on a large trace is done apart, and no query waits for it', async () => {
    const [large, small] = newTraceIds(2) as [string, string];
    const began: number[] = [];
    tables.before = (name) => name === 'readBackLarge' && began.push(performance.now()) && sleep(10 * SECOND);
    await writer.send([call(small), ...Array.from({ length: 20_001 }, (_, index) => span(large, { id: index + 1 }))]);
    await writer.settler.settle('shop');
    expect(listed()).toEqual([small]);
    await writer.send([call(large, 30_000)]);
    await pass(70 * SECOND);
    expect([tokensOf(large), began.length]).toEqual([[10], 2]);
    expect(began[1]! - began[0]!).toBeGreaterThanOrEqual(50 * SECOND);
  });
});

describe('a read that lags', () => {
  it.each(['locate', 'traces'])('in %s keeps the trace pending', async (lagging) => {
    const traceId = newTraceId();
    await startWriter(tables).send([call(traceId, 1)]);
    await pass(MINUTE);
    tables.lag = (name) => (name === lagging ? 3 * SECOND : 0);
    await writer.send([call(traceId, 2, 10 * MINUTE)]);
    await pass(2 * SECOND);
    expect([tokensOf(traceId), writer.settler.delayMs]).toEqual([[10], 2 * SECOND]);
    await pass(3 * SECOND);
    expect([tokensOf(traceId), writer.settler.delayMs, writer.log]).toEqual([[20], 0, []]);
  });

  it('does not set aside a trace that keeps growing', async () => {
    const traceId = newTraceId();
    tables.lag = () => 3 * SECOND;
    for (let id = 1; id <= 60; id++) await writer.send([call(traceId, id)]).then(() => pass(500));
    await pass(10 * SECOND);
    expect([tokensOf(traceId), writer.log]).toEqual([[600], []]);
  });

  it('for good ends, with a warning, in totals of the rows that show, once every shard answers', async () => {
    const traceId = newTraceId();
    await writer.send([call(traceId, 1), call(traceId, 2)]);
    tables.spans.pop();
    tables.isComplete = false;
    await pass(60 * MINUTE);
    expect(tables.setAside()).toMatchObject([{ traceId, cause: 'reads show fewer rows than were stored' }]);
    tables.isComplete = true;
    await pass(12 * MINUTE);
    expect([tokensOf(traceId), tables.setAside()]).toEqual([[10], []]);
    expect(writer.log[1]).toMatchObject({ traceId, message: expect.stringContaining('never showed') });
  });
});
