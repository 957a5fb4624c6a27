import type { TraceSpan } from '@spanhouse/features/traces/contract';
import { millisBetween } from '../../../lib/format.ts';

export interface TreeNode {
  span: TraceSpan;
  parent: TreeNode | null;
  /** The position in tree order. The spans below it are the next `descendants`. */
  index: number;
  descendants: number;
  /** From the start of the trace. */
  offsetMs: number;
  errorsBelow: number;
}

export interface SpanTree {
  nodes: TreeNode[];
  byId: Map<string, TreeNode>;
}

/** From spans in tree order. Nothing here recurses, since a trace can be thousands deep. */
export function buildSpanTree(spans: readonly TraceSpan[], traceStart: string): SpanTree {
  const path: TreeNode[] = [];
  const nodes = spans.map((span, index) => {
    const offsetMs = millisBetween(traceStart, span.start_time);
    const node = { span, parent: path[span.depth - 1] ?? null, index, descendants: 0, offsetMs, errorsBelow: 0 };
    path[span.depth] = node;
    return node;
  });
  for (const { parent, span, descendants, errorsBelow } of nodes.toReversed()) {
    if (!parent) continue;
    parent.descendants += descendants + 1;
    parent.errorsBelow += errorsBelow + Number(span.status === 'error');
  }
  return { nodes, byId: new Map(nodes.map((node) => [node.span.span_id, node])) };
}

export function unfoldedRows({ nodes }: SpanTree, folded: ReadonlySet<string>): TreeNode[] {
  const rows: TreeNode[] = [];
  for (
    let node = nodes[0];
    node;
    node = nodes[node.index + 1 + (folded.has(node.span.span_id) ? node.descendants : 0)]
  ) {
    rows.push(node);
  }
  return rows;
}

export function findMatches({ nodes }: SpanTree, text: string): Set<TreeNode> {
  const needle = text.trim().toLowerCase();
  const fieldsOf = ({
    name,
    display_name,
    type,
    status,
    model,
    tool_name,
    agent_name,
    status_message,
  }: TraceSpan): (string | null)[] => [
    name,
    display_name,
    type,
    status === 'error' ? status : null,
    model,
    tool_name,
    agent_name,
    status_message,
  ];
  return new Set(
    nodes.filter(
      ({ span }) => span.span_id === needle || fieldsOf(span).some((field) => field?.toLowerCase().includes(needle)),
    ),
  );
}

export function withAncestors({ nodes }: SpanTree, matches: ReadonlySet<TreeNode>): TreeNode[] {
  const kept = new Set(matches);
  // A set's iteration reaches what is added on the way.
  for (const { parent } of kept) if (parent) kept.add(parent);
  return nodes.filter((node) => kept.has(node));
}

/** `folded` without the spans above `node`; the same set when none of them is in it. */
export function revealing(folded: ReadonlySet<string>, node: TreeNode): ReadonlySet<string> {
  if (folded.size === 0) return folded;
  const rest = new Set(folded);
  for (let above = node.parent; above; above = above.parent) rest.delete(above.span.span_id);
  return rest.size === folded.size ? folded : rest;
}

export function nextError({ nodes }: SpanTree, after: TreeNode): TreeNode | undefined {
  const failed = nodes.filter(({ span }) => span.status === 'error');
  return failed.find(({ index }) => index > after.index) ?? failed[0];
}
