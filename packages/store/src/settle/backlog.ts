import type { Outcome } from './read-back.ts';
import { type Progress, type RecentTrace, RecentTraces } from './recent-traces.ts';

/** A trace that an attempt holds, and what the attempt has to see of it. */
export interface Task {
  trace: RecentTrace;
  awaited: Progress;
}

/** Longer than any other writer's attempt takes, and than a replica should lag. */
export const RECHECK_MS = 60_000;

/** The traces that wait for their totals. It does no I/O, and its times are those of `performance.now`. */
export class Backlog {
  readonly recent = new RecentTraces();
  /** Those with rows that no totals count, unless they are set aside. */
  readonly pending = new Set<RecentTrace>();
  /** Those that are settled, and will be once more. */
  readonly rechecks = new Set<RecentTrace>();

  add(trace: RecentTrace): void {
    trace.changes++;
    trace.dirtySince ??= performance.now();
    trace.recheckAt = null;
    this.rechecks.delete(trace);
    if (!trace.setAside) this.pending.add(trace);
  }

  /** Each task must be given to `release`. */
  take(traces: readonly RecentTrace[]): Task[] {
    const at = performance.now();
    return traces.map((trace) => {
      trace.attempts++;
      const { changes, spanRows, logRows } = trace;
      return { trace, awaited: trace.awaited ?? { at, changes, spanRows, logRows } };
    });
  }

  release({ trace }: Task): void {
    trace.attempts--;
    this.recent.release(trace);
  }

  /** Notes that the totals count what the task awaited. Rows that came meanwhile keep the trace pending. */
  settled({ trace, awaited }: Task, outcome: Exclude<Outcome, 'stale'>): void {
    if (awaited.changes <= trace.settledChanges || trace.dirtySince === null) return;
    trace.settledChanges = awaited.changes;
    if (trace.awaited && trace.awaited.changes <= awaited.changes) trace.awaited = null;
    if (trace.changes > awaited.changes) {
      trace.dirtySince = Math.max(trace.dirtySince, awaited.at);
      this.pending.add(trace);
      return;
    }
    trace.dirtySince = null;
    this.pending.delete(trace);
    if (trace.recheckedChanges === awaited.changes) trace.hasLostFacts = false;
    else if (outcome === 'recheck' || trace.hasLostFacts) {
      trace.recheckAt = performance.now() + RECHECK_MS;
      this.rechecks.add(trace);
    }
  }

  beginRechecks(): void {
    const now = performance.now();
    for (const trace of this.rechecks) {
      if ((trace.recheckAt as number) > now) return;
      this.add(trace);
      trace.recheckedChanges = trace.changes;
    }
  }
}
