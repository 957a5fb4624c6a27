// Prices in a form that takes a few multiplications to apply. The catalog's own `calcPrice` is too slow for every span.
import type { ConditionalPrice, ModelPrice, TieredPrices } from '@pydantic/genai-prices';
import {
  PRICED_TIERS,
  type PriceOverride,
  type Rates,
  type ServiceTier,
  UNIT_NAMES,
  UNITS,
  type Unit,
} from '@spanhouse/model';
import { memoise } from '../memo.ts';
import type { Listing } from './catalog.ts';
import { scaled, startOf, tierPrices, times, variantsOf } from './tiers.ts';

/** The rates of a call, or null when those of its tier are not known. Equal rates are the same object. */
export type Tariff = (tier: ServiceTier, atMs: number, inputTokens: number) => Rates | null;

/** With long-context prices, a call's input size picks one step for all of its tokens. The largest is first. */
type Steps = { above: number; rates: Rates }[];

export const CATALOG_UNITS: Record<string, Unit> = {
  input_mtok: 'input',
  input_audio_mtok: 'input_audio',
  input_image_mtok: 'input_image',
  input_video_mtok: 'input_video',
  cache_read_mtok: 'cache_read',
  cache_audio_read_mtok: 'cache_read_audio',
  cache_image_read_mtok: 'cache_read_image',
  cache_video_read_mtok: 'cache_read_video',
  cache_write_mtok: 'cache_write',
  cache_write_1h_mtok: 'cache_write_1h',
  output_mtok: 'output',
  output_audio_mtok: 'output_audio',
  output_image_mtok: 'output_image',
  output_video_mtok: 'output_video',
  output_reasoning_mtok: 'reasoning',
  output_citation_mtok: 'citation',
  requests_kcount: 'requests',
  web_searches_kcount: 'web_searches',
  storage_searches_kcount: 'file_searches',
  audio_hours: 'audio_seconds',
  input_audio_hours: 'audio_seconds',
  input_mchars: 'characters',
  input_text_messages_kcount: 'text_messages',
  input_document_kpages: 'pages',
  input_annotated_document_kpages: 'annotated_pages',
};

const FEES: readonly Unit[] = ['requests', 'web_searches', 'file_searches', 'other_tool_calls'];
const FREE: Rates = Object.fromEntries(UNIT_NAMES.filter((unit) => !FEES.includes(unit)).map((unit) => [unit, 0]));
const DAY_MS = 86_400_000;

/** Adds the published prices that the catalog leaves to be understood. */
function withImplied(prices: ModelPrice, id: string): ModelPrice {
  const { input_mtok: input, output_mtok: output, cache_read_mtok: read, cache_write_mtok: write } = prices;
  return {
    ...(id.includes('gemini') && { input_audio_mtok: input, cache_audio_read_mtok: read }),
    ...(id.includes('-tts') && { output_audio_mtok: output }),
    ...(id.includes('gpt-image') && { output_image_mtok: output }),
    ...(id.includes('claude') && input && write && { cache_write_1h_mtok: scaled(input, 2) }),
    ...prices,
  };
}

function rateAt(price: number | TieredPrices, inputTokens: number): number {
  if (typeof price === 'number') return price;
  const reached = price.tiers.filter((tier) => inputTokens > tier.start).sort((a, b) => b.start - a.start);
  return reached[0]?.price ?? price.base;
}

function toSteps(prices: ModelPrice): Steps {
  if (Object.values(prices).every((price) => price === undefined)) return [{ above: -1, rates: FREE }];
  const starts = Object.values(prices).flatMap((price) =>
    typeof price === 'object' ? price.tiers.map((tier) => tier.start) : [],
  );
  return [...new Set([-1, ...starts])]
    .sort((a, b) => b - a)
    .map((above) => {
      const rates: Rates = {};
      for (const [key, price] of Object.entries(prices)) {
        const unit = CATALOG_UNITS[key];
        if (unit !== undefined && price !== undefined) rates[unit] = rateAt(price, above + 1);
      }
      return { above, rates };
    });
}

function ratesFor(steps: Steps | null, inputTokens: number): Rates | null {
  for (const step of steps ?? []) if (inputTokens > step.above) return step.rates;
  return null;
}

function inForce(constraint: ConditionalPrice['constraint']): (atMs: number) => boolean {
  if (constraint === undefined) return () => true;
  if (constraint.type === 'start_date') {
    const from = Date.parse(constraint.start_date);
    return (atMs) => atMs >= from;
  }
  const timeOfDay = (time: string): number => Date.parse(`1970-01-02T${time}`) % DAY_MS;
  const start = timeOfDay(constraint.start_time);
  const length = (timeOfDay(constraint.end_time) - start + DAY_MS) % DAY_MS;
  return (atMs) => (atMs + DAY_MS - start) % DAY_MS < length;
}

export function catalogTariff(listing: Listing): Tariff {
  const { id, prices } = listing.model;
  const periods = (Array.isArray(prices) ? prices : [{ prices }]).map((period: ConditionalPrice) => ({
    applies: inForce(period.constraint),
    prices: period.prices,
    steps: toSteps(withImplied(period.prices, id)),
    /** By a tier's name and the number of its dated prices that have come into force. */
    tiers: new Map<string, Steps | null>(),
  }));
  const first = periods[0] as (typeof periods)[number];
  const periodAt = (atMs: number): typeof first =>
    periods.length === 1 ? first : (periods.findLast((period) => period.applies(atMs)) ?? first);
  const startsOf = memoise((tier) => variantsOf(listing, tier as ServiceTier).map(startOf));

  return (tier, atMs, inputTokens) => {
    const { steps, tiers } = periodAt(atMs);
    if (tier === 'standard') return ratesFor(steps, inputTokens);
    const key = tier + startsOf(tier).filter((start) => start <= atMs).length;
    if (!tiers.has(key)) {
      const found = tierPrices(listing, tier, atMs, (time) => periodAt(time).prices);
      tiers.set(key, found && toSteps(withImplied(found, id)));
    }
    return ratesFor(tiers.get(key) ?? null, inputTokens);
  };
}

export function overrideTariff(override: PriceOverride): Tariff {
  const ratesWith = (factor: number): Rates => {
    const rates: Rates = {};
    for (const unit of UNIT_NAMES) {
      const rate = override[UNITS[unit].field];
      if (typeof rate === 'number') rates[unit] = factor === 1 || FEES.includes(unit) ? rate : times(rate, factor);
    }
    if (rates.cache_read !== undefined) return rates;
    // A missing cache rate means the input rate.
    const { input, input_audio, input_image, input_video } = rates;
    const cached = { cache_read_audio: input_audio, cache_read_image: input_image, cache_read_video: input_video };
    return { cache_read: input, ...cached, ...rates };
  };
  const byTier = new Map<ServiceTier, Rates>([['standard', ratesWith(1)]]);
  for (const tier of PRICED_TIERS) {
    const factor = override[`${tier}_multiplier`];
    if (typeof factor === 'number') byTier.set(tier, ratesWith(factor));
  }
  return (tier) => byTier.get(tier) ?? null;
}
