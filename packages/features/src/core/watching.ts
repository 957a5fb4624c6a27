// What alerts, budgets and guards share: each asks ClickHouse the same question again and again.
import { RequestError } from '@spanhouse/model';
import type { SavedFilter } from '@spanhouse/model/api';
import { describeError } from '@spanhouse/store';
import type { FilterContext } from '@spanhouse/store/query';
import { settledContextOf } from './reading.ts';
import type { Services } from './services.ts';

/** However much data there is, one watcher keeps ClickHouse busy for at most about a tenth of the time. */
const REST_PER_WORK = 10;
const MAX_REST_MS = 5 * 60_000;
/** Past the limit that ClickHouse keeps to by itself, for when it hangs. */
const GRACE_MS = 5000;
const MAX_HISTORY = 100;

export type Look<Found> = ({ found: Found; problem: null } | { found?: undefined; problem: string }) & {
  /** The least time to leave before the next look. */
  restMs: number;
};

/** A query that fails is a finding, with a cause that users may see. It throws only once `signal` has aborted. */
export async function look<Found>(
  services: Services,
  { project, signal, limitMs }: { project: string; signal?: AbortSignal; limitMs?: number },
  read: (context: FilterContext) => Promise<Found>,
): Promise<Look<Found>> {
  const timeout = AbortSignal.timeout(limitMs ?? services.queryLimits.maxSeconds * 1000 + GRACE_MS);
  const caller = { signal: signal ? AbortSignal.any([signal, timeout]) : timeout };
  let began = performance.now();
  try {
    const context = await settledContextOf({ project, caller }, services);
    began = performance.now();
    const found = await read(context);
    return { found, problem: null, restMs: restAfter(began) };
  } catch (error) {
    signal?.throwIfAborted();
    if (timeout.aborted) return { problem: 'ClickHouse did not answer in time', restMs: 0 };
    if (error instanceof RequestError) return { problem: error.message, restMs: restAfter(began) };
    return { problem: `the query failed: ${describeError(error)}`, restMs: 0 };
  }
}

const restAfter = (began: number): number => Math.min((performance.now() - began) * REST_PER_WORK, MAX_REST_MS);

/** A history as JSON, newest first, with more events and without its oldest. */
export const withEvents = (history: string, ...events: object[]): string =>
  JSON.stringify([...events.reverse(), ...(JSON.parse(history) as object[])].slice(0, MAX_HISTORY));

/** The trace list of the web UI, under a filter, between two times in milliseconds. */
export function tracesPath(filter: SavedFilter, since: number, until?: number): string {
  const pairs = Object.entries(filter).flatMap(([name, values]) =>
    [values].flat().map((value): [string, string] => [name, String(value)]),
  );
  const params = new URLSearchParams([...pairs, ['since', new Date(since).toISOString()]]);
  if (until !== undefined) params.set('until', new Date(until).toISOString());
  return `/traces?${params}`;
}

/** A figure in a sentence. */
export const rounded = (value: number): number =>
  Math.abs(value) >= 1000 ? Math.round(value) : Number(value.toPrecision(4));
