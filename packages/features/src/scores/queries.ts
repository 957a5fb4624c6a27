import { parseJsonExact, RequestError } from '@spanhouse/model';
import type { Page, Parsed } from '@spanhouse/model/api';
import { LOOKUP_SETTINGS } from '@spanhouse/store';
import type { ClickHouseSettings, ProjectReader } from '@spanhouse/store/query';
import {
  allOf,
  between,
  bucketOf,
  bucketTime,
  checkBucketCount,
  columnsOf,
  equalities,
  inWindow,
  MAX_BUCKET_ROWS,
  pagingOf,
  readPage,
  type Sql,
  sql,
  string,
  strings,
  uint32,
  type Window,
} from '@spanhouse/store/query';
import { type listScores, Score, type ScoreSummary, type summarizeScores } from './contract.ts';

type ScoreRow = Omit<Score, 'metadata'> & { metadata: string | null };
type SummaryQuery = Parsed<typeof summarizeScores, 'query'>;

const HISTOGRAM_BINS = 10;
const MAX_LABELS = 100;
const MAX_NAMES = 1000;

function toScore(row: ScoreRow): Score {
  return { ...row, metadata: row.metadata === null ? null : (parseJsonExact(row.metadata) as Score['metadata']) };
}

export async function scoresWhere(
  reader: ProjectReader,
  condition: Sql,
  settings?: ClickHouseSettings,
): Promise<Score[]> {
  const rows = await reader.rows<ScoreRow>(
    sql`SELECT ${columnsOf(Score)} FROM ${reader.from('scores', condition)} ORDER BY created_at, score_id`,
    settings,
  );
  return rows.map(toScore);
}

/** Those on one span, or without `spanId` those on the trace and on all its spans. */
export async function scoresOnTrace(reader: ProjectReader, traceId: string, spanId?: string): Promise<Score[]> {
  const condition = allOf(
    sql`target_id = ${string(traceId)}`,
    spanId !== undefined && sql`span_id = ${string(spanId)}`,
  );
  const scores = await scoresWhere(reader.about([traceId]), condition, LOOKUP_SETTINGS);
  // One that names a session can also have been erased with that.
  return scores.some((score) => score.session_id !== null) ? scoresWhere(reader, condition, LOOKUP_SETTINGS) : scores;
}

/** With its version, which a change to it has to outrank. */
export async function readScore(reader: ProjectReader, scoreId: string): Promise<{ score: Score; version: bigint }> {
  const [row] = await reader.rows<ScoreRow & { written: string }>(sql`
    SELECT ${columnsOf(Score)}, toString(version) AS written FROM ${reader.from('scores', sql`score_id = ${string(scoreId)}`)}`);
  if (!row) throw new RequestError('not_found', 'there is no such score');
  const { written, ...score } = row;
  return { score: toScore(score), version: BigInt(written) };
}

const passing = (query: Omit<SummaryQuery, 'interval'> & { score_id?: string[] }, window: Window): Sql =>
  allOf(
    inWindow(window, sql`created_at`),
    query.trace_id && sql`target_id IN ${strings(query.trace_id)}`,
    ...equalities(query, [
      'score_id',
      'span_id',
      'session_id',
      'name',
      'data_type',
      'label',
      'source',
      'evaluator',
      'evaluator_version',
    ]),
    ...between(sql`value`, query.min_value, query.max_value),
  );

export async function readScores(
  reader: ProjectReader,
  query: Parsed<typeof listScores, 'query'>,
): Promise<Page<Score>> {
  const paging = pagingOf({ ...query, sort: query.sort === 'value' ? 'value' : 'created_at' });
  const { data, next_cursor } = await readPage<ScoreRow>(reader, paging, {
    columns: columnsOf(Score),
    from: (after) => reader.from('scores', allOf(passing(query, paging), after)),
    id: sql`score_id`,
  });
  return { data: data.map(toScore), next_cursor };
}

type Kind = Pick<ScoreSummary, 'name' | 'data_type'>;
type Counted<Row> = Kind & Row & { count: number };

function byKind<Row extends Kind>(rows: Row[]): (kind: Kind) => Row[] {
  const keyOf = ({ data_type, name }: Kind): string => `${data_type} ${name}`;
  const groups = new Map<string, Row[]>(rows.map((row) => [keyOf(row), []]));
  for (const row of rows) groups.get(keyOf(row))?.push(row);
  return (kind) => groups.get(keyOf(kind)) ?? [];
}

/** Equal bins from the least value to the greatest. */
function histogramOf(
  { min, max }: Pick<ScoreSummary, 'min' | 'max'>,
  bins: Counted<{ bin: number }>[],
): ScoreSummary['histogram'] {
  if (min === null || max === null || bins.length === 0) return [];
  const length = min === max ? 1 : HISTOGRAM_BINS;
  const edge = (bin: number): number =>
    bin === length ? max : Number((min + (max / length - min / length) * bin).toPrecision(14));
  return Array.from({ length }, (_, bin) => ({
    from: edge(bin),
    to: edge(bin + 1),
    count: bins.find((row) => row.bin === bin)?.count ?? 0,
  }));
}

export async function readScoreSummaries(reader: ProjectReader, query: SummaryQuery): Promise<ScoreSummary[]> {
  const scores = sql`(SELECT name, data_type, value, label, created_at FROM ${reader.from('scores', passing(query, query))})`;
  const [totals, bins, labels, trends] = await Promise.all([
    reader.rows<Omit<ScoreSummary, 'histogram' | 'labels' | 'trend'>>(sql`
      SELECT name, data_type, count() AS count, avg(value) AS mean, min(value) AS min, max(value) AS max,
        quantileExactInclusive(0.5)(value) AS p50
      FROM ${scores} GROUP BY name, data_type ORDER BY count DESC, name, data_type LIMIT ${uint32(MAX_NAMES)}`),
    // The small addend keeps a value such as 0.3 out of the bin below.
    reader.rows<Counted<{ bin: number }>>(sql`
      SELECT name, data_type, count() AS count,
        least(floor(ifNotFinite((value - low) / (high - low), 0) * ${uint32(HISTOGRAM_BINS)} + 1e-9), ${uint32(HISTOGRAM_BINS - 1)}) AS bin
      FROM (SELECT name, data_type, value, min(value) OVER named AS low, max(value) OVER named AS high
        FROM ${scores} WHERE data_type = 'numeric' AND value IS NOT NULL WINDOW named AS (PARTITION BY name))
      GROUP BY name, data_type, bin`),
    reader.rows<Counted<{ shown: string }>>(sql`
      SELECT name, data_type, if(data_type = 'boolean', if(value = 1, 'true', 'false'), label) AS shown, count() AS count
      FROM ${scores} WHERE shown IS NOT NULL GROUP BY name, data_type, shown
      ORDER BY count DESC, shown LIMIT ${uint32(MAX_LABELS)} BY name, data_type`),
    query.interval === undefined
      ? []
      : reader.rows<Counted<{ bucket: number; mean: number | null }>>(sql`
          SELECT name, data_type, ${bucketOf(sql`created_at`, query.interval)} AS bucket, count() AS count, avg(value) AS mean
          FROM ${scores} GROUP BY name, data_type, bucket ORDER BY bucket LIMIT ${uint32(MAX_BUCKET_ROWS + 1)}`),
  ]);
  checkBucketCount(trends.length);
  const [binsOf, labelsOf, trendOf] = [byKind(bins), byKind(labels), byKind(trends)];
  return totals.map((total) => ({
    ...total,
    histogram: histogramOf(total, binsOf(total)),
    labels: labelsOf(total).map(({ shown, count }) => ({ label: shown, count })),
    trend: trendOf(total).map(({ bucket, count, mean }) => ({ bucket: bucketTime(bucket), count, mean })),
  }));
}
