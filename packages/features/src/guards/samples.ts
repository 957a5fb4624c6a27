import { nanosOfMs, parseSavedFilter } from '@spanhouse/model/api';
import { type FilterContext, raw, type Sql, sql, string } from '@spanhouse/store/query';
import { SOURCES } from '../analytics/index.ts';
import { IS_LIVE_TRAFFIC } from '../core/live-traffic.ts';
import type { Guard, GuardComparison } from './contract.ts';
import { ALPHA, compare, NO_SAMPLE, type Sample } from './sequential-test.ts';

const SUBJECTS: Record<Guard['subject'], Sql> = {
  user_id: sql`coalesce(grouped[2], grouped[3], toString(trace_id))`,
  session_id: sql`coalesce(grouped[3], toString(trace_id))`,
  trace_id: sql`toString(trace_id)`,
};

/** Rows of `version`, `subject` and `x`. A failed call is quick and cheap, so it counts only as an error. */
function observations({ reader }: FilterContext, calls: Sql, metric: string): Sql {
  if (metric === 'error_rate') return sql`SELECT version, subject, toFloat64(status = 'error') AS x FROM ${calls}`;
  if (!metric.startsWith('score:')) {
    return sql`SELECT version, subject, toFloat64(${raw(metric)}) AS x FROM ${calls} WHERE status != 'error'`;
  }
  const scores = sql`name = ${string(metric.slice('score:'.length))} AND toString(trace_id) GLOBAL IN (SELECT trace FROM ${calls})`;
  return sql`
    SELECT c.version AS version, c.subject AS subject, s.value AS x
    FROM (SELECT trace, version, subject, groupArray(span) AS spans FROM ${calls} GROUP BY trace, version, subject) AS c
    GLOBAL JOIN (SELECT toString(assumeNotNull(trace_id)) AS scored, span_id, value FROM ${reader.from('scores', scores)}) AS s ON s.scored = c.trace
    WHERE s.span_id IS NULL OR has(c.spans, toString(s.span_id))`;
}

/**
 * Only the calls of this step count. Over several steps the versions' shares differ, so a bad hour for both would
 * weigh more on one.
 */
export async function compareVersions(context: FilterContext, name: string, guard: Guard): Promise<GuardComparison[]> {
  const versions = [String(guard.baseline), String(guard.candidate)] as const;
  const filters = {
    ...parseSavedFilter(guard.filter),
    prompt_name: [name],
    prompt_version: [...versions],
    since: nanosOfMs(Date.parse(guard.step_started_at)),
  };
  const calls = sql`(
    SELECT grouped[1] AS version, ${SUBJECTS[guard.subject]} AS subject, toString(trace_id) AS trace, toString(span_id) AS span,
      status, cost_usd, duration_ms
    FROM (${await SOURCES.llm_calls(context, filters, ['prompt_version', 'user_id', 'session_id'])}) WHERE ${IS_LIVE_TRAFFIC})`;
  const comparisons: GuardComparison[] = [];
  for (const check of guard.checks) {
    const rows = await context.reader.rows<Sample & { version: string }>(sql`
      SELECT version, count() AS subjects, sum(n) AS observations, avg(m) AS mean, varPopStable(m) AS variance, min(m) AS min, max(m) AS max
      FROM (SELECT version, count() AS n, avg(x) AS m FROM (${observations(context, calls, check.metric)}) WHERE x IS NOT NULL GROUP BY version, subject)
      GROUP BY version`);
    const sampleOf = (version: string): Sample => rows.find((row) => row.version === version) ?? NO_SAMPLE;
    comparisons.push(
      compare(check, sampleOf(versions[0]), sampleOf(versions[1]), ALPHA / guard.checks.length / guard.step_count),
    );
  }
  return comparisons;
}
