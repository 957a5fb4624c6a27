import { expect, test } from 'vitest';
import { Random } from '../../demo/src/random.ts';
import { depthOfAgents, type TreeRow } from '../src/alerts/agent-depth.ts';
import type { AlertRule } from '../src/alerts/contract.ts';
import { NOTHING_FOUND, nextStatus, unevaluated } from '../src/alerts/status.ts';
import { waitAfter } from '../src/webhooks/deliver.ts';

/** The statuses after one finding a minute. */
function statusesOf(rule: Partial<AlertRule>, findings: (number | null | 'failed')[]) {
  let status = unevaluated(0);
  return findings.map((value, minute) => {
    const finding = value === 'failed' ? { ...NOTHING_FOUND, last_error: 'down' } : { ...NOTHING_FOUND, value };
    status = nextStatus(
      { above: 5, below: null, for: '0s', endpoint: null, ...rule } as AlertRule,
      status,
      finding,
      minute * 60_000,
    );
    return status;
  });
}
const statesOf = (...args: Parameters<typeof statusesOf>) =>
  statusesOf(...args)
    .map(({ state }) => state)
    .join(' ');

test('for rides out a blip, and the threshold itself is not crossed', () => {
  expect(statesOf({ for: '2m' }, [9, 9, 5, 9, 9, 9, 1])).toBe('pending pending ok pending pending firing ok');
  expect(statesOf({ above: null, below: 1 }, [1, 0, null])).toBe('ok firing no_data');
});

test('a failed query neither ends an incident nor restarts for', () => {
  expect(statesOf({ for: '2m' }, [9, 'failed', 9])).toBe('pending error firing');
  const incidents = statusesOf({}, [9, 'failed', 9, 'failed', 1]).map(({ incident }) => incident?.firedAt);
  expect(incidents).toEqual([0, 0, 0, 0, undefined]);
});

test('the depth of agents is that of the deepest path, in any order of spans', () => {
  for (let seed = 0; seed < 100; seed++) {
    const random = new Random(seed);
    const depths: number[] = [];
    const spans = Array.from({ length: 40 }, (_, at): TreeRow => {
      const [parent, isAgent] = [random.int(-1, at - 1), random.int(0, 1)];
      depths.push((depths[parent] ?? 0) + isAgent);
      return [String(at), String(parent), isAgent];
    });
    expect(depthOfAgents(spans.sort(() => random.float(-1, 1)))).toBe(Math.max(...depths));
  }
  expect(
    depthOfAgents([
      ['a', 'b', 1],
      ['b', 'a', 1],
    ]),
  ).toBe(2);
});

test('a delivery backs off up to ten minutes, or waits as the endpoint asks up to an hour', () => {
  expect([1, 2, 3, 2000].map((failures) => waitAfter(failures, null, 0))).toEqual([1000, 2000, 4000, 600_000]);
  const asked = ['30', '999999', new Date(90_000).toUTCString(), 'soon'];
  expect(asked.map((header) => waitAfter(1, header, 0))).toEqual([30_000, 3_600_000, 90_000, 1000]);
});
