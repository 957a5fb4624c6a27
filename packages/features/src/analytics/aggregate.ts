import type { Parsed, Reply } from '@spanhouse/model/api';
import type { FilterContext } from '@spanhouse/store/query';
import {
  bucketOf,
  bucketTime,
  checkBucketCount,
  MAX_BUCKET_ROWS,
  raw,
  sql,
  sumsOf,
  TOKENS,
  USAGE_COLUMNS,
  uint32,
} from '@spanhouse/store/query';
import type { AnalyticsRow, getAnalytics, RowKind } from './contract.ts';
import { SOURCES } from './sources.ts';

type Query = Parsed<typeof getAnalytics, 'query'>;
type Derived = 'bucket' | 'group' | 'error_rate' | 'cache_hit_rate' | 'duration_ms' | 'ttft_ms';

interface Row extends Omit<AnalyticsRow, Derived> {
  bucket: number;
  grouped: (string | null)[];
  durations: (number | null)[];
  ttfts: (number | null)[];
  rank: number;
}

const SPAN_DIMENSIONS = ['name', 'type', 'tool_name'] as const;

export const rowKindOf = (query: Pick<Query, 'of' | 'group_by' | (typeof SPAN_DIMENSIONS)[number]>): RowKind =>
  query.of ?? (SPAN_DIMENSIONS.some((name) => query[name] || query.group_by?.includes(name)) ? 'spans' : 'llm_calls');

const percentiles = ([p50 = null, p95 = null, p99 = null]: (number | null)[]): AnalyticsRow['ttft_ms'] => ({
  p50,
  p95,
  p99,
});

const share = (part: number | null, total: number | null): number | null =>
  part !== null && total ? part / total : null;

export async function readAnalytics(context: FilterContext, query: Query): Promise<Reply<typeof getAnalytics>> {
  const { group_by: groups = [], interval, limit, sort } = query;
  const of = rowKindOf(query);
  const isTotal = groups.length === 0 && interval === undefined;
  const totals = sql`
    SELECT ${interval === undefined ? sql`0` : bucketOf(sql`r.start_time`, interval)} AS bucket,
      ${groups.length > 0 ? sql`r.grouped` : sql`emptyArrayString()`} AS grouped,
      count() AS count, countIf(r.status = 'error') AS error_count,
      ${sumsOf('r', ['llm_calls', 'unpriced_calls', 'partial_calls', ...USAGE_COLUMNS])},
      quantilesExactInclusiveIf(0.5, 0.95, 0.99)(r.duration_ms, r.state = 'ended') AS durations,
      quantilesExactInclusiveIf(0.5, 0.95, 0.99)(assumeNotNull(r.ttft_ms), r.ttft_ms IS NOT NULL) AS ttfts
    FROM (${await SOURCES[of](context, query, groups)}) AS r ${raw(isTotal ? '' : 'GROUP BY bucket, grouped')}`;
  // A group is ranked by its total over all buckets. The first group past the limit shows that there are more.
  const rows = await context.reader.rows<Row>(sql`
    SELECT * EXCEPT weight FROM (
      SELECT *, dense_rank() OVER (ORDER BY weight DESC NULLS LAST, grouped) AS rank FROM (
        SELECT *, sum(${sort === 'tokens' ? TOKENS : raw(sort)}) OVER (PARTITION BY grouped) AS weight FROM (${totals})))
    WHERE rank <= ${uint32(limit + 1)} ORDER BY bucket, rank LIMIT ${uint32(MAX_BUCKET_ROWS + 1)}`);
  checkBucketCount(rows.length);

  const shown = rows.filter((row) => row.rank <= limit);
  const data = shown.map(({ bucket, grouped, durations, ttfts, rank, ...sums }) => ({
    bucket: interval === undefined ? null : bucketTime(bucket),
    group: Object.fromEntries(groups.map((group, index) => [group, grouped[index] ?? null])),
    ...sums,
    error_rate: share(sums.error_count, sums.count),
    cache_hit_rate: share(sums.cache_read_tokens, sums.input_tokens),
    duration_ms: percentiles(durations),
    ttft_ms: percentiles(ttfts),
  }));
  return { of, data, truncated: shown.length < rows.length };
}
