// When Spring AI's chat model runs tools itself, each later call of the loop reports the usage of all calls so far.
import type { Call } from './calls.ts';
import type { SpanFacts } from './facts.ts';
import type { SpanNode } from './tree.ts';

const COUNTS = ['inputTokens', 'outputTokens', 'cacheReadTokens', 'cacheWriteTokens', 'reasoningTokens'] as const;

/** The last advisor, which calls the model once. Several calls below it can only be that loop. */
const isToolLoop = ({ span }: SpanNode): boolean =>
  span.name === 'call' && span.scopeName.startsWith('org.springframework');

const hasGrown = (later: SpanFacts, earlier: SpanFacts): boolean =>
  (later.inputTokens ?? 0) > (earlier.inputTokens ?? 0) && (later.outputTokens ?? 0) > (earlier.outputTokens ?? 0);

/** Leaves each such call with its own part. */
export function subtractRunningTotals(calls: Call[]): Call[] {
  const inLoops = new Map<SpanNode, Call>();
  for (const call of calls) if (call.node.parent && isToolLoop(call.node.parent)) inLoops.set(call.node, call);
  for (const loop of new Set(Array.from(inLoops.keys(), ({ parent }) => parent as SpanNode))) {
    const steps = loop.children.filter(({ span }) => span.type === 'generation' && span.inputTokens !== null);
    for (const [index, step] of steps.entries()) {
      const [call, earlier] = [inLoops.get(step), steps[index - 1]?.span];
      if (!call || !earlier || !hasGrown(step.span, earlier)) continue;
      for (const count of COUNTS) call[count] &&= Math.max(0, call[count] - (earlier[count] ?? 0));
      if (call.costPico !== null && call.costPico >= (earlier.costPico ?? 0n)) call.costPico -= earlier.costPico ?? 0n;
    }
  }
  return calls;
}
