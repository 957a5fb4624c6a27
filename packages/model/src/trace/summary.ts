import { UsageFlag } from '../span.ts';
import { type Call, countCalls, isUnpriced } from './calls.ts';
import { isOpen, type PricedUsage, type SpanFacts } from './facts.ts';
import { countToolCalls } from './tool-calls.ts';
import { buildTree, type SpanTree } from './tree.ts';

/** What a call inherits when its own span lacks it. */
export interface TraceContext {
  service: string | null;
  environment: string | null;
  agentName: string | null;
  sessionId: string | null;
  userId: string | null;
  promptName: string | null;
  promptVersion: string | null;
}

export interface TraceSummary extends Omit<PricedUsage, 'usageFlags'> {
  tree: SpanTree;
  calls: Call[];
  /** From the root, else from the earliest span that has the field. */
  context: TraceContext;
  name: string;
  startNs: bigint;
  endNs: bigint;
  /** The last that was heard of any open span; zero without one. */
  openUntilNs: bigint;
  errorCount: number;
  toolCalls: number;
  retrievalCalls: number;
  unpricedCalls: number;
  partialCalls: number;
  models: string[];
  providers: string[];
  tools: string[];
  agents: string[];
  prompts: string[];
  tags: string[];
  /** Grows with every span and every better copy, so the summary of more spans replaces that of fewer. */
  version: bigint;
}

function inherit(own: TraceContext, from: TraceContext): TraceContext {
  // A version belongs to the prompt that it came with.
  const prompt = own.promptName === null && (from.promptName !== null || own.promptVersion === null) ? from : own;
  return {
    service: own.service ?? from.service,
    environment: own.environment ?? from.environment,
    agentName: own.agentName ?? from.agentName,
    sessionId: own.sessionId ?? from.sessionId,
    userId: own.userId ?? from.userId,
    promptName: prompt.promptName,
    promptVersion: own.promptVersion ?? prompt.promptVersion,
  };
}

/** Each span's context, by its index: its own, else its nearest ancestor's, else the trace's. */
export function spanContexts({ tree, context }: TraceSummary): TraceContext[] {
  const contexts: TraceContext[] = [];
  for (const { span, parent } of tree.nodes)
    contexts.push(inherit(span, (parent && contexts[parent.index]) ?? context));
  return contexts;
}

const add = (total: number | null, count: number | null): number | null =>
  count === null ? total : (total ?? 0) + count;

function distinct(values: (string | null)[]): string[] {
  const present = values.filter((value) => value !== null);
  return present.length < 2 ? present : [...new Set(present)].sort();
}

/** A function of the set of copies alone: their order and their repeats make no difference. */
export function summarizeTrace(copies: readonly SpanFacts[]): TraceSummary {
  const tree = buildTree(copies);
  const calls = countCalls(tree);
  const root = tree.root.span;
  const spans = tree.byStart.map((node) => node.span);
  const summary: TraceSummary = {
    tree,
    calls,
    context: spans.reduce<TraceContext>(inherit, root),
    name: root.name || (spans.find((span) => span.name)?.name ?? ''),
    startNs: (spans[0] as SpanFacts).startNs,
    endNs: root.endNs,
    openUntilNs: 0n,
    errorCount: 0,
    toolCalls: countToolCalls(tree),
    retrievalCalls: 0,
    unpricedCalls: 0,
    partialCalls: 0,
    inputTokens: null,
    outputTokens: null,
    cacheReadTokens: null,
    cacheWriteTokens: null,
    reasoningTokens: null,
    costPico: null,
    models: distinct(calls.map((call) => call.model)),
    providers: distinct(calls.map((call) => call.provider)),
    tools: distinct(spans.map((span) => span.toolName)),
    agents: distinct(spans.map((span) => span.agentName)),
    prompts: distinct(spans.map((span) => span.promptName)),
    tags: distinct(spans.filter((span) => span.tags.length > 0).flatMap((span) => span.tags)),
    version: 0n,
  };
  for (const span of spans) {
    summary.version += span.version;
    if (span.endNs > summary.endNs) summary.endNs = span.endNs;
    if (isOpen(span) && span.endNs > summary.openUntilNs) summary.openUntilNs = span.endNs;
    if (span.status === 'error') summary.errorCount++;
    if (span.type === 'retrieval') summary.retrievalCalls++;
  }
  for (const call of calls) {
    summary.inputTokens = add(summary.inputTokens, call.inputTokens);
    summary.outputTokens = add(summary.outputTokens, call.outputTokens);
    summary.cacheReadTokens = add(summary.cacheReadTokens, call.cacheReadTokens);
    summary.cacheWriteTokens = add(summary.cacheWriteTokens, call.cacheWriteTokens);
    summary.reasoningTokens = add(summary.reasoningTokens, call.reasoningTokens);
    if (call.costPico !== null) summary.costPico = (summary.costPico ?? 0n) + call.costPico;
    if (isUnpriced(call)) summary.unpricedCalls++;
    if (call.usageFlags & UsageFlag.costIsPartial) summary.partialCalls++;
  }
  return summary;
}
