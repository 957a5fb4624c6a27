import { absorb, type CallGroup, newGroup } from './call-group.ts';
import { mergeDuplicates } from './duplicates.ts';
import { byStart, hasUsage, isModelType } from './facts.ts';
import type { SpanNode, SpanTree } from './tree.ts';

/*
 * Which spans describe the same model call. This is the only definition of the rule: the API and the views both get
 * their totals from it. For any shape of trace its work grows no faster than n log n.
 *
 * - Model spans are one call when one wraps the other with no tool or agent between them, or when `duplicates.ts`
 *   finds them to be.
 * - A model span that wraps several calls yields to them.
 * - Any other span's usage counts only when no span below it has usage. It then stands as a call.
 * - Usage is not thrown away: when the calls below a span report none, the last of them takes the span's.
 */

/** What a span needs to know of the spans below it. */
interface Below {
  /** Calls with no tool or agent in between. */
  exposed: CallGroup[];
  /** A model span in between has already found several calls here. */
  several: boolean;
  hasUsage: boolean;
  lastCall: CallGroup | null;
  /** The last of `exposed`. */
  lastExposed: CallGroup | null;
}

export function groupCalls(tree: SpanTree): CallGroup[] {
  const finished: CallGroup[] = [];
  const belows = new Array<Below | undefined>(tree.nodes.length);
  for (let index = tree.nodes.length - 1; index >= 0; index--) {
    const node = tree.nodes[index] as SpanNode;
    const withUsage = hasUsage(node.span);
    const model = isModelType(node.span.type, withUsage);
    if (!belows[index] && !model && !withUsage) continue;

    const below = belows[index] ?? { exposed: [], several: false, hasUsage: false, lastCall: null, lastExposed: null };
    if (model) placeModelSpan(node, below);
    else if (withUsage && !below.hasUsage) {
      if (below.lastCall) below.lastCall.usageFrom = node;
      else startCall(node, below);
    }
    below.hasUsage ||= withUsage;

    if (!node.parent || node.span.type === 'tool' || node.span.type === 'agent') {
      for (const group of below.exposed) finished.push(group);
      below.exposed = [];
      below.several = false;
      below.lastExposed = null;
    }
    if (node.parent) belows[node.parent.index] = combine(belows[node.parent.index], below);
  }
  return mergeDuplicates(finished);
}

function startCall(node: SpanNode, below: Below): void {
  const group = newGroup(node);
  below.exposed.push(group);
  below.lastCall = later(below.lastCall, group);
  below.lastExposed = later(below.lastExposed, group);
}

function placeModelSpan(node: SpanNode, below: Below): void {
  if (below.exposed.length === 0) {
    startCall(node, below);
    return;
  }
  if (!below.several) {
    below.exposed = mergeDuplicates(below.exposed);
    below.several = below.exposed.length > 1;
    // Merging may have emptied the group that was the last.
    below.lastExposed = below.exposed.reduce<CallGroup | null>(later, null);
  }
  if (below.several && below.hasUsage) return;
  const last = below.lastExposed as CallGroup;
  below.lastCall = last;
  if (!below.several) absorb(last, newGroup(node));
  else if (hasUsage(node.span)) last.usageFrom = node;
}

/** A failed call used nothing, so it is the last only when all failed. */
function later(a: CallGroup | null, b: CallGroup | null): CallGroup | null {
  if (!a || !b) return a ?? b;
  const failedA = a.first.status === 'error';
  if (failedA !== (b.first.status === 'error')) return failedA ? b : a;
  return byStart(a.first, b.first) < 0 ? b : a;
}

function combine(a: Below | undefined, b: Below): Below {
  if (!a) return b;
  const [large, small] = a.exposed.length >= b.exposed.length ? [a, b] : [b, a];
  for (const group of small.exposed) large.exposed.push(group);
  large.several ||= small.several;
  large.hasUsage ||= small.hasUsage;
  large.lastCall = later(a.lastCall, b.lastCall);
  large.lastExposed = later(a.lastExposed, b.lastExposed);
  return large;
}
