import { catalogPrice, normaliseProvider } from '@spanhouse/genai';
import type { PriceOverride } from '@spanhouse/model';
import type { ProjectReader } from '@spanhouse/store/query';
import { allOf, IS_UNPRICED, inWindow, SPAN_KEY, sql, uint32, type Window } from '@spanhouse/store/query';
import { EMITTER, type Evidence, MAX_ROWS, MAY_BE_CALL, type Tally, tallyOf } from './evidence.ts';

/** OpenAI, Anthropic and Gemini cache no shorter prompt. */
const MIN_CACHED_PROMPT = 1024;

// A failed call has no usage to report, and may not have got as far as a model.
const NO_USAGE = sql`ifNull(input_tokens, 0) + ifNull(output_tokens, 0) = 0 AND cost_usd IS NULL AND status != 'error'`;
const NO_MODEL = sql`model IS NULL AND (status != 'error' OR ${IS_UNPRICED})`;
const MAY_BE_CACHED = sql`type = 'generation' AND ifNull(input_tokens, 0) >= ${uint32(MIN_CACHED_PROMPT)}`;

/** One emitter's counted calls of one model, with one source of their cost. */
export interface CallGroup {
  emitter: string;
  provider: string | null;
  model: string | null;
  cost_source: string | null;
  calls: number;
  cost: number | null;
  with_cache_counts: number;
  no_usage: Tally;
  no_model: Tally;
  unpriced: Tally;
  partial: Tally;
  guessed: Tally;
  may_be_cached: Tally;
}

/** A call belongs to the emitter of the span that stands for it. */
export function readCallGroups(reader: ProjectReader, window: Window): Promise<CallGroup[]> {
  const query = sql`
    SELECT s.emitter AS emitter, provider, model, cost_source, count() AS calls, sum(cost_usd) AS cost,
      countIf(cache_read_tokens IS NOT NULL OR cache_write_tokens IS NOT NULL) AS with_cache_counts,
      ${tallyOf(NO_USAGE)} AS no_usage, ${tallyOf(NO_MODEL)} AS no_model, ${tallyOf(IS_UNPRICED)} AS unpriced,
      ${tallyOf(sql`cost_is_partial`)} AS partial, ${tallyOf(sql`input_is_guess`)} AS guessed,
      ${tallyOf(MAY_BE_CACHED)} AS may_be_cached
    FROM (SELECT *, ${SPAN_KEY} AS span_key FROM ${reader.from('llm_calls', inWindow(window))}) AS c
    GLOBAL ANY INNER JOIN (
      SELECT ${SPAN_KEY} AS span_key, toLowCardinality(${EMITTER}) AS emitter
      FROM ${reader.from('current_spans', allOf(inWindow(window), MAY_BE_CALL))}) AS s ON s.span_key = c.span_key
    GROUP BY emitter, provider, model, cost_source ORDER BY calls DESC, model LIMIT ${uint32(MAX_ROWS)}`;
  return reader.rows(query, {
    // Past this size the join goes on from disk.
    join_algorithm: 'grace_hash',
    max_bytes_in_join: String(Math.floor(reader.options.limits.maxMemoryBytes / 4)),
  });
}

/** Whether cached input would have cost something else. Of two prices for one model, the later wins. */
function hasCacheRate({ provider, model, cost_source }: CallGroup, prices: readonly PriceOverride[]): boolean {
  if (model === null || cost_source === null || cost_source === 'reported') return false;
  const own = (of: string | null): PriceOverride | undefined =>
    prices.findLast(
      (price) => price.model.toLowerCase() === model.toLowerCase() && normaliseProvider(price.provider) === of,
    );
  const price = cost_source === 'override' ? (own(provider) ?? own(null)) : catalogPrice(provider, model, Date.now());
  return (price?.cache_read_per_million ?? price?.input_per_million) !== price?.input_per_million;
}

export function callEvidence(groups: readonly CallGroup[], prices: readonly PriceOverride[]): Evidence[] {
  // Many libraries leave out a count of zero, so one count clears the emitter for that provider.
  const routeOf = ({ emitter, provider }: CallGroup): string => `${emitter}${provider}`;
  const counting = new Set(groups.filter((group) => group.with_cache_counts > 0).map(routeOf));
  return groups.flatMap((group) => {
    const { emitter, model, cost_source } = group;
    const about = { emitter, names: [model], affectsCost: cost_source !== 'reported' };
    const found: Evidence[] = [
      { ...about, code: 'no_usage', tally: group.no_usage },
      { ...about, code: 'no_model', tally: group.no_model },
      { ...about, code: 'partial_price', tally: group.partial },
      { ...about, code: 'input_is_guess', tally: group.guessed },
    ];
    if (model !== null) found.push({ ...about, code: 'no_price', tally: group.unpriced });
    if (!counting.has(routeOf(group)) && hasCacheRate(group, prices)) {
      found.push({ ...about, code: 'no_cache_counts', tally: group.may_be_cached });
    }
    return found;
  });
}
