import { type SpanFacts, type SpanNode, spanContexts } from '@spanhouse/model';
import type { TraceLocation } from '@spanhouse/store';
import type { ProjectReader } from '@spanhouse/store/query';
import type { GraphEdge, GraphNode, TraceGraph } from '../contract.ts';
import { type Account, accountFor, Spend, toMs, toUsd } from './accounting.ts';
import { type LoadedTrace, loadTrace } from './load.ts';

/** Past this many edges between two waves, only the last step of the first leads on. */
const MAX_EDGES_PER_WAVE = 100;

interface Step {
  node: Pick<GraphNode, 'id' | 'name' | 'type' | 'agent_name' | 'count' | 'error_count' | 'span_ids'>;
  spend: Spend;
  nanos: bigint;
}

/** What a span is called in every run: the names of tool and agent spans often hold ids or arguments. */
export const stepName = (span: SpanFacts): string =>
  (span.type === 'tool' && span.toolName) || (span.type === 'agent' && span.agentName) || span.name;

/** Siblings in order of start, split wherever all the earlier ones have ended. */
function inWaves(siblings: SpanNode[]): SpanNode[][] {
  const waves: SpanNode[][] = [];
  let endNs = -1n;
  for (const sibling of siblings) {
    if (sibling.span.startNs >= endNs) waves.push([]);
    waves.at(-1)?.push(sibling);
    if (sibling.span.endNs > endNs) endNs = sibling.span.endNs;
  }
  return waves;
}

function edgesOf(childrenOf: Map<SpanNode, SpanNode[]>, idOf: (node: SpanNode) => string): GraphEdge[] {
  const edges = new Map<string, GraphEdge>();
  for (const [parent, children] of childrenOf) {
    let before = [idOf(parent)];
    let kind: GraphEdge['kind'] = 'child';
    for (const wave of inWaves(children)) {
      const ids = wave.map(idOf);
      for (const from of before.length * ids.length > MAX_EDGES_PER_WAVE ? before.slice(-1) : before) {
        for (const to of ids) {
          const edge = edges.get(`${from} ${to} ${kind}`) ?? { from, to, kind, count: 0 };
          edge.count++;
          edges.set(`${from} ${to} ${kind}`, edge);
        }
      }
      before = [...new Set(ids)];
      kind = 'next';
    }
  }
  return [...edges.values()];
}

function graphOf({ summary, isTruncated }: LoadedTrace): TraceGraph {
  const { nodes, byStart } = summary.tree;
  const accounts = accountFor(summary);
  const contexts = spanContexts(summary);
  const hasTypes = nodes.some(({ span }) => span.type !== 'span');
  // HTTP and database spans are how a step works rather than steps, unless they failed or nothing else is there.
  const isStep = ({ span, parent, index }: SpanNode): boolean => {
    const { call, notCounted } = accounts[index] as Account;
    if (notCounted?.reason === 'duplicate') return false;
    return !parent || !hasTypes || span.type !== 'span' || span.status === 'error' || call !== null;
  };
  const stepAbove: (SpanNode | undefined)[] = [];
  for (const { parent } of nodes)
    stepAbove.push(parent ? (isStep(parent) ? parent : stepAbove[parent.index]) : undefined);

  const steps = new Map<string, Step>();
  const ids: string[] = [];
  const childrenOf = new Map<SpanNode, SpanNode[]>();
  for (const visit of byStart.filter(isStep)) {
    const { span, index } = visit;
    const identity = { name: stepName(span), type: span.type, agent_name: contexts[index]?.agentName ?? null };
    const key = JSON.stringify(identity);
    const node = { id: `n${steps.size}`, ...identity, count: 0, error_count: 0, span_ids: [] };
    const step: Step = steps.get(key) ?? { node, spend: new Spend(), nanos: 0n };
    steps.set(key, step);
    ids[index] = step.node.id;
    step.node.count++;
    step.node.span_ids.push(span.spanId);
    if (span.status === 'error') step.node.error_count++;
    step.nanos += span.endNs - span.startNs;
    const call = accounts[index]?.call;
    if (call) step.spend.add(call);
    const above = stepAbove[index];
    if (above) childrenOf.getOrInsert(above, []).push(visit);
  }
  return {
    nodes: Array.from(steps.values(), ({ node, spend, nanos }) => ({
      ...node,
      status: node.error_count > 0 ? 'error' : 'ok',
      duration_ms: toMs(nanos),
      input_tokens: spend.inputTokens,
      output_tokens: spend.outputTokens,
      cost_usd: toUsd(spend.costPico),
    })),
    edges: edgesOf(childrenOf, ({ index }) => ids[index] as string),
    spans_truncated: isTruncated,
  };
}

export async function readTraceGraph(reader: ProjectReader, location: TraceLocation): Promise<TraceGraph> {
  return graphOf(await loadTrace(reader, location));
}
