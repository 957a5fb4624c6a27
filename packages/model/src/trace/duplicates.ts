import { absorb, type CallGroup, haveOtherScopes } from './call-group.ts';
import { byStart, hasUsage, type SpanFacts } from './facts.ts';
import { MinHeap } from './min-heap.ts';
import { isRecord, pairRecords } from './records.ts';

/*
 * Finds the calls that are traced twice side by side. A response id is never enough, since some servers reuse theirs:
 * Ollama has 999.
 *
 * - From different scopes, they are one call when two of these hold: the same id, the same token totals, an overlap
 *   in time. A long id counts double.
 * - From one scope, they are one call when they have the same id, their totals do not differ, and they overlap or the
 *   id is long. That is a handler that was registered twice, or a stored response that was fetched again.
 * - Totals are also the same when one library leaves the cache out of its input count and has no count of it.
 * - A record of a call, as `records.ts` has it, needs only the same totals and to end at about the same time.
 */

/** Providers' ids are at least this long, and are random. */
const LONG_ID_LENGTH = 20;
/** Only a made-up trace has calls under way from more combinations of scopes. */
const MAX_SEARCHED_SCOPE_SETS = 16;

const timed = (group: CallGroup): SpanFacts => group.measured ?? group.first;
const endsFirst = (a: Candidate, b: Candidate): boolean => a.span.endNs < b.span.endNs;
const isOver = (span: SpanFacts, by: SpanFacts): boolean => span.endNs <= by.startNs && span.startNs !== by.startNs;

const countsOf = (span: SpanFacts, less = 0): string => `${(span.inputTokens ?? 0) - less}/${span.outputTokens ?? 0}`;
const totalsOf = ({ measured }: CallGroup): string | null => measured && countsOf(measured);
const freshTotalsOf = ({ measured }: CallGroup): string | null =>
  measured && countsOf(measured, (measured.cacheReadTokens ?? 0) + (measured.cacheWriteTokens ?? 0));

export function mergeDuplicates(groups: CallGroup[]): CallGroup[] {
  if (groups.length < 2) return groups;
  groups.sort((a, b) => byStart(a.first, b.first));
  const distinct = mergeAlike(groups, (group) => group.responseId, mergeSameId);
  const timedOnce = hasOneScope(distinct)
    ? distinct
    : mergeAlike(mergeAlike(distinct, totalsOf, pairOverlapping), freshTotalsOf, pairOverlapping);
  if (!timedOnce.some(({ first }) => isRecord(first))) return timedOnce;
  return mergeAlike(timedOnce, (group) => (hasUsage(timed(group)) ? countsOf(timed(group)) : null), mergeRecords);
}

function mergeRecords(groups: CallGroup[]): CallGroup[] {
  const records = groups.filter((group) => isRecord(group.first) && !group.isRecorded);
  const calls = groups.filter((group) => !isRecord(group.first) && !group.isRecorded);
  const pairs = pairRecords(records, calls, (group) => timed(group).endNs);
  for (const [record, call] of pairs) absorb(call, record);
  const absorbed = new Set(pairs.map(([record]) => record));
  return groups.filter((group) => !absorbed.has(group));
}

const hasOneScope = (groups: CallGroup[]): boolean =>
  groups.every(({ first }) => first.scopeName === groups[0]?.first.scopeName);

/** Gives `merge` each set of groups with one key, and keeps the order of those that it leaves. */
export function mergeAlike(
  groups: CallGroup[],
  keyOf: (group: CallGroup) => string | null,
  merge: (alike: CallGroup[], key: string) => CallGroup[],
): CallGroup[] {
  const byKey = new Map<string, CallGroup[]>();
  for (const group of groups) {
    const key = keyOf(group);
    if (key !== null) byKey.getOrInsert(key, []).push(group);
  }
  const absorbed = new Set<CallGroup>();
  for (const [key, alike] of byKey) {
    if (alike.length === 1) continue;
    for (const group of alike) absorbed.add(group);
    for (const group of merge(alike, key)) absorbed.delete(group);
  }
  return absorbed.size === 0 ? groups : groups.filter((group) => !absorbed.has(group));
}

function mergeSameId(groups: CallGroup[], id: string): CallGroup[] {
  const isLong = id.length >= LONG_ID_LENGTH;
  const apart = mergeAlike(pairOverlapping(groups), isLong ? () => id : totalsOf, (alike) => pair(alike, false));
  const byTotals = new Map<string | null, CallGroup>();
  let previous: CallGroup | undefined;
  return apart.filter((group) => {
    const twin = byTotals.get(totalsOf(group)) ?? (group.measured && previous?.measured ? undefined : previous);
    const isRepeat = twin !== undefined && (isLong || !isOver(timed(twin), timed(group)));
    if (isRepeat) absorb(twin, group);
    previous = isRepeat ? twin : group;
    if (previous.measured) byTotals.set(totalsOf(previous), previous);
    return !isRepeat;
  });
}

interface Candidate {
  group: CallGroup;
  span: SpanFacts;
}

export const pairOverlapping = (groups: CallGroup[]): CallGroup[] => pair(groups, true);

/**
 * Pairs each call with at most one from each other scope, so that parallel calls stay apart. A call takes the partner
 * that ends first, which leaves the most for the calls after it.
 */
function pair(groups: CallGroup[], mustOverlap: boolean): CallGroup[] {
  const byScopes = new Map<string, MinHeap<Candidate>>();
  return groups.filter((group) => {
    const span = timed(group);
    let best: MinHeap<Candidate> | undefined;
    let searched = 0;
    for (const [scopes, open] of byScopes) {
      while (mustOverlap && open.top && isOver(open.top.span, span)) open.pop();
      const { top } = open;
      if (!top) byScopes.delete(scopes);
      else if (++searched > MAX_SEARCHED_SCOPE_SETS) break;
      else if (haveOtherScopes(top.group, group) && (!mustOverlap || top.span.startNs <= span.endNs)) {
        if (!best?.top || endsFirst(top, best.top)) best = open;
      }
    }
    const twin = best?.top;
    best?.pop();
    if (twin) absorb(twin.group, group);

    const candidate = twin ?? { group, span };
    const scopes = JSON.stringify(candidate.group.scopes);
    const open = byScopes.get(scopes) ?? new MinHeap(endsFirst);
    byScopes.set(scopes, open);
    open.push(candidate);
    return !twin;
  });
}
