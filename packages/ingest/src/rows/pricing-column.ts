import { type Cost, PLAIN_UNITS, type Rates, type SpanFields, UsageFlag } from '@spanhouse/model';
import type { PackedPricing, RowWriter } from '@spanhouse/model/rows';

/** Most calls have only the five counts, so their column depends on nothing but their rates. */
const plainColumns = new WeakMap<Rates, Buffer>();

function plainColumn(rates: Rates): Buffer {
  let column = plainColumns.get(rates);
  if (column === undefined) {
    const used = Object.fromEntries(PLAIN_UNITS.map((unit) => [unit, rates[unit]]));
    column = Buffer.from(JSON.stringify({ rates: used } satisfies PackedPricing));
    plainColumns.set(rates, column);
  }
  return column;
}

const isDetailed = ({ usageDetails, serviceTier }: SpanFields): boolean =>
  usageDetails !== null || (serviceTier !== null && serviceTier !== 'standard');

export function usageFlagsOf(fields: SpanFields, cost: Cost | null): number {
  return (
    (cost?.isPartial ? UsageFlag.costIsPartial : 0) |
    (fields.inputIsGuess ? UsageFlag.inputIsGuess : 0) |
    (fields.inputIsExact ? UsageFlag.inputIsExact : 0) |
    (fields.isOpen ? UsageFlag.isOpen : 0) |
    (isDetailed(fields) ? UsageFlag.isDetailed : 0)
  );
}

/** The rates are stored, since the prices in force will have changed by the time that someone asks about a cost. */
export function writePricing(out: RowWriter, fields: SpanFields, cost: Cost | null): void {
  if (isDetailed(fields) || fields.isCacheHit || cost?.lacksModalities) {
    const pricing: PackedPricing = {
      rates: cost?.rates ?? undefined,
      details: fields.usageDetails ?? undefined,
      tier: fields.serviceTier ?? undefined,
      tier_is_unpriced: cost?.tierIsUnpriced || undefined,
      lacks_modalities: cost?.lacksModalities || undefined,
      is_cache_hit: fields.isCacheHit || undefined,
    };
    out.string(JSON.stringify(pricing));
  } else if (cost?.rates) out.sized(plainColumn(cost.rates));
  else out.optionalString(null);
}
