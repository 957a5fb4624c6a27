import type { Logger } from '@spanhouse/model';
import type { Counter } from 'prom-client';
import { traceKeyOf } from '../read/locate.ts';
import type { Backlog } from './backlog.ts';
import type { RecentTrace } from './recent-traces.ts';
import type { SetAsideEntry, SettleStore } from './store.ts';

const MIN_RETRY_MS = 5000;
const MAX_RETRY_MS = 600_000;
/** How often an empty table is asked for what other writers have set aside. */
const IDLE_POLL_MS = 60_000;
/** The others wait in the table alone. */
const MAX_IN_MEMORY = 10_000;
const ENTRIES_PER_POLL = 1000;
const IDS_PER_LOG_LINE = 100;

/** The traces that could not be settled. They are kept in ClickHouse too, where any writer finds them. */
export class SetAside {
  /** In the order that they were last tried. */
  readonly traces = new Set<RecentTrace>();
  /** Entries that have been opened, renewed or closed since the last `save`. */
  readonly unsaved = new Map<string, SetAsideEntry>();
  private storedCount = 0;
  private pollAt = 0;

  constructor(
    private readonly store: SettleStore,
    private readonly backlog: Backlog,
    private readonly logger: Logger,
    private readonly counter: Counter,
  ) {}

  /** Of all writers, as far as this one knows. */
  get count(): number {
    return Math.max(this.storedCount, this.traces.size);
  }

  /** The longer a trace has been set aside, the longer it waits for its next try. */
  add(traces: readonly RecentTrace[], cause: string): void {
    const now = Date.now();
    const news = new Map<string, string[]>();
    for (const trace of traces) {
      const { project, traceId, setAside: before } = trace;
      if (!before) news.getOrInsert(project, []).push(traceId);
      const since = before?.since ?? now;
      const retryAt = now + Math.min(Math.max((now - since) / 2, MIN_RETRY_MS), MAX_RETRY_MS);
      // Closing adds one, which must not override a later failure.
      const sequence = Math.max(2 * now, (before?.sequence ?? 0) + 2);
      const hasRows = trace.mustExist || trace.spanRows + trace.logRows > 0;
      this.hold(trace, { project, traceId, sequence, open: true, hasRows, cause, since, retryAt });
      this.unsaved.set(trace.key, trace.setAside as SetAsideEntry);
    }
    for (const [project, ids] of news) {
      this.counter.inc(ids.length);
      for (let from = 0; from < ids.length; from += IDS_PER_LOG_LINE) {
        const traceIds = ids.slice(from, from + IDS_PER_LOG_LINE);
        this.logger.warn({ project, traceIds, cause }, 'traces are set aside without their totals; will try again');
      }
    }
  }

  remove(trace: RecentTrace): void {
    const { project, traceId, setAside: entry } = trace;
    if (!entry) return;
    trace.setAside = null;
    this.traces.delete(trace);
    this.unsaved.set(trace.key, { ...entry, sequence: entry.sequence + 1, open: false });
    this.logger.info({ project, traceId }, 'a trace that was set aside is settled');
  }

  async save(): Promise<void> {
    const entries = [...this.unsaved];
    if (entries.length === 0) return;
    await this.store.writeSetAside(entries.map(([, entry]) => entry));
    for (const [key, entry] of entries) if (this.unsaved.get(key) === entry) this.unsaved.delete(key);
    this.pollAt = 0;
    for (const trace of this.traces) {
      if (this.traces.size <= MAX_IN_MEMORY) break;
      if (trace.attempts === 0 && !this.unsaved.has(trace.key)) this.letGo(trace);
    }
  }

  /** Takes on the entries that are due, whoever made them. */
  async poll(): Promise<void> {
    if (this.count === 0 && Date.now() < this.pollAt) return;
    const { total, next } = await this.store.readSetAside(ENTRIES_PER_POLL);
    this.storedCount = total;
    this.pollAt = Date.now() + IDLE_POLL_MS;
    const { backlog } = this;
    for (const entry of next) {
      const isDue = entry.retryAt <= Date.now() && !this.unsaved.has(traceKeyOf(entry));
      if (!isDue || this.traces.size >= MAX_IN_MEMORY + ENTRIES_PER_POLL) continue;
      const trace = backlog.recent.touchUnknown(entry, performance.now());
      if (trace.setAside) continue;
      trace.mustExist ||= entry.hasRows;
      this.hold(trace, entry);
      backlog.add(trace);
    }
  }

  due(): RecentTrace[] {
    const now = Date.now();
    return [...this.traces].filter((trace) => trace.attempts === 0 && (trace.setAside as SetAsideEntry).retryAt <= now);
  }

  private hold(trace: RecentTrace, entry: SetAsideEntry): void {
    trace.setAside = entry;
    this.traces.delete(trace);
    this.traces.add(trace);
    this.backlog.pending.delete(trace);
  }

  private letGo(trace: RecentTrace): void {
    this.traces.delete(trace);
    trace.setAside = trace.dirtySince = trace.awaited = null;
    this.backlog.recent.forget(trace);
  }
}
