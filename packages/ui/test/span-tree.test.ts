import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { buildSpanTree, revealing, unfoldedRows, withAncestors } from '../src/features/traces/detail/span-tree.ts';

const START = '2026-01-01T00:00:00.000000000Z';

/** Any forest, in tree order: a span is at most one deeper than the one before it. */
const trees = fc.array(fc.nat(6), { minLength: 1, maxLength: 40 }).map((wishes) => {
  let depth = -1;
  const spans = wishes.map((wish, index) => {
    depth = Math.min(wish, depth + 1);
    return { span_id: `${index}`, depth, start_time: START, status: wish === 3 ? 'error' : 'ok' };
  });
  return buildSpanTree(spans as any, START);
});

const above = (node) => (node.parent ? [node.parent, ...above(node.parent)] : []);

it('hides exactly the spans below a folded one, and can reveal any of them', async () => {
  const check = (tree, ids: number[]) => {
    const folded = new Set(ids.map(String));
    const visible = tree.nodes.filter((node) => above(node).every(({ span }) => !folded.has(span.span_id)));
    expect(unfoldedRows(tree, folded).map(({ index }) => index)).toEqual(visible.map(({ index }) => index));
    for (const node of tree.nodes) expect(unfoldedRows(tree, revealing(folded, node)).includes(node)).toBe(true);
  };
  await fc.assert(fc.property(trees, fc.array(fc.nat(40)), check), { seed: 1 });
});

it('counts the errors below a span, and keeps the way to a match', async () => {
  const check = (tree) => {
    for (const node of tree.nodes) {
      const failed = tree.nodes.filter((other) => other.span.status === 'error' && above(other).includes(node));
      expect(node.errorsBelow).toBe(failed.length);
      expect(withAncestors(tree, new Set([node])).map(({ index }) => index)).toEqual(
        [node, ...above(node)].reverse().map(({ index }) => index),
      );
    }
  };
  await fc.assert(fc.property(trees, check), { seed: 1 });
});
