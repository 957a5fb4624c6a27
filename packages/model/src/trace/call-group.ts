import { UsageFlag } from '../span.ts';
import { byStart, hasUsage, isModelType, type SpanFacts } from './facts.ts';
import { isRecord } from './records.ts';
import type { SpanNode } from './tree.ts';

/** A call with this many scopes takes no more duplicates, which keeps comparing two calls cheap. */
const MAX_SCOPES = 8;

/** The spans that describe one call. It keeps what matching needs, so that nothing has to walk its members. */
export interface CallGroup {
  members: SpanNode[];
  /** A span above, whose usage serves when no member has any. */
  usageFrom: SpanNode | null;
  /** The span that began the group, which is the innermost. */
  first: SpanFacts;
  /** The richest model span with usage. */
  measured: SpanFacts | null;
  /** That of the innermost model span with one: a wrapper may give an id of its own. */
  responseId: string | null;
  /** It has both a record and a span that timed the call. */
  isRecorded: boolean;
  /** Sorted. */
  scopes: readonly string[];
}

export function newGroup(node: SpanNode): CallGroup {
  const { span } = node;
  const withUsage = hasUsage(span);
  const isModel = isModelType(span.type, withUsage);
  return {
    members: [node],
    usageFrom: null,
    first: span,
    measured: isModel && withUsage ? span : null,
    responseId: isModel ? span.responseId : null,
    isRecorded: false,
    scopes: [span.scopeName],
  };
}

export function absorb(into: CallGroup, from: CallGroup): void {
  const [large, small] = into.members.length >= from.members.length ? [into, from] : [from, into];
  for (const member of small.members) large.members.push(member);
  into.members = large.members;
  into.usageFrom ??= from.usageFrom;
  into.isRecorded ||= from.isRecorded || isRecord(into.first) !== isRecord(from.first);
  into.responseId ??= from.responseId;
  if (!into.measured || (from.measured && byRichness(from.measured, into.measured) < 0)) into.measured = from.measured;
  const added = from.scopes.filter((scope) => !into.scopes.includes(scope));
  if (added.length > 0) into.scopes = [...into.scopes, ...added].slice(0, MAX_SCOPES).sort();
}

export const haveOtherScopes = (a: CallGroup, b: CallGroup): boolean =>
  a.scopes.length + b.scopes.length <= MAX_SCOPES && !a.scopes.some((scope) => b.scopes.includes(scope));

/** Highest first: any usage, a cache breakdown, a reasoning count, more tokens, a cost, other counts, its own timing. */
const RICHNESS: ((span: SpanFacts) => number)[] = [
  (span) => Number(hasUsage(span)),
  (span) => Number(Boolean(span.cacheReadTokens)) + Number(Boolean(span.cacheWriteTokens)),
  (span) => Number(Boolean(span.reasoningTokens)),
  (span) => (span.inputTokens ?? 0) + (span.outputTokens ?? 0),
  (span) => Number(span.costPico !== null),
  (span) => span.usageFlags & UsageFlag.isDetailed,
  (span) => Number(!isRecord(span)),
];

export function byRichness(a: SpanFacts, b: SpanFacts): number {
  for (const measure of RICHNESS) {
    const difference = measure(b) - measure(a);
    if (difference !== 0) return difference;
  }
  return byStart(a, b);
}
