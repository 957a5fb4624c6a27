// Small answers about traces of any size, so that a caller need not take 100 MB of JSON apart.
import { RequestError } from '@spanhouse/model';
import type { Parsed } from '@spanhouse/model/api';
import type { getTraceOutline, TraceChanges, TraceDetail, TraceDiff, TraceOutline, TraceSpan } from '../contract.ts';

export type OutlineQuery = Parsed<typeof getTraceOutline, 'query'>;
export type Slice = Pick<OutlineQuery, 'offset' | 'limit'>;

const NOTABLE = 5;

function subtreeOf(spans: TraceSpan[], spanId: string): TraceSpan[] {
  const start = spans.findIndex(({ span_id }) => span_id === spanId);
  const top = spans[start];
  if (!top) throw new RequestError('not_found', `the trace has no span ${spanId}`);
  const end = spans.findIndex(({ depth }, index) => index > start && depth <= top.depth);
  return spans.slice(start, end < 0 ? undefined : end);
}

/** An error is usually passed up the tree, so the lowest ones are the causes. */
function lowestErrors(spans: TraceSpan[]): TraceSpan[] {
  const lowest: TraceSpan[] = [];
  let candidate: TraceSpan | undefined;
  for (const span of spans) {
    if (candidate && span.depth <= candidate.depth) {
      lowest.push(candidate);
      candidate = undefined;
    }
    if (span.status === 'error') candidate = span;
  }
  return candidate ? [...lowest, candidate] : lowest;
}

const highest = (spans: TraceSpan[], field: 'own_duration_ms' | 'own_cost_usd'): TraceSpan[] =>
  spans
    .filter((span) => span[field])
    .sort((a, b) => (b[field] ?? 0) - (a[field] ?? 0))
    .slice(0, NOTABLE);

export function outlineOf(
  trace: TraceDetail,
  { span_id, max_depth, status, offset, limit }: OutlineQuery,
): TraceOutline {
  const subtree = span_id ? subtreeOf(trace.spans, span_id) : trace.spans;
  const deepest = (subtree[0]?.depth ?? 0) + (max_depth ?? Number.POSITIVE_INFINITY);
  const selected = subtree.filter((span) => span.depth <= deepest && (!status || span.status === status));
  return {
    ...trace,
    spans: selected.slice(offset, offset + limit),
    matched: selected.length,
    failed: lowestErrors(subtree).slice(0, NOTABLE),
    slowest: highest(subtree, 'own_duration_ms'),
    costliest: highest(subtree, 'own_cost_usd'),
  };
}

export function changesOf({ diverges_at: _, ...diff }: TraceDiff, { offset, limit }: Slice): TraceChanges {
  const changed = diff.steps.filter(({ change }) => change !== 'same');
  return { ...diff, steps: changed.slice(offset, offset + limit), matched: changed.length };
}
