import { setImmediate as nextTurn } from 'node:timers/promises';
import { mayHaveTwin, type SpanFacts, summarizeTrace, type TraceSummary } from '@spanhouse/model';
import { CHECKSUM_MODULUS, isLarge, type TraceLocation, traceKeyOf } from '../read/locate.ts';
import { expiryMs, type Retention } from '../schema/retention.ts';
import type { Task } from './backlog.ts';
import type { History } from './history.ts';
import { MAX_REWRITTEN_ROWS } from './read-back.ts';
import type { RecentTrace } from './recent-traces.ts';
import { parseFacts } from './remembered-facts.ts';
import type { ReadBackStore } from './store.ts';
import { SummaryRows } from './summary-rows.ts';

const SPANS_PER_TURN = 10_000;
/** Totals are kept up to an hour longer than their spans, so a trace this near expiry may have some that memory lacks. */
const EXPIRY_MARGIN_MS = 2 * 3_600_000;
/** The shortest retention is a day. */
const NEVER_NEAR_EXPIRY_MS = 86_400_000 - EXPIRY_MARGIN_MS;

export interface Located {
  task: Task;
  /** Without rows or buckets when the index has none. */
  location: TraceLocation;
}

/**
 * Looks traces up, and writes the totals of those whose rows are all in memory. That is a short cut: the others have
 * to be read back.
 */
export async function settleFromMemory(
  store: ReadBackStore,
  history: History,
  tasks: readonly Task[],
): Promise<{ settled: Task[]; others: Located[] }> {
  const safeSince = Date.now() - NEVER_NEAR_EXPIRY_MS;
  const hasOldSpans = tasks.some(({ trace }) => trace.oldestMs < safeSince);
  const [found, retention] = await Promise.all([history.locate(tasks), hasOldSpans ? store.retention() : undefined]);
  const locations = new Map<string, TraceLocation>();
  for (const location of found) locations.set(traceKeyOf(location), location);

  const rows = new SummaryRows();
  const settled: Task[] = [];
  const others: Located[] = [];
  let spansThisTurn = 0;
  for (const task of tasks) {
    const { trace } = task;
    const location = locations.get(trace.key) ?? nowhere(trace);
    const isCandidate = mayBeInMemory(task, location, retention);
    const copies = isCandidate && parseFacts(trace.chunks.reduce((facts, chunk) => facts + chunk.facts, ''));
    const summary = copies && checksumOf(copies, location.spanRows) === location.checksum && summarizeTrace(copies);
    if (!summary || !canWriteWhole(trace, summary, copies)) others.push({ task, location });
    else {
      rows.add(summary, copies, { input: trace.input.text, output: trace.output.text });
      settled.push(task);
    }
    // A pass can take a while, and requests must not wait for it.
    spansThisTurn += copies ? copies.length : 0;
    if (spansThisTurn >= SPANS_PER_TURN) spansThisTurn = await nextTurn(0);
  }
  await store.write(rows);
  return { settled, others };
}

const nowhere = ({ project, traceId }: RecentTrace): TraceLocation => ({
  project,
  traceId,
  buckets: [],
  spanRows: 0,
  checksum: 0,
  genAiLogRows: 0,
});

/** The index may count rows that were stored after the look-up began, and memory may have more than it counts. */
function mayBeInMemory({ trace, awaited }: Task, location: TraceLocation, retention?: Retention): boolean {
  const isNearExpiry = retention && trace.oldestMs < expiryMs(retention, trace.project) + EXPIRY_MARGIN_MS;
  return (
    trace.isWhole &&
    !isNearExpiry &&
    !isLarge(trace) &&
    location.genAiLogRows === 0 &&
    location.spanRows >= awaited.spanRows &&
    location.spanRows <= trace.spanRows
  );
}

/** As the index has it. A row is inserted with a revision of zero, so the lowest 12 bits never carry. */
function checksumOf(copies: readonly SpanFacts[], count: number): number {
  let sum = 0n;
  for (let index = 0; index < count; index++) sum += (copies[index] as SpanFacts).version;
  return Number((sum >> 12n) % BigInt(CHECKSUM_MODULUS));
}

/** Reading back finds the few rows that changed among many, hides the copies of a span that lost, and finds twins. */
function canWriteWhole(trace: RecentTrace, { calls, tree }: TraceSummary, copies: readonly SpanFacts[]): boolean {
  if (trace.settledChanges > 0 && calls.length > MAX_REWRITTEN_ROWS) return false;
  if (copies.some(mayHaveTwin)) return false;
  if (copies.length === tree.nodes.length) return true;
  const seen = new Map<string, SpanFacts>();
  return copies.every((copy) => {
    const other = seen.get(copy.spanId) ?? copy;
    seen.set(copy.spanId, copy);
    return other.version === copy.version && other.startNs === copy.startNs;
  });
}
