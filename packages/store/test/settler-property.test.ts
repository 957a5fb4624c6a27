import { Random } from '@spanhouse/demo';
import { summarizeTrace } from '@spanhouse/model';
import * as fc from 'fast-check';
import { afterEach, expect, it, vi } from 'vitest';
import { runs } from '../../../test/services/runs.ts';
import { chat, span } from '../../../test/services/spans.ts';
import { FakeStore, sleep } from './fake-store.ts';
import { startWriter } from './test-writer.ts';

const DAY = 86_400_000;
const TRACES = [0, 1, 2, 3].map((index) => ({
  project: index % 2 ? 'one' : 'two',
  traceId: String(1 + (index >> 1)).repeat(32),
}));
const ATTRIBUTES = [
  {},
  chat(10, 1),
  chat(7, 2),
  { 'gen_ai.operation.name': 'invoke_agent', 'gen_ai.usage.input_tokens': 500, 'session.id': 's' },
];

const writer = fc.nat(1);
const send = fc.record({
  kind: fc.constant('send'),
  writer,
  trace: fc.nat(3),
  ids: fc.array(fc.integer({ min: 1, max: 8 }), { minLength: 1, maxLength: 3 }),
  attributes: fc.nat(3),
});
const step = fc.oneof(
  { weight: 8, arbitrary: send },
  {
    weight: 6,
    arbitrary: fc.record({ kind: fc.constant('wait'), ms: fc.constantFrom(10, 100, 1000, 3000, 20_000, 70_000) }),
  },
  { weight: 2, arbitrary: fc.record({ kind: fc.constantFrom('query', 'kill', 'stop'), writer }) },
  {
    weight: 2,
    arbitrary: fc.record({
      kind: fc.constant('faults'),
      failures: fc.constantFrom(0, 0.1, 0.5),
      lag: fc.constantFrom(0, 2000, 40_000),
      isDown: fc.constantFrom(false, false, false, true),
    }),
  },
  fc.record({ kind: fc.constantFrom('next day', 'merge') }),
);

afterEach(() => vi.useRealTimers());

/** What the plain rule gives for the spans that are stored and have not expired. */
function expected(tables: FakeStore) {
  return TRACES.map(({ project, traceId }) => {
    const copies = tables.spans.filter(({ key, facts }) => key === traceId + project && tables.isLive(facts.startNs));
    if (copies.length === 0) return { traces: [], calls: [] };
    const { tree, calls, inputTokens, startNs, context } = summarizeTrace(copies.map(({ facts }) => facts));
    return {
      traces: [[tree.nodes.length, inputTokens ?? 0, startNs]],
      calls: calls.map((call) => `${call.node.span.spanId} ${call.inputTokens}`).sort(),
      session: context.sessionId,
    };
  });
}

function shown(tables: FakeStore) {
  return TRACES.map(({ project, traceId }) => {
    const [traces, calls] = [tables.traces(), tables.calls()].map((rows) =>
      rows.filter(({ key }) => key === traceId + project),
    );
    return {
      traces: traces!.map((row) => [Number(row.span_count), Number(row.input_tokens), row.start_time]),
      calls: calls!.map((row) => `${row.span_id} ${row.input_tokens}`).sort(),
      session: traces![0]?.session_id,
    };
  });
}

it('ends with the totals of the plain rule, whatever the order, repeats, expiry, failures, lag and restarts', async () => {
  const property = fc.property(
    fc.array(step, { minLength: 10, maxLength: 40 }),
    fc.nat(),
    async (steps: any[], seed) => {
      vi.useFakeTimers({
        toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date', 'performance'],
      });
      const random = new Random(seed);
      const tables = new FakeStore();
      tables.retention.days = 3;
      tables.hasLongHistory = seed % 2 === 1;
      let faults = { failures: 0, lag: 0 };
      const mayFail = () => {
        if (random.float() < faults.failures / 2) throw new Error('failed');
      };
      tables.before = () => sleep(random.float() * 50).then(mayFail);
      tables.after = mayFail;
      tables.lag = () => random.float() * faults.lag;
      const writers = [startWriter(tables), startWriter(tables)];
      const restart = (index: number) => writers.splice(index, 1, startWriter(tables))[0]!;
      let days = 0;

      // The first two spans of a trace are days old, and the rest half an hour.
      const sketch = (id: number, attributes: number) => ({
        id,
        parent: id > 1 ? id >> 1 : undefined,
        at: id * 1000 + (id < 3 ? (id - 3.5) * DAY : DAY / 48),
        attributes: ATTRIBUTES[attributes],
      });
      for (const { kind, ...step } of steps) {
        if (kind === 'send') {
          const { project, traceId } = TRACES[step.trace]!;
          const spans = step.ids.map((id) => span(traceId, sketch(id, step.attributes)));
          writers[step.writer]!.send(spans, project).catch(() => {});
        } else if (kind === 'wait') await vi.advanceTimersByTimeAsync(step.ms);
        else if (kind === 'query') void writers[step.writer]!.settler.settle('one');
        else if (kind === 'kill') restart(step.writer).kill();
        else if (kind === 'stop') {
          const stopped = restart(step.writer);
          void stopped.settler.close().then(stopped.kill);
        } else if (kind === 'faults') [faults, tables.isDown] = [step, step.isDown];
        else if (kind === 'merge') tables.removeExpired();
        else if (days++ < 2) vi.setSystemTime(Date.now() + DAY);
      }

      // A trace leaves the list when its first span expires, and comes back when it grows.
      tables.isDown = false;
      faults = { ...faults, failures: 0 };
      await vi.advanceTimersByTimeAsync(1000);
      for (const [index, { project, traceId }] of TRACES.entries()) {
        const hasExpired = steps.some((step) => step.trace === index && step.ids.some((id) => id <= days));
        if (hasExpired) void writers[index % 2]!.send([span(traceId, sketch(9, 1))], project);
      }
      await vi.advanceTimersByTimeAsync(12 * 60_000);
      expect(shown(tables)).toEqual(expected(tables));
      expect([tables.openMarks(), tables.setAside(), ...writers.map(({ settler }) => settler.delayMs)]).toEqual([
        [],
        [],
        0,
        0,
      ]);
      vi.clearAllTimers();
    },
  );
  await fc.assert(property, { seed: 12, numRuns: runs(150), endOnFailure: true });
});
