import { isUnpriced, modelFamily, type SpanNode, type TraceSummary, UsageFlag } from '@spanhouse/model';
import { formatIsoTime } from '@spanhouse/model/api';
import { LOOKUP_SETTINGS, locatedTotals, type TraceLocation } from '@spanhouse/store';
import type { ProjectReader } from '@spanhouse/store/query';
import { columnsOf, sql } from '@spanhouse/store/query';
import { scoresOnTrace } from '../../scores/index.ts';
import { Trace, type TraceDetail, type TraceSpan } from '../contract.ts';
import { type Account, accountFor, ownNanos, toMs, toUsd } from './accounting.ts';
import { type LoadedTrace, loadTrace, type SpanExtras } from './load.ts';

type Previews = Pick<Trace, 'input_preview' | 'output_preview'>;

function toTrace(summary: TraceSummary, spans: TraceSpan[], previews: Previews | undefined): Trace {
  const { tree, context } = summary;
  return {
    project: tree.root.span.project,
    trace_id: tree.root.span.traceId,
    root_span_id: tree.root.span.spanId,
    name: summary.name,
    status: summary.errorCount > 0 ? 'error' : 'ok',
    state: (['running', 'abandoned'] as const).find((state) => spans.some((span) => span.state === state)) ?? 'ended',
    start_time: formatIsoTime(summary.startNs),
    end_time: formatIsoTime(summary.endNs),
    duration_ms: toMs(summary.endNs - summary.startNs),
    span_count: tree.nodes.length,
    error_count: summary.errorCount,
    llm_calls: summary.calls.length,
    tool_calls: summary.toolCalls,
    retrieval_calls: summary.retrievalCalls,
    input_tokens: summary.inputTokens,
    output_tokens: summary.outputTokens,
    cache_read_tokens: summary.cacheReadTokens,
    cache_write_tokens: summary.cacheWriteTokens,
    reasoning_tokens: summary.reasoningTokens,
    cost_usd: toUsd(summary.costPico),
    unpriced_calls: summary.unpricedCalls,
    partial_calls: summary.partialCalls,
    models: summary.models,
    model_families: [...new Set(summary.models.map(modelFamily))].sort(),
    providers: summary.providers,
    tools: summary.tools,
    agents: summary.agents,
    prompts: summary.prompts,
    service: context.service,
    environment: context.environment,
    session_id: context.sessionId,
    user_id: context.userId,
    tags: summary.tags,
    input_preview: previews?.input_preview ?? null,
    output_preview: previews?.output_preview ?? null,
  };
}

function toTraceSpan(node: SpanNode, extras: SpanExtras, account: Account): TraceSpan {
  const { span } = node;
  const { call, subtree } = account;
  return {
    project: span.project,
    trace_id: span.traceId,
    span_id: span.spanId,
    parent_span_id: span.parentSpanId,
    name: span.name,
    display_name: extras.display_name,
    type: span.type,
    kind: extras.kind,
    status: span.status,
    status_message: extras.status_message,
    state: extras.state,
    start_time: formatIsoTime(span.startNs),
    end_time: formatIsoTime(span.endNs),
    duration_ms: toMs(span.endNs - span.startNs),
    service: span.service,
    environment: span.environment,
    release: extras.release,
    scope_name: span.scopeName,
    scope_version: extras.scope_version,
    operation: extras.operation,
    provider: span.provider,
    model: span.model,
    model_family: (span.model && modelFamily(span.model)) || null,
    request_model: span.requestModel,
    response_id: span.responseId,
    finish_reason: extras.finish_reason,
    ttft_ms: span.ttftMs,
    input_tokens: span.inputTokens,
    output_tokens: span.outputTokens,
    cache_read_tokens: span.cacheReadTokens,
    cache_write_tokens: span.cacheWriteTokens,
    reasoning_tokens: span.reasoningTokens,
    cost_usd: toUsd(span.costPico),
    cost_source: span.costSource,
    cost_is_partial: (span.usageFlags & UsageFlag.costIsPartial) !== 0,
    input_is_guess: (span.usageFlags & UsageFlag.inputIsGuess) !== 0,
    tool_name: span.toolName,
    tool_call_id: extras.tool_call_id,
    agent_name: span.agentName,
    agent_id: extras.agent_id,
    session_id: span.sessionId,
    user_id: span.userId,
    prompt_name: span.promptName,
    prompt_version: span.promptVersion,
    tags: span.tags,
    depth: node.depth,
    orphan: node.orphan,
    counted: call !== null,
    not_counted: account.notCounted,
    unpriced: call !== null && isUnpriced(call),
    own_duration_ms: toMs(ownNanos(node)),
    subtree_duration_ms: toMs(account.subtreeEndNs - account.subtreeStartNs),
    own_cost_usd: toUsd(call?.costPico ?? null),
    subtree_cost_usd: toUsd(subtree.costPico),
    subtree_input_tokens: subtree.inputTokens,
    subtree_output_tokens: subtree.outputTokens,
  };
}

async function readSettled(reader: ProjectReader, location: TraceLocation): Promise<Trace | undefined> {
  const [row] = await reader
    .about([location.traceId])
    .rows<Trace>(
      sql`SELECT ${columnsOf(Trace)} FROM ${reader.from('traces', locatedTotals([location]))}`,
      LOOKUP_SETTINGS,
    );
  return row;
}

export interface DescribedTrace extends LoadedTrace {
  trace: Trace;
  /** In the order of the tree's nodes. */
  spans: TraceSpan[];
}

export async function describeTrace(reader: ProjectReader, location: TraceLocation): Promise<DescribedTrace> {
  // Log records change a preview without changing the number of spans.
  if (location.genAiLogRows > 0) await reader.settle();
  let [loaded, settled] = await Promise.all([loadTrace(reader, location), readSettled(reader, location)]);
  const { summary, extras } = loaded;
  const { nodes } = summary.tree;
  if (settled?.span_count !== nodes.length && nodes.some(({ span }) => span.hasInput || span.hasOutput)) {
    await reader.settle();
    settled = await readSettled(reader, location);
  }
  const accounts = accountFor(summary);
  const spans = nodes.map((node) =>
    toTraceSpan(node, extras.get(node.span) as SpanExtras, accounts[node.index] as Account),
  );
  return { ...loaded, trace: (loaded.isTruncated && settled) || toTrace(summary, spans, settled), spans };
}

export async function readTraceDetail(reader: ProjectReader, location: TraceLocation): Promise<TraceDetail> {
  const [{ trace, spans, isTruncated }, scores] = await Promise.all([
    describeTrace(reader, location),
    scoresOnTrace(reader, location.traceId),
  ]);
  return { ...trace, scores, spans, spans_truncated: isTruncated };
}
