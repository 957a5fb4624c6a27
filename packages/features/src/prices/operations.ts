import { normaliseProvider } from '@spanhouse/genai';
import { RequestError } from '@spanhouse/model';
import { defineOperation, type Operation } from '../core/operation.ts';
import { settledReaderOf } from '../core/reading.ts';
import type { Services } from '../core/services.ts';
import { deletePricing, getPricing, type Price, putPricing } from './contract.ts';
import { readPriceOverrides, writePriceOverrides } from './table.ts';
import { readUnpricedModels } from './unpriced.ts';

type Named = Pick<Price, 'model' | 'provider'>;

/** The form in which prices are matched with spans, so that two spellings cannot hold two prices. */
const canonical = ({ model, provider }: Named): Named => ({
  model: model.toLowerCase(),
  provider: normaliseProvider(provider),
});
const keyOf = (named: Named): string => JSON.stringify(canonical(named));

const pricesOf = async ({ db }: Services, project: string): Promise<Price[]> =>
  (await readPriceOverrides(db)).get(project) ?? [];

export const operations: Operation[] = [
  defineOperation(getPricing, async (call, services) => {
    const { project, query } = call;
    const reader = await settledReaderOf(call, services);
    const [data, seen] = await Promise.all([pricesOf(services, project), readUnpricedModels(reader, query)]);
    const { configuredPrices = [] } = await services.policies.of(project);
    const configured = new Map(configuredPrices.map((price) => [keyOf(price), price]));
    const priced = new Set([...data.map(keyOf), ...configured.keys()]);
    const hasPrice = (model: string, provider: string | null): boolean =>
      priced.has(keyOf({ model, provider })) || priced.has(keyOf({ model, provider: null }));
    return {
      data,
      configured: [...configured.values()],
      unpriced_models: seen.filter(({ model, provider }) => model === null || !hasPrice(model, provider)),
    };
  }),

  defineOperation(putPricing, async ({ project, body }, services) => {
    const sent = [body].flat().map((price) => ({ ...price, provider: normaliseProvider(price.provider) }));
    const prices = new Map(sent.map((price) => [keyOf(price), price]));
    const respelled = (await pricesOf(services, project)).filter(
      (old) => (prices.get(keyOf(old)) ?? old).model !== old.model,
    );
    await writePriceOverrides(services.db, project, [...prices.values()]);
    await writePriceOverrides(services.db, project, respelled, true);
    await services.policies.reload();
    return { data: [...prices.values()] };
  }),

  defineOperation(deletePricing, async ({ project, query: { model, provider = null } }, services) => {
    const matching = (await pricesOf(services, project)).filter((price) => keyOf(price) === keyOf({ model, provider }));
    if (matching.length === 0) {
      throw new RequestError('not_found', 'the project has no price for that model and provider');
    }
    await writePriceOverrides(services.db, project, matching, true);
    await services.policies.reload();
    return { deleted: true as const };
  }),
];
