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
const stepOf = ({ span }: SpanNode): string =>
  span.type === 'generation' || span.type === 'embedding' ? span.type : `${span.type} ${stepName(span)}`;

type KeyOf = (node: SpanNode) => string;

function pairByPosition(as: SpanNode[], bs: SpanNode[], keyOf: KeyOf): Pair[] {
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

function alignSiblings(as: SpanNode[], bs: SpanNode[], sharesIds: boolean): Pair[] {
  const idsOf = (nodes: SpanNode[]): Set<string> => new Set(sharesIds ? nodes.map(({ span }) => span.spanId) : []);
  const [idsA, idsB] = [idsOf(as), idsOf(bs)];
  const keyOf: KeyOf = (node) =>
    idsA.has(node.span.spanId) && idsB.has(node.span.spanId) ? node.span.spanId : stepOf(node);
  const runs = as.length > 0 && bs.length > 0 && diffArrays(as.map(keyOf), bs.map(keyOf), { maxEditLength: MAX_EDITS });
  if (!runs) return pairByPosition(as, bs, keyOf);
  let [nextA, nextB] = [0, 0];
  return runs.flatMap(({ added, removed, value }) =>
    value.map(() => ({ a: added ? null : (as[nextA++] ?? null), b: removed ? null : (bs[nextB++] ?? null) })),
  );
}

/**
 * Every span of both trees once, in tree order. Children are aligned only under parents that were, and the roots always are.
 * With `sharesIds`, as between a trace and its replay, spans with one id are the same step.
 */
export function alignTrees(a: SpanTree, b: SpanTree, sharesIds = false): Pair[] {
  const otherTops = ({ nodes, root }: SpanTree): SpanNode[] => nodes.filter((node) => !node.parent && node !== root);
  const stack = [{ a: a.root, b: b.root }, ...alignSiblings(otherTops(a), otherTops(b), sharesIds)].reverse();
  const pairs: Pair[] = [];
  for (let pair = stack.pop(); pair; pair = stack.pop()) {
    pairs.push(pair);
    for (const child of alignSiblings(pair.a?.children ?? [], pair.b?.children ?? [], sharesIds).reverse())
      stack.push(child);
  }
  return pairs;
}
