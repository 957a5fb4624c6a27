import type { SpanFacts } from './facts.ts';

/*
 * A record notes a call after the fact, and does not time it: a log record that was made a span, or an event. So it is
 * matched with the call's own span by their counts and by when they ended, and need not overlap it.
 */

/** Ends the scope name of a span that was made from a log record. */
export const LOGGED_SCOPE_SUFFIX = ':logs';
export const MAX_RECORD_LAG_NS = 5_000_000_000n;

export const isLogged = (span: Pick<SpanFacts, 'scopeName'>): boolean => span.scopeName.endsWith(LOGGED_SCOPE_SUFFIX);
export const isRecord = (span: SpanFacts): boolean => span.type === 'event' || isLogged(span);

/** Pairs each record with at most one call, the earliest that is near enough. That leaves the most for later records. */
export function pairRecords<Item>(records: Item[], calls: Item[], endOf: (item: Item) => bigint): [Item, Item][] {
  const byEnd = (a: Item, b: Item): number => Number(endOf(a) - endOf(b));
  const waiting = calls.toSorted(byEnd);
  const pairs: [Item, Item][] = [];
  let next = 0;
  for (const record of records.toSorted(byEnd)) {
    while (next < waiting.length && endOf(waiting[next] as Item) < endOf(record) - MAX_RECORD_LAG_NS) next++;
    const call = waiting[next];
    if (call === undefined || endOf(call) > endOf(record) + MAX_RECORD_LAG_NS) continue;
    pairs.push([record, call]);
    next++;
  }
  return pairs;
}
