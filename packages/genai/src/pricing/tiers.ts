// A model's prices in a service tier: the catalog's, else its standard prices times the provider's published factor.
import type { ModelPrice, PriceVariant, TieredPrices } from '@pydantic/genai-prices';
import type { ServiceTier } from '@spanhouse/model';
import type { Listing } from './catalog.ts';

type Price = number | TieredPrices;

const FACTORS: Record<string, Partial<Record<ServiceTier, number>>> = {
  openai: { batch: 0.5, flex: 0.5 },
  azure: { batch: 0.5, flex: 0.5 },
  anthropic: { batch: 0.5 },
  google: { batch: 0.5, flex: 0.5, priority: 1.8 },
  aws: { batch: 0.5, flex: 0.5, priority: 1.75 },
  mistral: { batch: 0.5 },
  groq: { batch: 0.5, flex: 1 },
};

const baseOf = (price: Price | undefined): number => (typeof price === 'object' ? price.base : (price ?? 0));

/** Without the rounding, 0.3 times 1.8 would show as 0.5399999999999999. */
export const times = (rate: number, factor: number): number => Number((rate * factor).toPrecision(12));

export function scaled(price: Price, factor: number): Price {
  if (typeof price === 'number') return times(price, factor);
  const tiers = price.tiers.map((tier) => ({ start: tier.start, price: times(tier.price, factor) }));
  return { base: times(price.base, factor), tiers };
}

function scaledPrices(prices: ModelPrice, factorOf: (key: string) => number): ModelPrice {
  return Object.fromEntries(Object.entries(prices).map(([key, price]) => [key, price && scaled(price, factorOf(key))]));
}

export const startOf = ({ constraint }: PriceVariant): number =>
  constraint?.type === 'start_date' ? Date.parse(constraint.start_date) : Number.NEGATIVE_INFINITY;

/** The catalog's prices for a tier, the latest first. */
export function variantsOf({ host, model }: Listing, tier: ServiceTier): PriceVariant[] {
  const named = (name: string): PriceVariant[] =>
    (model.price_variants ?? [])
      .filter(
        ({ when }) => Object.keys(when).length === 1 && (when.service_tier ?? when.processing ?? when.speed) === name,
      )
      .sort((a, b) => startOf(b) - startOf(a));
  const own = named(tier);
  // Gemini's flex costs what its batches do, which for some models leaves the cache at the standard rate.
  return own.length === 0 && tier === 'flex' && host === 'google' ? named('batch') : own;
}

/** Null when the tier's prices are not known. */
export function tierPrices(
  listing: Listing,
  tier: ServiceTier,
  atMs: number,
  standardAt: (atMs: number) => ModelPrice,
): ModelPrice | null {
  const standard = standardAt(atMs);
  const variants = variantsOf(listing, tier);
  const inForce = variants.find((variant) => startOf(variant) <= atMs);
  if (inForce) return { ...standard, ...inForce.prices };
  const earliest = variants.at(-1);
  if (earliest) {
    // Its date is when the catalog first checked the price. Before that, the same ratio is taken to hold.
    const then = standardAt(startOf(earliest));
    return scaledPrices(standard, (key) => baseOf(earliest.prices[key]) / baseOf(then[key]) || 1);
  }
  const factor = FACTORS[listing.host]?.[tier];
  // The platforms sell Claude in batches, but in none of their other tiers.
  if (factor === undefined || (tier !== 'batch' && listing.model.id.includes('claude'))) return null;
  return scaledPrices(standard, (key) => (key.endsWith('_kcount') ? 1 : factor));
}
