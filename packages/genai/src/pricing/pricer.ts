import {
  type Cost,
  type CostSource,
  MAX_COST_USD,
  modelFamily,
  type PriceOverride,
  type RateField,
  type Rates,
  type SpanFields,
  UNIT_NAMES,
  UNITS,
} from '@spanhouse/model';
import { normaliseProvider } from '../fields/provider.ts';
import { hasUsage } from '../fields/usage.ts';
import { memoise } from '../memo.ts';
import { findModel, namesHost } from './catalog.ts';
import { billedInput, costLines } from './lines.ts';
import { catalogTariff, overrideTariff, type Tariff } from './tariff.ts';

export interface Pricer {
  /** The span's own figure, else the project's price, else the catalog's at `startMs`. Null when there is none. */
  cost(fields: SpanFields, startMs: number): Cost | null;
}

/** The standard rates for a call below any long-context price. */
export type CatalogPrice = Partial<Record<RateField, number>>;

const SNAPSHOT_DATE = /^-(\d{4}-\d\d-\d\d|\d{8})$/;

const tariffByName = memoise((name): Tariff | null => {
  const split = name.indexOf('\n');
  const found = findModel(name.slice(0, split) || null, name.slice(split + 1));
  return found && catalogTariff(found);
});
const familyOf = memoise(modelFamily);
const isHosted = memoise((model) => namesHost(model.toLowerCase()));

// A model mostly comes from one provider, and a comparison costs less than joining and hashing a key.
const lastUse = memoise(() => ({ provider: undefined as string | null | undefined, tariff: null as Tariff | null }));

function tariffOf(provider: string | null, model: string): Tariff | null {
  const last = lastUse(model);
  if (last.provider !== provider) {
    last.provider = provider;
    last.tariff = tariffByName(`${provider ?? ''}\n${model}`);
  }
  return last.tariff;
}

function listedTariff(provider: string | null, model: string, requestModel: string | null): Tariff | null {
  if (requestModel === null || requestModel === model) return tariffOf(provider, model);
  // Bedrock answers with the maker's name for a model, but charges by the region in the name that was asked for.
  if (isHosted(requestModel) && !isHosted(model) && familyOf(requestModel) === familyOf(model)) {
    return tariffOf(provider, requestModel);
  }
  const listed = tariffOf(provider, model);
  if (listed !== null) return listed;
  // A snapshot that is newer than the catalog costs what the alias that was asked for costs.
  const isSnapshot = model.startsWith(requestModel) && SNAPSHOT_DATE.test(model.slice(requestModel.length));
  return isSnapshot ? tariffOf(provider, requestModel) : null;
}

export function catalogPrice(provider: string | null, model: string, atMs: number): CatalogPrice | null {
  const rates = tariffOf(normaliseProvider(provider), model)?.('standard', atMs, 0);
  if (!rates) return null;
  return Object.fromEntries(UNIT_NAMES.flatMap((unit) => (unit in rates ? [[UNITS[unit].field, rates[unit]]] : [])));
}

const makesCostlierMedia = (rates: Rates): boolean =>
  Math.max(rates.output_audio ?? 0, rates.output_image ?? 0, rates.output_video ?? 0) > (rates.output ?? 0);

function priceWith(tariff: Tariff, source: CostSource, fields: SpanFields, startMs: number): Cost | null {
  const input = billedInput(fields);
  const own = tariff(fields.serviceTier ?? 'standard', startMs, input);
  const rates = own ?? tariff('standard', startMs, input);
  if (rates === null) return null;
  const lines = costLines(fields, fields.usageDetails, rates);
  let usd = 0;
  const lacksModalities = !fields.hasModalities && Boolean(fields.outputTokens) && makesCostlierMedia(rates);
  let isPartial = own === null || lacksModalities;
  let isPriced = lines.length === 0 && rates.input !== undefined;
  for (const line of lines) {
    usd += line.usd;
    isPartial ||= !line.isKnown;
    isPriced ||= line.rate !== null;
  }
  if (!isPriced || usd > MAX_COST_USD) return null;
  return { usd, source, rates, tierIsUnpriced: own === null, lacksModalities, isPartial };
}

const reported = (usd: number): Cost => ({
  usd,
  source: 'reported',
  rates: null,
  tierIsUnpriced: false,
  lacksModalities: false,
  isPartial: false,
});

/** Of two prices for one model and provider, the later wins. */
export function createPricer(overrides: readonly PriceOverride[]): Pricer {
  const byModel = new Map<string, Map<string | null, Tariff>>();
  for (const override of overrides) {
    const model = override.model.toLowerCase();
    const provider = normaliseProvider(override.provider);
    byModel.getOrInsert(model, new Map()).set(provider, overrideTariff(override));
  }

  function overridden(provider: string | null, model: string | null): Tariff | undefined {
    const byProvider = model === null || byModel.size === 0 ? undefined : byModel.get(model.toLowerCase());
    return byProvider?.get(provider) ?? byProvider?.get(null);
  }

  function computed(fields: SpanFields, startMs: number): Cost | null {
    const { provider, model, requestModel } = fields;
    if (model === null || (!hasUsage(fields) && fields.usageDetails === null)) return null;
    const own = overridden(provider, model) ?? overridden(provider, requestModel);
    const tariff = own ?? listedTariff(provider, model, requestModel);
    return tariff && priceWith(tariff, own ? 'override' : 'catalog', fields, startMs);
  }

  return {
    cost(fields, startMs) {
      const { reportedCostUsd } = fields;
      // A gateway may report what the answer would have cost.
      if (fields.isCacheHit && (hasUsage(fields) || reportedCostUsd !== null)) return reported(0);
      if (reportedCostUsd !== null && reportedCostUsd > 0) return reported(reportedCostUsd);
      // Emitters report 0 for a model that their own price list lacks.
      return computed(fields, startMs) ?? (reportedCostUsd === null ? null : reported(0));
    },
  };
}
