import { allOf, inWindow, sql, tracesWhere, uint32 } from '@spanhouse/store/query';
import { isWatched, type Measure, type Point, positionOf, startsFor } from './windows.ts';

/** Trees are walked here, so their number is bounded. A trace is at most as deep as it has agents: those with most come first. */
const MAX_SPANS = 200_000;
const MAX_SPANS_PER_TRACE = 20_000;

export type TreeRow = [spanId: string, parentId: string, isAgent: number];

/** The most agent spans on one path from a root. */
export function depthOfAgents(spans: readonly TreeRow[]): number {
  const byId = new Map(spans.map((span) => [span[0], span]));
  const depths = new Map<TreeRow, number>();
  let deepest = 0;
  for (const span of spans) {
    const path: TreeRow[] = [];
    let above: TreeRow | undefined = span;
    for (; above && !depths.has(above); above = byId.get(above[1])) {
      // Marked on the way up, so that a cycle ends the walk.
      depths.set(above, 0);
      path.push(above);
    }
    let depth = (above && depths.get(above)) ?? 0;
    for (const step of path.reverse()) {
      depth += step[2];
      depths.set(step, depth);
    }
    deepest = Math.max(deepest, depth);
  }
  return deepest;
}

export const agentDepth: Measure = {
  whenEmpty: null,
  async read(context, filters, windows) {
    const { reader } = context;
    const starts = inWindow(startsFor(windows));
    const matching = await tracesWhere(context, filters, allOf(starts, isWatched(windows)));
    if (!matching) return [];
    const chosen = sql`
      SELECT toString(trace_id) AS example, position, rows FROM (
        SELECT *, sum(least(span_count, ${uint32(MAX_SPANS_PER_TRACE)})) OVER (ORDER BY place, agent_spans DESC, trace_id) AS so_far FROM (
          SELECT *, row_number() OVER (PARTITION BY position ORDER BY agent_spans DESC, trace_id) AS place, count() OVER (PARTITION BY position) AS rows
          FROM (SELECT trace_id, span_count, ${positionOf(windows)} AS position FROM ${reader.from('traces', matching)}) AS t
          GLOBAL JOIN (
            SELECT trace_id, count() AS agent_spans FROM ${reader.from('spans', allOf(starts, sql`type = 'agent'`))} GROUP BY trace_id) AS a USING trace_id))
      WHERE so_far <= ${uint32(MAX_SPANS)}`;
    const traces = await reader.rows<Required<Omit<Point, 'value' | 'names'>> & { tree: TreeRow[] }>(sql`
      SELECT example, position, rows, groupArray(${uint32(MAX_SPANS_PER_TRACE)})(node) AS tree
      FROM (
        SELECT toString(trace_id) AS of_trace, (toString(span_id), ifNull(parent_span_id, ''), toUInt8(type = 'agent')) AS node
        FROM ${reader.from('spans', starts)}) AS s
      GLOBAL JOIN (${chosen}) AS c ON c.example = s.of_trace GROUP BY example, position, rows`);
    const deepest = new Map<number, Point>();
    for (const { tree, ...trace } of traces) {
      const value = depthOfAgents(tree);
      if (value > (deepest.get(trace.position)?.value ?? -1)) deepest.set(trace.position, { ...trace, value });
    }
    return [...deepest.values()];
  },
};
