import { inWindow, type ProjectReader, sql, string, uint32, type Window } from '@spanhouse/store/query';
import { IS_LIVE_TRAFFIC } from '../core/live-traffic.ts';
import type { VersionStats } from './contract.ts';

const DEFAULT_WINDOW_NS = 30n * 86_400n * 10n ** 9n;
const MAX_VERSIONS = 1000;
const MAX_SCORE_NAMES = 20;

/** A score counts for a version when it is on one of its calls, or on a trace that holds one. */
export async function readStats(reader: ProjectReader, name: string, window: Window): Promise<VersionStats[]> {
  const since = window.since ?? (window.until ?? BigInt(Date.now()) * 1_000_000n) - DEFAULT_WINDOW_NS;
  const calls = reader.from(
    'llm_calls',
    sql`prompt_name = ${string(name)} AND prompt_version IS NOT NULL AND ${inWindow({ ...window, since: since > 0n ? since : 0n })} AND ${IS_LIVE_TRAFFIC}`,
  );
  const scored = reader.from('scores', sql`value IS NOT NULL AND trace_id GLOBAL IN (SELECT trace_id FROM ${calls})`);
  const [totals, scores] = await Promise.all([
    reader.rows<Omit<VersionStats, 'scores' | 'cost_usd'> & { cost: number | null }>(sql`
      SELECT prompt_version AS version, count() AS calls, countIf(status = 'error') AS errors, errors / calls AS error_rate,
        quantileTDigest(0.5)(duration_ms) AS p50_ms, quantileTDigest(0.95)(duration_ms) AS p95_ms,
        toFloat64(sum(cost_usd)) AS cost, countIf(cost_usd IS NULL AND status != 'error') AS unpriced_calls
      FROM ${calls} GROUP BY version ORDER BY toUInt32OrZero(version) DESC, version LIMIT ${uint32(MAX_VERSIONS)}`),
    reader.rows<{ version: string; name: string; count: number; mean: number }>(sql`
      SELECT c.used AS version, s.name AS name, count() AS count, avg(s.value) AS mean
      FROM (SELECT trace_id, prompt_version AS used, groupArray(toString(span_id)) AS spans FROM ${calls} GROUP BY trace_id, used) AS c
      JOIN (SELECT assumeNotNull(trace_id) AS scored_trace, span_id, name, value FROM ${scored}) AS s ON toString(c.trace_id) = toString(s.scored_trace)
      WHERE s.span_id IS NULL OR has(c.spans, toString(s.span_id))
      GROUP BY version, name ORDER BY count DESC, name LIMIT ${uint32(MAX_SCORE_NAMES)} BY version`),
  ]);
  return totals.map(({ cost, ...total }) => ({
    ...total,
    cost_usd: cost,
    scores: scores
      .filter(({ version }) => version === total.version)
      .map(({ name, count, mean }) => ({ name, count, mean })),
  }));
}
