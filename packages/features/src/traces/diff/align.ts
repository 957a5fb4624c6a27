import type { SpanNode, SpanTree } from '@spanhouse/model';
import { diffArrays } from 'diff';
import { stepName } from '../detail/graph.ts';

export interface Pair {
  a: SpanNode | null;
  b: SpanNode | null;
}

/** Siblings that differ in more places than this are paired by position, since aligning costs its square. */
const MAX_EDITS = 1000;

/** A model call is the same step whichever model it names. */
const keyOf = ({ span }: SpanNode): string =>
  span.type === 'generation' || span.type === 'embedding' ? span.type : `${span.type} ${stepName(span)}`;

function pairByPosition(as: SpanNode[], bs: SpanNode[]): Pair[] {
  return Array.from({ length: Math.max(as.length, bs.length) }).flatMap((_, index) => {
    const [a = null, b = null] = [as[index], bs[index]];
    const pairs =
      a && b && keyOf(a) !== keyOf(b)
        ? [
            { a, b: null },
            { a: null, b },
          ]
        : [{ a, b }];
    return pairs as Pair[];
  });
}

function alignSiblings(as: SpanNode[], bs: SpanNode[]): Pair[] {
  const runs = as.length > 0 && bs.length > 0 && diffArrays(as.map(keyOf), bs.map(keyOf), { maxEditLength: MAX_EDITS });
  if (!runs) return pairByPosition(as, bs);
  let [nextA, nextB] = [0, 0];
  return runs.flatMap(({ added, removed, value }) =>
    value.map(() => ({ a: added ? null : (as[nextA++] ?? null), b: removed ? null : (bs[nextB++] ?? null) })),
  );
}

/** Every span of both trees once, in tree order. Children are aligned only under parents that were, and the roots always are. */
export function alignTrees(a: SpanTree, b: SpanTree): Pair[] {
  const otherTops = ({ nodes, root }: SpanTree): SpanNode[] => nodes.filter((node) => !node.parent && node !== root);
  const stack = [{ a: a.root, b: b.root }, ...alignSiblings(otherTops(a), otherTops(b))].reverse();
  const pairs: Pair[] = [];
  for (let pair = stack.pop(); pair; pair = stack.pop()) {
    pairs.push(pair);
    for (const child of alignSiblings(pair.a?.children ?? [], pair.b?.children ?? []).reverse()) stack.push(child);
  }
  return pairs;
}
