import {
  type Call,
  COST_SOURCES,
  hasUsage,
  mayBeCall,
  SPAN_STATUSES,
  SPAN_TYPES,
  type SpanFacts,
  spanContexts,
  type TraceContext,
  type TraceSummary,
} from '@spanhouse/model';
import {
  type Column,
  columnsOfType,
  enumType,
  REPEATED,
  RowWriter,
  TEXT,
  TIME,
  USAGE_COLUMNS,
  writeTokens,
} from '@spanhouse/model/rows';
import type { Previews } from './previews.ts';

const KEY_COLUMNS: readonly Column[] = [
  ['trace_id', 'FixedString(32)'],
  ['project', REPEATED],
  ['version', 'UInt128'],
  ['live', 'Bool'],
  ['start_time', TIME],
];

export const TRACE_COLUMNS: readonly Column[] = [
  ...KEY_COLUMNS,
  ['duration_ns', 'UInt64'],
  ['root_span_id', 'FixedString(16)'],
  ['name', 'String'],
  ...columnsOfType(
    'UInt32',
    'span_count error_count llm_calls tool_calls retrieval_calls unpriced_calls partial_calls',
  ),
  ...columnsOfType(
    'Nullable(UInt64)',
    'input_tokens output_tokens cache_read_tokens cache_write_tokens reasoning_tokens',
  ),
  ['cost_usd', 'Nullable(Decimal(38, 12))'],
  ...columnsOfType('Array(String)', 'models providers tools agents prompts tags'),
  ...columnsOfType(TEXT, 'service environment session_id user_id input_preview output_preview'),
  ['open_until', "DateTime('UTC')"],
];

export const CALL_COLUMNS: readonly Column[] = [
  ...KEY_COLUMNS,
  ['span_id', 'FixedString(16)'],
  ['duration_ns', 'UInt64'],
  ['type', enumType(SPAN_TYPES)],
  ['status', enumType(SPAN_STATUSES)],
  ['provider', TEXT],
  ['model', `LowCardinality(${TEXT})`],
  ['ttft_ms', 'Nullable(Float64)'],
  ...USAGE_COLUMNS,
  ['usage_flags', 'UInt8'],
  ...columnsOfType(TEXT, 'service environment agent_name session_id user_id prompt_name prompt_version'),
];

const NS_PER_SECOND = 1_000_000_000n;
const NS_PER_HOUR = 3_600_000_000_000n;
const VERSION_BYTES = 16;

/** A trace may span thousands of hours, so a row that is not live goes without the lists. */
const NO_LISTS = { models: [], providers: [], tools: [], agents: [], prompts: [], tags: [] };

/**
 * Rows for `trace_data` and `call_data`. An earlier summary of a trace may have left a live row in the hour of any of
 * its spans, and for any span that looks like a call, so each of those gets a row that is not live.
 */
export class SummaryRows {
  readonly traces = new RowWriter();
  readonly calls = new RowWriter();

  /** A call's row is left out if `storedCalls` has its bytes, as latin1 and without the version. */
  constructor(private readonly storedCalls?: ReadonlySet<string>) {}

  add(summary: TraceSummary, copies: readonly SpanFacts[], previews: Previews): void {
    this.writeTrace(summary, true, summary.startNs, previews);
    const nextHour = (summary.startNs / NS_PER_HOUR + 1n) * NS_PER_HOUR;
    const hasLosers = copies.length > summary.tree.nodes.length;
    if (hasLosers || summary.endNs >= nextHour) {
      const hours = new Set(copies.map((copy) => copy.startNs / NS_PER_HOUR));
      hours.delete(summary.startNs / NS_PER_HOUR);
      const bare = { ...summary, ...NO_LISTS };
      for (const hour of hours) this.writeTrace(bare, false, hour * NS_PER_HOUR, { input: null, output: null });
    }

    const candidates = copies.filter((copy) => mayBeCall(copy.type, hasUsage(copy)));
    if (candidates.length === 0) return;
    const contexts = spanContexts(summary);
    for (const call of summary.calls) {
      this.writeCall(summary, call.node.span, call, contexts[call.node.index] as TraceContext);
    }
    if (candidates.length === summary.calls.length) return;
    const keyOf = (span: SpanFacts): string => span.spanId + span.startNs / NS_PER_HOUR;
    const written = new Set(summary.calls.map((call) => keyOf(call.node.span)));
    for (const copy of candidates) {
      if (!written.has(keyOf(copy))) this.writeCall(summary, copy, null, summary.context);
      written.add(keyOf(copy));
    }
  }

  private writeKey(out: RowWriter, { tree, version }: TraceSummary, live: boolean, startNs: bigint): void {
    out.ascii(tree.root.span.traceId);
    out.string(tree.root.span.project);
    out.uint128(version);
    out.bool(live);
    out.uint64(startNs);
  }

  private writeTrace(summary: TraceSummary, live: boolean, startNs: bigint, previews: Previews): void {
    const out = this.traces;
    const { context } = summary;
    this.writeKey(out, summary, live, startNs);
    out.uint64(summary.endNs - summary.startNs);
    out.ascii(summary.tree.root.span.spanId);
    out.string(summary.name);
    out.uint32(summary.tree.nodes.length);
    out.uint32(summary.errorCount);
    out.uint32(summary.calls.length);
    out.uint32(summary.toolCalls);
    out.uint32(summary.retrievalCalls);
    out.uint32(summary.unpricedCalls);
    out.uint32(summary.partialCalls);
    const { inputTokens, outputTokens, cacheReadTokens, cacheWriteTokens, reasoningTokens, costPico } = summary;
    for (const count of [inputTokens, outputTokens, cacheReadTokens, cacheWriteTokens, reasoningTokens]) {
      if (out.present(count)) out.whole64(count);
    }
    if (out.present(costPico)) out.uint128(costPico);
    for (const list of [
      summary.models,
      summary.providers,
      summary.tools,
      summary.agents,
      summary.prompts,
      summary.tags,
    ]) {
      out.strings(list);
    }
    out.nullableString(context.service);
    out.nullableString(context.environment);
    out.nullableString(context.sessionId);
    out.nullableString(context.userId);
    out.nullableString(previews.input || null);
    out.nullableString(previews.output || null);
    out.uint32(summary.openUntilNs === 0n ? 0 : Number(summary.openUntilNs / NS_PER_SECOND));
  }

  private writeCall(summary: TraceSummary, span: SpanFacts, call: Call | null, context: TraceContext): void {
    const out = this.calls;
    const figures = call ?? span;
    const start = out.pos;
    this.writeKey(out, summary, call !== null, span.startNs);
    out.ascii(span.spanId);
    out.uint64(span.endNs - span.startNs);
    out.uint8(SPAN_TYPES.indexOf(span.type));
    out.uint8(SPAN_STATUSES.indexOf(span.status));
    out.nullableString(figures.provider);
    out.nullableString(figures.model);
    out.nullableFloat64(figures.ttftMs);
    writeTokens(out, figures);
    if (out.present(figures.costPico)) out.uint64(figures.costPico);
    if (out.present(figures.costSource)) out.uint8(COST_SOURCES.indexOf(figures.costSource));
    out.uint8(figures.usageFlags);
    out.nullableString(context.service);
    out.nullableString(context.environment);
    out.nullableString(context.agentName);
    out.nullableString(context.sessionId);
    out.nullableString(context.userId);
    out.nullableString(context.promptName);
    out.nullableString(context.promptVersion);
    if (!this.storedCalls) return;
    const versionAt = start + span.traceId.length + 1 + span.project.length;
    const { bytes, pos } = out;
    const row = bytes.toString('latin1', start, versionAt) + bytes.toString('latin1', versionAt + VERSION_BYTES, pos);
    if (this.storedCalls.has(row)) out.pos = start;
  }
}
