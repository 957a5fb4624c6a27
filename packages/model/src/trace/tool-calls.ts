import type { SpanType } from '../span.ts';
import { type CallGroup, newGroup } from './call-group.ts';
import { mergeAlike, pairOverlapping } from './duplicates.ts';
import { byStart, type SpanFacts } from './facts.ts';
import type { SpanNode, SpanTree } from './tree.ts';

/*
 * A client and a server, or two libraries, may each trace one tool call. Their spans are one call when one is inside
 * the other with only plumbing between them, or when they come from different scopes and overlap in time.
 */

const STARTS_NEW_WORK = new Set<SpanType>(['agent', 'generation']);

const endsWithName = (long: string, short: string): boolean =>
  long.endsWith(short) && /[^a-z\d]/i.test(long.charAt(long.length - short.length - 1));

/** A framework may put the server's name before the tool's, as in `mcp__weather__get_forecast`. */
function isSameTool(outer: SpanFacts, inner: SpanFacts): boolean {
  if (outer.toolName === null || inner.toolName === null) return false;
  if (outer.toolName === inner.toolName) return true;
  return outer.scopeName !== inner.scopeName && endsWithName(outer.toolName, inner.toolName);
}

function groupToolCalls(tree: SpanTree): CallGroup[] {
  const enclosingTool: (SpanFacts | null)[] = [];
  const calls: CallGroup[] = [];
  for (const node of tree.nodes) {
    const { span, parent } = node;
    const enclosing = (parent && enclosingTool[parent.index]) ?? null;
    if (span.type === 'tool' && !(enclosing && isSameTool(enclosing, span))) calls.push(newGroup(node));
    enclosingTool.push(span.type === 'tool' ? span : STARTS_NEW_WORK.has(span.type) ? null : enclosing);
  }
  if (calls.every(({ first }) => first.scopeName === calls[0]?.first.scopeName)) return calls;
  calls.sort((a, b) => byStart(a.first, b.first));
  return mergeAlike(calls, ({ first }) => first.toolName, pairOverlapping);
}

export const countToolCalls = (tree: SpanTree): number => groupToolCalls(tree).length;

/** For each tool call, the outermost spans that describe it. */
export const toolCallsOf = (tree: SpanTree): SpanNode[][] => groupToolCalls(tree).map(({ members }) => members);
