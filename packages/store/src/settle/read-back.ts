import { buildTree, hasUsage, mayBeCall, mayHaveTwin, type SpanFacts, summarizeTrace } from '@spanhouse/model';
import { withRevision } from '@spanhouse/model/rows';
import { isLarge, MAX_LISTED_TRACES, type TraceLocation, traceKeyOf } from '../read/locate.ts';
import { expiryMs } from '../schema/retention.ts';
import { parseFacts } from './remembered-facts.ts';
import type { ReadBackStore, StoredTotals } from './store.ts';
import { SummaryRows } from './summary-rows.ts';

/** When a trace with more calls than this changes, only the rows that differ are written. */
export const MAX_REWRITTEN_ROWS = 200;
/** A version is an epoch above the sum of its spans' versions. */
const EPOCH = 1n << 96n;

/** A trace, and what a writer knows that ClickHouse has of it. */
export interface Expectation {
  location: TraceLocation;
  spanRows: number;
  logRows: number;
  /** The fact columns of those rows that no read has shown yet, as far as they are remembered. */
  unseenFacts: string;
  /** It has some row, although this writer may have stored none. */
  mustExist: boolean;
  /** Bounds of the start times of this writer's rows. */
  oldestMs: number;
  newestMs: number;
  /** The rows have been waited for long enough, so the trace is to be settled with what shows. */
  isLastTry: boolean;
}

/**
 * - `settled`: the totals are written, or the trace has expired or been erased.
 * - `recheck`: so they are, but another writer or a lagging replica could have made them wrong unseen.
 * - `stale`: the read showed less than is stored.
 */
export type Outcome = 'settled' | 'recheck' | 'stale';

/** Runs of traces, of any projects, that are small enough to hold at once. */
export function* inChunks<Item extends { location: TraceLocation }>(traces: readonly Item[]): Generator<Item[]> {
  let chunk: Item[] = [];
  let spanRows = 0;
  for (const trace of traces) {
    spanRows += trace.location.spanRows;
    if (chunk.length === MAX_LISTED_TRACES || (chunk.length > 0 && isLarge({ spanRows }))) {
      yield chunk;
      [chunk, spanRows] = [[], trace.location.spanRows];
    }
    chunk.push(trace);
  }
  if (chunk.length > 0) yield chunk;
}

/** Writes the totals of traces from what ClickHouse holds, and gives the outcome for each. */
export async function readBack(store: ReadBackStore, traces: readonly Expectation[]): Promise<Outcome[]> {
  const all = traces.map((trace) => trace.location);
  // The totals are read before the spans, so they cannot count a span that a fresh read lacks, unless it has expired.
  const [retention, erased, totals] = await Promise.all([store.retention(), store.erased(all), store.totals(all)]);
  const present = all.filter((location) => location.spanRows > 0 && !erased.has(traceKeyOf(location)));
  const stored = await store.traces(present);
  const withTwins = new Map([...stored].filter(([, { copies }]) => copies.some(mayHaveTwin)));
  const winners = [...withTwins.values()].flatMap(({ copies }) => buildTree(copies).nodes.map(({ span }) => span));
  const twins = winners.length > 0 ? await store.twins(winners) : null;
  const compared = new Set(
    present.filter((location) => {
      const key = traceKeyOf(location);
      return totals.has(key) && countCandidates(stored.get(key)?.copies ?? []) > MAX_REWRITTEN_ROWS;
    }),
  );
  const rows = new SummaryRows(compared.size > 0 ? await store.callRows([...compared]) : undefined);

  const outcomes = traces.map((trace): Outcome => {
    const { location, isLastTry } = trace;
    const key = traceKeyOf(location);
    if (erased.has(key)) return 'settled';
    const expiry = expiryMs(retention, location.project);
    const found = stored.get(key);
    const isStale = !isLastTry && lacksRows(trace, found?.copies ?? [], expiry);
    if (!found) return isStale ? 'stale' : 'settled';

    const summary = summarizeTrace(found.copies);
    const before = totals.get(key);
    const needsEpoch = isLastTry || mayHaveLostSpans(location, before, expiry);
    summary.version += ((before?.version ?? 0n) / EPOCH + (needsEpoch ? 1n : 0n)) * EPOCH;
    if (before && summary.version < before.version) return 'stale';
    rows.add(summary, found.copies, found.previews);
    if (isStale) return 'stale';
    // Fewer records than the index counts are either repeats or a read that lags.
    const mayLackLogs = found.logRecords < location.genAiLogRows;
    return needsEpoch || mayLackLogs || compared.has(location) || withTwins.has(key) ? 'recheck' : 'settled';
  });
  await store.write(rows);
  if (twins) {
    await store.markTwins(twins.own);
    // The twin that yields is always in the other trace, so this goes no deeper.
    for (const chunk of inChunks(twins.others.map(asStored))) await readBack(store, chunk);
  }
  return outcomes;
}

/** For a trace of which this writer has stored nothing. */
const asStored = (location: TraceLocation): Expectation => ({
  location,
  spanRows: 0,
  logRows: 0,
  unseenFacts: '',
  mustExist: true,
  oldestMs: Number.POSITIVE_INFINITY,
  newestMs: Number.NEGATIVE_INFINITY,
  isLastTry: false,
});

const countCandidates = (copies: readonly SpanFacts[]): number =>
  copies.reduce((count, copy) => count + Number(mayBeCall(copy.type, hasUsage(copy))), 0);

const firstBucketMs = ({ buckets }: TraceLocation): number =>
  buckets.reduce((first, bucket) => Math.min(first, bucket * 1000), Number.POSITIVE_INFINITY);

/** Expiry is the one thing that makes the sum of a trace's versions fall. */
const mayHaveLostSpans = (location: TraceLocation, before: StoredTotals | undefined, expiry: number): boolean =>
  Math.min(firstBucketMs(location), before?.earliestMs ?? Number.POSITIVE_INFINITY) < expiry;

/** Whether a read misses rows that are stored and have not expired. */
function lacksRows(trace: Expectation, copies: readonly SpanFacts[], expiry: number): boolean {
  const { location } = trace;
  if (trace.mustExist && location.buckets.length === 0) return true;
  if (trace.oldestMs >= expiry && (location.spanRows < trace.spanRows || location.genAiLogRows < trace.logRows)) {
    return true;
  }
  if (copies.length === 0) {
    return (
      (trace.spanRows > 0 && trace.newestMs >= expiry) || (location.spanRows > 0 && firstBucketMs(location) >= expiry)
    );
  }
  const best = new Map<string, bigint>();
  for (const { spanId, version } of copies) if (version > (best.get(spanId) ?? -1n)) best.set(spanId, version);
  return (parseFacts(trace.unseenFacts) ?? []).some(
    ({ spanId, version, startNs }) =>
      Number(startNs / 1_000_000n) >= expiry && (best.get(spanId) ?? -1n) < withRevision(version, 0),
  );
}
