// Some emitters name the model only on a span that sums its calls, so the calls arrive unpriced and the sum priced.
import type { Call } from './calls.ts';
import { totalTokens } from './facts.ts';
import type { SpanNode, SpanTree } from './tree.ts';

const sum = (calls: Call[], of: (call: Call) => number | null): number =>
  calls.reduce((total, call) => total + (of(call) ?? 0), 0);

/** Gives calls without a model that of the span above them, and its cost in proportion to their tokens. */
export function shareCosts(tree: SpanTree, calls: Call[]): Call[] {
  const nameless = calls.filter((call) => call.model === null && call.costPico === null && totalTokens(call) > 0);
  if (nameless.length === 0) return calls;
  // Parents come before their children.
  const namers = new Array<SpanNode | undefined>(tree.nodes.length);
  for (const node of tree.nodes) {
    namers[node.index] = node.span.model !== null ? node : node.parent ? namers[node.parent.index] : undefined;
  }
  const byNamer = new Map<SpanNode, Call[]>();
  for (const call of nameless) {
    const namer = namers[call.node.index];
    if (namer) byNamer.getOrInsert(namer, []).push(call);
  }
  for (const call of calls) byNamer.delete(call.node);
  for (const [{ span }, own] of byNamer) {
    const isTheirSum =
      sum(own, (call) => call.inputTokens) === (span.inputTokens ?? 0) &&
      sum(own, (call) => call.outputTokens) === (span.outputTokens ?? 0);
    if (!isTheirSum) continue;
    let [costLeft, tokensLeft] = [span.costPico, BigInt(totalTokens(span))];
    for (const call of own) {
      call.model = span.model;
      call.provider ??= span.provider;
      if (costLeft === null) continue;
      call.costPico = (costLeft * BigInt(totalTokens(call))) / tokensLeft;
      call.costSource = span.costSource;
      call.usageFlags |= span.usageFlags;
      costLeft -= call.costPico;
      tokensLeft -= BigInt(totalTokens(call));
    }
  }
  return calls;
}
