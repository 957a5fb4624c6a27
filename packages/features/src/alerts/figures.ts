import { allOf, inWindow, raw, type Sql, sql, string, tracesWhere } from '@spanhouse/store/query';
import type { RowKind } from '../analytics/contract.ts';
import { rowKindOf, SOURCES } from '../analytics/index.ts';
import { IS_LIVE_TRAFFIC } from '../core/live-traffic.ts';
import type { Figure } from './contract.ts';
import { isInWindows, isWatched, type Measure, positionOf, startsFor } from './windows.ts';

/** With a filter, a score counts if its trace began at most this long before the window. */
const SCORED_WITHIN_MS = 86_400_000;
const COUNTS: readonly Figure[] = ['count', 'error_count', 'llm_calls', 'unpriced_calls', 'partial_calls'];

function aggregateOf(figure: Figure): Sql {
  if (figure === 'count') return sql`count()`;
  if (figure === 'error_count') return sql`countIf(status = 'error')`;
  if (figure === 'error_rate') return sql`countIf(status = 'error') / count()`;
  if (figure === 'cache_hit_rate') return sql`sum(cache_read_tokens) / nullIf(sum(input_tokens), 0)`;
  const [column, percentile] = figure.split('.p');
  return raw(percentile ? `quantileExactInclusive(0.${percentile})(${column})` : `sum(${column})`);
}

/** A field of `/analytics`, from the same rows. */
export const figureMeasure = (figure: Figure, of: RowKind | null): Measure => ({
  whenEmpty: COUNTS.includes(figure) ? 0 : null,
  async read(context, filters, windows) {
    const source = SOURCES[rowKindOf({ ...filters, of: of ?? undefined })];
    // Through text, because a decimal that is cast can come out as the float next to it, and so past a threshold.
    return context.reader.rows(sql`
      SELECT ${positionOf(windows)} AS position, toFloat64OrNull(toString(${aggregateOf(figure)})) AS value, count() AS rows
      FROM (${await source(context, { ...filters, ...startsFor(windows) }, [])})
      WHERE ${isWatched(windows)} GROUP BY position`);
  },
});

/** The mean of the scores that were given in a window. The filter is on their traces. */
export const scoreMeasure = (name: string): Measure => ({
  whenEmpty: null,
  async read(context, filters, windows) {
    const { reader } = context;
    const traces =
      Object.keys(filters).length > 0 &&
      ((await tracesWhere(context, filters, inWindow(startsFor(windows, SCORED_WITHIN_MS)))) ?? sql`0`);
    const given = sql`toUnixTimestamp64Milli(created_at)`;
    const scores = allOf(
      sql`name = ${string(name)} AND value IS NOT NULL`,
      isInWindows(windows, given),
      IS_LIVE_TRAFFIC,
      traces && sql`toString(trace_id) GLOBAL IN (SELECT toString(trace_id) FROM ${reader.from('traces', traces)})`,
    );
    return reader.rows(sql`
      SELECT position, avg(score) AS value, count() AS rows
      FROM (SELECT ${positionOf(windows, given)} AS position, value AS score FROM ${reader.from('scores', scores)})
      GROUP BY position`);
  },
});
