import type { SpanFacts } from '@spanhouse/model';
import type { TraceKey, TraceLocation } from '../read/locate.ts';
import type { Retention } from '../schema/retention.ts';
import type { Previews } from './previews.ts';
import type { Expectation, Outcome } from './read-back.ts';
import type { SummaryRows } from './summary-rows.ts';
import type { Twins } from './twins.ts';

/** What the rows that settling has written for a trace say. */
export interface StoredTotals {
  /** The highest. */
  version: bigint;
  /** None of them counted a span that started before this, in milliseconds since 1970. */
  earliestMs: number;
}

export interface StoredTrace {
  /** Those within retention. */
  copies: SpanFacts[];
  previews: Previews;
  /** Distinct log records that hold messages. */
  logRecords: number;
}

/** Says that the writer may have stored rows in the last `ageSeconds` without settling their traces. */
export interface MarkRenewal {
  writer: number;
  sequence: number;
  open: boolean;
  ageSeconds: number;
}

export interface OpenMark {
  writer: number;
  sequence: number;
  /** In seconds since 1970. */
  from: number;
  /** The seconds since it was renewed. */
  silence: number;
}

/** Times are in milliseconds since 1970. */
export interface SetAsideEntry extends TraceKey {
  sequence: number;
  open: boolean;
  /** False when all that the writer knew of was an insert that failed. */
  hasRows: boolean;
  cause: string;
  since: number;
  retryAt: number;
}

/** What working out totals asks of ClickHouse. Any call may fail, and any read may lag. Maps are by `traceKeyOf`. */
export interface ReadBackStore {
  retention(): Promise<Retention>;
  erased(traces: readonly TraceKey[]): Promise<Set<string>>;
  totals(traces: readonly TraceLocation[]): Promise<Map<string, StoredTotals>>;
  traces(traces: readonly TraceLocation[]): Promise<Map<string, StoredTrace>>;
  /** Each current row of `call_data`, as `SummaryRows` would write it, without its version. */
  callRows(traces: readonly TraceLocation[]): Promise<Set<string>>;
  /** For the winning copies of whole traces. */
  twins(spans: readonly SpanFacts[]): Promise<Twins>;
  markTwins(spans: readonly SpanFacts[]): Promise<void>;
  write(rows: SummaryRows): Promise<void>;
}

/** All that settling asks of ClickHouse. */
export interface SettleStore extends ReadBackStore {
  /** In every project. Times are in seconds since 1970. */
  locate(traceIds: readonly string[], since?: number): Promise<Iterable<TraceLocation>>;
  withOlderRows(traceIds: readonly string[], before: number): Promise<TraceKey[]>;
  indexRows(): Promise<number>;
  /** Does what `readBack` does, where it cannot hold up this thread. */
  readBackLarge(trace: Expectation): Promise<Outcome>;
  /** Whether every shard answers. Reads go on without one that does not. */
  isComplete(): Promise<boolean>;
  /** Whether the store would have failed for any trace. */
  isOutage(error: unknown): Promise<boolean>;

  writeMark(renewal: MarkRenewal): Promise<void>;
  openMarks(): Promise<OpenMark[]>;
  /** The traces of the rows that the mark covers. */
  recover(mark: OpenMark): Promise<TraceKey[]>;

  writeSetAside(entries: readonly SetAsideEntry[]): Promise<void>;
  /** How many entries are open, and the `limit` that are to be tried again first. */
  readSetAside(limit: number): Promise<{ total: number; next: SetAsideEntry[] }>;
}
