import type { ProjectPolicy } from '@spanhouse/ingest';
import { PICO_PER_USD, type SpanFacts, summarizeTrace, totalTokens } from '@spanhouse/model';
import {
  type Database,
  erasuresOf,
  inChunks,
  type ListedTotals,
  locateIds,
  planSlices,
  readFacts,
  readListedTotals,
  type Selection,
  selectedTraceIds,
  streamRewritable,
  type TraceLocation,
  type Writer,
} from '@spanhouse/store';
import { readPriceOverrides } from '../prices/index.ts';
import type { Reprocessing } from './contract.ts';
import { Rewriter } from './rewriter.ts';

/*
 * Reprocessing writes a span again as a copy with a higher version, through the ordinary writer. So it needs no lock
 * and keeps no state: the newer copy replaces the older, totals follow as for any insert, erased traces stay hidden, and
 * a run that is repeated finds nothing to do where the last one got through.
 */

const INSERT_BYTES = 8 << 20;
const IDS_PER_LOOKUP = 10_000;

type Totals = Omit<ListedTotals, 'trace_id'>;

function totalsOf(copies: readonly SpanFacts[]): Totals {
  const summary = summarizeTrace(copies);
  return {
    span_count: summary.tree.nodes.length,
    llm_calls: summary.calls.length,
    tool_calls: summary.toolCalls,
    unpriced_calls: summary.unpricedCalls,
    tokens: totalTokens(summary),
    pico: String(summary.costPico ?? 0n),
  };
}

const differ = (a: Totals, b: Totals): boolean => (Object.keys(a) as (keyof Totals)[]).some((key) => a[key] !== b[key]);

export class ReprocessRun {
  private readonly counts = { total_spans: 0, changed_spans: 0, changed_traces: 0 };
  private readonly before = { pico: 0n, unpriced: 0 };
  private readonly after = { pico: 0n, unpriced: 0 };
  private refused = 0;
  private unmapped = 0;
  private rewriter: Rewriter | undefined;

  /** Without a writer it is a dry run. */
  constructor(
    private readonly db: Database,
    private readonly selection: Selection,
    private readonly writer: Writer | undefined,
    private readonly signal: AbortSignal,
  ) {}

  get figures(): Reprocessing {
    const { before, after } = this;
    const usd = (pico: bigint): number => Number(pico) / PICO_PER_USD;
    return {
      dry_run: !this.writer,
      ...this.counts,
      read_spans: this.rewriter?.read ?? 0,
      failed_spans: this.refused + this.unmapped,
      cost_before_usd: usd(before.pico),
      cost_after_usd: usd(after.pico),
      cost_change_usd: usd(after.pico - before.pico),
      unpriced_calls_before: before.unpriced,
      unpriced_calls_after: after.unpriced,
    };
  }

  async run(policy: ProjectPolicy): Promise<void> {
    const { db, selection, signal } = this;
    // A process that could not load the prices goes on with older ones, which would undo a correction here.
    const priceOverrides = (await readPriceOverrides(db)).get(selection.project) ?? [];
    const rewriter = new Rewriter({ ...policy, priceOverrides });
    this.rewriter = rewriter;
    const slices = await planSlices(db, selection, signal);
    this.counts.total_spans = slices.reduce((total, slice) => total + slice.spans, 0);
    // A trace is done whole in the first slice that has it.
    const reachingOn = new Set<string>();
    for (const slice of slices) {
      const ids = (await selectedTraceIds(db, slice, signal)).filter((id) => !reachingOn.has(id));
      for (let from = 0; from < ids.length; from += IDS_PER_LOOKUP) {
        const found = [...(await locateIds(db, ids.slice(from, from + IDS_PER_LOOKUP), { signal }))];
        const own = found.filter(({ project }) => project === selection.project);
        for (const { traceId, buckets } of own) {
          if (buckets.some((bucket) => BigInt(bucket) * 1_000_000_000n >= slice.until)) reachingOn.add(traceId);
        }
        for (const chunk of inChunks(own.map((location) => ({ location })))) {
          await this.redo(
            rewriter,
            chunk.map(({ location }) => location),
          );
        }
      }
    }
  }

  private async redo(rewriter: Rewriter, traces: TraceLocation[]): Promise<void> {
    const { db, selection, signal } = this;
    const { project } = selection;
    const listed = new Map((await readListedTotals(db, traces, signal)).map((row) => [row.trace_id, row]));
    const stored = [...(await readFacts(db, traces, { signal, settings: erasuresOf(project) })).values()];
    const changed = new Map<string, SpanFacts[]>();
    let rows: Buffer[] = [];
    let bytes = 0;
    for await (const { row, facts } of rewriter.rewrite(
      streamRewritable(db, selection, traces, signal),
      stored.flat(),
    )) {
      changed.getOrInsert(facts.traceId, []).push(facts);
      rows.push(row);
      bytes += row.length;
      if (bytes < INSERT_BYTES) continue;
      await this.write(rows);
      [rows, bytes] = [[], 0];
    }
    await this.write(rows);
    this.unmapped = rewriter.read - rewriter.mapped;

    const miscounted: string[] = [];
    for (const copies of stored) {
      const { traceId } = copies[0] as SpanFacts;
      const after = totalsOf(copies.concat(changed.get(traceId) ?? []));
      const row = listed.get(traceId);
      const before = row?.span_count === after.span_count ? row : totalsOf(copies);
      // The rule that counts calls may have changed too.
      if (!changed.has(traceId) && differ(after, before)) miscounted.push(traceId);
      this.before.pico += BigInt(before.pico);
      this.after.pico += BigInt(after.pico);
      this.before.unpriced += before.unpriced_calls;
      this.after.unpriced += after.unpriced_calls;
    }
    this.counts.changed_traces += changed.size + miscounted.length;
    await this.writer?.settleAgain(miscounted.map((traceId) => ({ project, traceId })));
  }

  private async write(rows: Buffer[]): Promise<void> {
    if (rows.length === 0) return;
    const refusals =
      (await this.writer?.write([{ kind: 'spans', rows: Buffer.concat(rows), count: rows.length }])) ?? [];
    this.counts.changed_spans += rows.length - refusals.length;
    this.refused += refusals.length;
  }
}
