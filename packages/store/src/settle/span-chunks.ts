import type { SpanFacts } from '@spanhouse/model';
import { sizeOf } from '@spanhouse/model/rows';
import type { QueryOptions } from '../database.ts';
import { NO_ERASURES } from '../erasure/tombstones.ts';
import { allOf, type Sql, sql, strings } from '../query/sql.ts';
import { locatedRows, MAX_LISTED_TRACES, traceKeyOf, type Whereabouts } from '../read/locate.ts';

const NS_PER_BUCKET = 300_000_000_000n;
const MAX_BYTES = 32 << 20;

/** For the queries of settling, which has just found that its traces are not erased. */
export const UNERASED: QueryOptions = { settings: NO_ERASURES };

export const bucketOf = (span: SpanFacts): number => Number(span.startNs / NS_PER_BUCKET) * 300;

/** Runs of spans that lie together in the table, so that all their queries together read it about once. */
export function* inSortOrder(spans: readonly SpanFacts[]): Generator<SpanFacts[]> {
  const sorted = spans
    .map((span) => ({ span, key: `${span.project} ${bucketOf(span)}${span.traceId}${span.spanId}` }))
    .sort((a, b) => (a.key < b.key ? -1 : 1));
  let chunk: SpanFacts[] = [];
  let bytes = 0;
  for (const { span } of sorted) {
    if (chunk.length === MAX_LISTED_TRACES || bytes > MAX_BYTES) {
      yield chunk;
      [chunk, bytes] = [[], 0];
    }
    chunk.push(span);
    bytes += sizeOf(span.version);
  }
  if (chunk.length > 0) yield chunk;
}

/** Finds these copies of spans through the sort key. It may hold for a few other rows of their traces. */
export function rowsOfSpans(spans: readonly SpanFacts[]): Sql {
  const traces = new Map<string, Whereabouts>();
  for (const span of spans) {
    const trace = traces.get(traceKeyOf(span)) ?? { project: span.project, traceId: span.traceId, buckets: [] };
    trace.buckets.push(bucketOf(span));
    traces.set(traceKeyOf(span), trace);
  }
  return allOf(locatedRows([...traces.values()]), sql`span_id IN ${strings(spans.map((span) => span.spanId))}`);
}
