import type { RowBatch } from '@spanhouse/model';
import { FactOffset, FRAME_BYTES, type RowReader } from '@spanhouse/model/rows';
import { type TraceKey, traceKeyOf } from '../read/locate.ts';
import { PreviewDraft, RowSource } from './previews.ts';
import { copyFacts } from './remembered-facts.ts';
import { groupRows, type RowGroup } from './row-groups.ts';
import type { SetAsideEntry } from './store.ts';

/** How far this writer had got with a trace at one moment. */
export interface Progress {
  at: number;
  changes: number;
  spanRows: number;
  logRows: number;
}

/** The fact columns of one insert's rows. */
interface Chunk {
  facts: string;
  /** The trace's `spanRows` after that insert. */
  upTo: number;
}

/** What this writer knows of a trace. Its times are those of `performance.now`. */
export class RecentTrace implements TraceKey {
  readonly project: string;
  readonly traceId: string;
  /** Goes up whenever the trace may have gained rows. */
  changes = 0;
  /** Rows that this writer has stored. Of log records, only those that hold messages. */
  spanRows = 0;
  logRows = 0;
  /** Bounds of the start times of those spans, in milliseconds since 1970. */
  oldestMs = Number.POSITIVE_INFINITY;
  newestMs = Number.NEGATIVE_INFINITY;
  chunks: Chunk[] = [];
  /** The chunks and the previews stand for every row that this writer knows of. */
  isWhole = true;
  readonly input = new PreviewDraft('input');
  readonly output = new PreviewDraft('output');
  hasRoot = false;
  previewBytes = 0;
  /** Its share of the memory that is counted. */
  bytes = 0;
  touchedAt = 0;
  /** When its latest insert began. */
  insertedAt: number | null = null;
  /** Storage has named it, so a look-up that misses it is out of date. */
  mustExist = false;
  /** Facts were let go before a read had shown them, so no read can be checked against them. */
  hasLostFacts = false;

  /** Since when it has had rows that no totals count; null when it has none. */
  dirtySince: number | null = null;
  /** The `changes` that its totals are known to count. */
  settledChanges = 0;
  /** What a read failed to show. It stays the goal, so that a trace that keeps growing can reach it despite the lag. */
  awaited: Progress | null = null;
  /** Attempts that hold it, under way or waiting their turn. */
  attempts = 0;
  /** No pass takes it before this. */
  notBefore = 0;
  /** It had too many rows for this thread at the last look-up. */
  isLarge = false;
  /** When its totals are to be worked out once more, although it has no new rows. */
  recheckAt: number | null = null;
  /** Its `changes` when that began, so that one recheck does not ask for the next. */
  recheckedChanges = 0;
  setAside: SetAsideEntry | null = null;

  constructor(
    readonly key: string,
    { project, traceId }: TraceKey,
  ) {
    this.project = project;
    this.traceId = traceId;
  }
}

const MAX_BYTES = 48 << 20;
/** What a trace takes besides its facts and previews. */
const ENTRY_BYTES = 700;
/** Past this, a settled trace that has its root is let go, since little follows a root. */
const ROOMY_BYTES = 4 << 20;
const MAX_IDLE_MS = 5 * 60_000;
/** The upper half of a time in nanoseconds counts steps of this length, and is read without making a bigint. */
const MS_PER_STEP = 2 ** 32 / 1e6;

export class RecentTraces {
  /** The least recently touched first. */
  private readonly traces = new Map<string, RecentTrace>();
  private bytes = 0;

  touch(key: TraceKey, now: number): RecentTrace {
    const id = traceKeyOf(key);
    let trace = this.traces.get(id);
    if (trace) this.traces.delete(id);
    else {
      trace = new RecentTrace(id, key);
      this.resize(trace, ENTRY_BYTES);
    }
    trace.touchedAt = now;
    this.traces.set(id, trace);
    return trace;
  }

  /** For a trace with rows that this writer did not store, or does not know to be stored. */
  touchUnknown(key: TraceKey, now: number): RecentTrace {
    const trace = this.touch(key, now);
    trace.isWhole = false;
    return trace;
  }

  /** Notes the rows of span or log batches, and returns the traces whose totals they can change. */
  absorb(batches: readonly RowBatch[], areStored: boolean, now: number): RecentTrace[] {
    return groupRows(batches).map((group) => {
      if (!areStored) return this.touchUnknown(group, now);
      const trace = this.touch(group, now);
      trace.logRows += group.genAiLogRows;
      trace.isWhole &&= group.genAiLogRows === 0;
      if (group.starts.length > 0) this.remember(trace, group);
      return trace;
    });
  }

  private remember(trace: RecentTrace, group: RowGroup): void {
    const { sources, starts, project } = group;
    const candidates: RowSource[] = [];
    const facts = copyFacts(group);
    trace.spanRows += starts.length;
    if (facts === null) {
      this.forget(trace);
      return;
    }
    trace.chunks.push({ facts, upTo: trace.spanRows });
    for (let index = 0; index < starts.length; index++) {
      const rows = sources[index] as RowReader;
      const row = starts[index] as number;
      const at = row + FRAME_BYTES.spans;
      const startMs = rows.view.getUint32(at + FactOffset.startTime + 4, true) * MS_PER_STEP;
      trace.oldestMs = Math.min(trace.oldestMs, startMs);
      trace.newestMs = Math.max(trace.newestMs, startMs + MS_PER_STEP);
      // The parent's id follows the project.
      const isRoot = rows.bytes[at + FactOffset.project + 1 + project.length] === 0;
      trace.hasRoot ||= isRoot;
      const hasContent = rows.bytes[at + FactOffset.hasInput] || rows.bytes[at + FactOffset.hasOutput];
      if (hasContent && trace.isWhole) candidates.push(new RowSource(rows, row, isRoot));
    }
    const { input, output } = trace;
    const before = trace.previewBytes;
    input.offer(candidates);
    output.offer(candidates);
    trace.previewBytes = input.bytes + output.bytes;
    this.resize(trace, trace.bytes + facts.length + trace.previewBytes - before);
  }

  /** Lets the facts of its first `spanRows` rows go. From now on the trace is read back to be settled. */
  forget(trace: RecentTrace, spanRows = trace.spanRows): void {
    trace.isWhole = false;
    trace.chunks = trace.chunks.filter((chunk) => chunk.upTo > spanRows);
    trace.input.clear();
    trace.output.clear();
    trace.previewBytes = 0;
    if (this.traces.get(trace.key) !== trace) return;
    this.resize(
      trace,
      trace.chunks.reduce((bytes, chunk) => bytes + chunk.facts.length, ENTRY_BYTES),
    );
  }

  private resize(trace: RecentTrace, bytes: number): void {
    this.bytes += bytes - trace.bytes;
    trace.bytes = bytes;
  }

  /** Keeps memory bounded, whatever the size of a trace. Settled traces go first. */
  evict(now: number): void {
    const unsettled: RecentTrace[] = [];
    for (const trace of this.traces.values()) {
      if (this.bytes <= MAX_BYTES && now - trace.touchedAt < MAX_IDLE_MS) break;
      if (!this.dropIfSettled(trace) && trace.chunks.length > 0) unsettled.push(trace);
    }
    for (const trace of unsettled) {
      if (this.bytes <= MAX_BYTES) break;
      trace.hasLostFacts = true;
      this.forget(trace);
    }
  }

  /** Makes room, under load, for traces that are still growing. */
  release(settled: RecentTrace): void {
    if (settled.hasRoot && this.bytes > ROOMY_BYTES) this.dropIfSettled(settled);
  }

  private dropIfSettled(trace: RecentTrace): boolean {
    const isInUse = trace.dirtySince !== null || trace.recheckAt !== null || trace.attempts > 0;
    if (isInUse || this.traces.get(trace.key) !== trace) return false;
    this.traces.delete(trace.key);
    this.resize(trace, 0);
    return true;
  }
}
