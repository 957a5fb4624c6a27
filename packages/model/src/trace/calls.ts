import { type CostSource, UsageFlag } from '../span.ts';
import { byRichness, type CallGroup } from './call-group.ts';
import { groupCalls } from './counting.ts';
import { hasUsage, type PricedUsage, type SpanFacts } from './facts.ts';
import { isLogged } from './records.ts';
import { subtractRunningTotals } from './running-totals.ts';
import { shareCosts } from './shared-cost.ts';
import type { SpanNode, SpanTree } from './tree.ts';
import { yieldsToTwin } from './twins.ts';

/** One real model call, with the best of what its spans say. */
export interface Call extends PricedUsage {
  /** The span that stands for the call. */
  node: SpanNode;
  /** The other spans that describe it. */
  duplicates: SpanNode[];
  /** The span above whose usage this is, when the call's own spans report none. */
  usageFrom: SpanNode | null;
  costSource: CostSource | null;
  provider: string | null;
  model: string | null;
  ttftMs: number | null;
}

export const countCalls = (tree: SpanTree): Call[] =>
  shareCosts(tree, subtractRunningTotals(groupCalls(tree).map(describeCall))).filter((call) => !countsElsewhere(call));

/** A record of the call in this very trace shows that the twin was another call's. */
function countsElsewhere({ node, duplicates }: Call): boolean {
  if (duplicates.length === 0) return yieldsToTwin(node.span);
  const spans = [node, ...duplicates].map(({ span }) => span);
  return spans.some(yieldsToTwin) && !spans.some((span) => isLogged(span) && !yieldsToTwin(span));
}

export const isUnpriced = (call: Call): boolean => call.costPico === null && hasUsage(call);

function firstOf<Field extends keyof SpanFacts>(nodes: SpanNode[], field: Field): SpanFacts[Field] | null {
  for (const { span } of nodes) if (span[field] !== null) return span[field];
  return null;
}

function describeCall({ members, usageFrom: offered }: CallGroup): Call {
  const node = members.sort((a, b) => byRichness(a.span, b.span))[0] as SpanNode;
  const usageFrom = hasUsage(node.span) ? null : offered;
  const { inputTokens, outputTokens } = (usageFrom ?? node).span;
  // A breakdown or a cost holds only for the totals that it came with.
  const agreeing = usageFrom
    ? [usageFrom]
    : members.filter(({ span }) => span.inputTokens === inputTokens && span.outputTokens === outputTokens);
  const priced =
    (usageFrom ? agreeing : members).find(({ span }) => span.costSource === 'reported' && hasUsage(span)) ??
    agreeing.find(({ span }) => span.costPico !== null);
  const described = usageFrom ? [...members, usageFrom] : members;
  const answered = described.find(({ span }) => span.model !== null && span.requestModel !== span.model);
  return {
    node,
    duplicates: members.slice(1),
    usageFrom,
    inputTokens,
    outputTokens,
    cacheReadTokens: firstOf(agreeing, 'cacheReadTokens'),
    cacheWriteTokens: firstOf(agreeing, 'cacheWriteTokens'),
    reasoningTokens: firstOf(agreeing, 'reasoningTokens'),
    costPico: priced?.span.costPico ?? null,
    // One span that knows what its input count means settles it for those that agree.
    usageFlags:
      ((priced?.span.usageFlags ?? 0) & ~UsageFlag.inputIsGuess) |
      (node.span.usageFlags & UsageFlag.isOpen) |
      agreeing.reduce<number>((guess, { span }) => guess & span.usageFlags, UsageFlag.inputIsGuess),
    costSource: priced?.span.costSource ?? null,
    provider: firstOf(described, 'provider'),
    model: mostSpecificModel(described, answered?.span.model ?? firstOf(described, 'model')),
    ttftMs: firstOf(members, 'ttftMs'),
  };
}

/** One library may give the alias that was asked for where another gives the dated model that answered. */
function mostSpecificModel(nodes: SpanNode[], first: string | null): string | null {
  let model = first;
  for (const { span } of nodes) if (model !== null && span.model?.startsWith(model)) model = span.model;
  return model;
}
