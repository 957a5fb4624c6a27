import { costLines } from '@spanhouse/genai';
import { UNIT_NAMES, UNITS } from '@spanhouse/model';
import type { PackedPricing } from '@spanhouse/model/rows';
import type { CostBreakdown, Span } from '../contract.ts';

/** Explains a span's cost from its `pricing` column. Null where that is empty. */
export function toCostBreakdown(span: Span, column: string): CostBreakdown | null {
  if (column === '') return null;
  const pricing = JSON.parse(column) as PackedPricing;
  const usage = {
    inputTokens: span.input_tokens,
    outputTokens: span.output_tokens,
    cacheReadTokens: span.cache_read_tokens,
    cacheWriteTokens: span.cache_write_tokens,
    reasoningTokens: span.reasoning_tokens,
  };
  const lines = pricing.rates ? costLines(usage, pricing.details ?? null, pricing.rates) : [];
  lines.sort((a, b) => UNIT_NAMES.indexOf(a.unit) - UNIT_NAMES.indexOf(b.unit));
  return {
    service_tier: pricing.tier ?? null,
    tier_is_unpriced: pricing.tier_is_unpriced ?? false,
    lacks_modalities: pricing.lacks_modalities ?? false,
    is_cache_hit: pricing.is_cache_hit ?? false,
    usage_details: pricing.details ?? {},
    rates: pricing.rates ?? {},
    lines: lines.map(({ unit, quantity, rate, usd, isKnown }) => ({
      unit,
      quantity,
      rate_usd: rate,
      per: UNITS[unit].per,
      cost_usd: rate === null ? null : Number(usd.toFixed(12)),
      rate_is_known: isKnown,
    })),
  };
}
