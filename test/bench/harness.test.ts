import { gzipSync } from 'node:zlib';
import { Random } from '@spanhouse/demo';
import { messageType } from '@spanhouse/otlp';
import { describe, expect, it } from 'vitest';
import { makePayloads, restamp } from './harness/payloads.ts';
import { judge } from './harness/report.ts';
import { sum } from './harness/statistics.ts';
import { prose } from './workloads/prose.ts';

const TRAFFIC = { seed: 1, siteRate: 500 };

function spansOf({ encoding, body }) {
  const type = messageType('TraceRequest');
  const request =
    encoding === 'json' ? JSON.parse(body) : type.toObject(type.decode(body), { bytes: String, longs: String });
  return request.resourceSpans.flatMap(({ scopeSpans }) => scopeSpans.flatMap(({ spans }) => spans));
}

describe('the workloads', () => {
  it('have agent spans of about 2.4 KB, from many traces in each request', () => {
    const payloads = makePayloads('agent', 'protobuf', 10_240, TRAFFIC);
    expect(sum(payloads.map(({ bytes }) => bytes)) / 10_240 / 2400).toBeCloseTo(1, 1);
    expect(new Set(spansOf(payloads[5]).map(({ traceId }) => traceId)).size).toBeGreaterThan(200);
  });

  it('have text that compresses like English, between two and three times', () => {
    const text = Buffer.from(prose(new Random(1), 200_000));
    expect(Math.floor(text.length / gzipSync(text).length)).toBe(2);
  });

  it.each(['protobuf', 'json'] as const)('change only their trace ids when restamped (%s)', (encoding) => {
    const [payload] = makePayloads('small', encoding, 512, TRAFFIC);
    const [before, after] = [spansOf(payload), spansOf(restamp(payload, 7))];
    const withoutIds = (spans) => spans.map(({ traceId: _, ...rest }) => rest);
    const traces = (spans) => new Set(spans.map(({ traceId }) => traceId)).size;
    expect(withoutIds(after)).toEqual(withoutIds(before));
    expect(traces(after)).toBe(traces(before));
    expect(traces([...before, ...after])).toBe(2 * traces(before));
  });
});

it('judges a target by the ratio of medians, or by the median when there is no rival', () => {
  const figure = { measure: 'speed', unit: 'spans/s', samples: [90, 30, 20] };
  const against = { name: 'rival', samples: [10, 30] };
  expect(judge({ ...figure, against, target: { atLeast: 1.5 } })).toMatchObject({ ratio: 1.5, met: true });
  expect(judge({ ...figure, against, target: { atLeast: 1.6 } }).met).toBe(false);
  expect(judge({ ...figure, target: { atMost: 29 } })).toMatchObject({ median: 30, met: false });
});

it('judges samples that were taken in pairs by the median of their ratios', () => {
  const against = { name: 'rival', samples: [10, 60, 25, 20, 10], paired: true };
  const judged = judge({ measure: 'speed', unit: 'spans/s', samples: [20, 90, 25, 60, 40], against });
  expect(judged).toMatchObject({ ratio: 2, ratioQuartiles: [1.5, 3] });
});
