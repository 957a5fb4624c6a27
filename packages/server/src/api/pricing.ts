import { normaliseProvider } from '@spanhouse/genai';
import { RequestError } from '@spanhouse/model';
import { deletePricing, getPricing, type Price, putPricing } from '@spanhouse/model/api';
import { readPriceOverrides, readUnpricedModels, writePriceOverrides } from '@spanhouse/store';
import type { FastifyInstance } from 'fastify';
import type { ApiContext } from './context.ts';
import { readerOf } from './reading.ts';
import { serve } from './serve.ts';

type Named = Pick<Price, 'model' | 'provider'>;

/** The form in which prices are matched with spans, so that two spellings cannot hold two prices. */
const canonical = ({ model, provider }: Named): Named => ({
  model: model.toLowerCase(),
  provider: normaliseProvider(provider),
});
const keyOf = (named: Named): string => JSON.stringify(canonical(named));

export function pricingRoutes(app: FastifyInstance, context: ApiContext): void {
  const pricesOf = async (project: string): Promise<Price[]> =>
    (await readPriceOverrides(context.db)).get(project) ?? [];

  serve(app, getPricing, async (request, reply) => {
    await context.settle(request.access.project);
    const reader = readerOf(context, request, reply);
    const [data, seen] = await Promise.all([pricesOf(reader.project), readUnpricedModels(reader, request.query)]);
    const { configuredPrices = [] } = await context.policyOf(reader.project);
    const configured = new Map(configuredPrices.map((price) => [keyOf(price), price]));
    const priced = new Set([...data.map(keyOf), ...configured.keys()]);
    const hasPrice = (model: string, provider: string | null): boolean =>
      priced.has(keyOf({ model, provider })) || priced.has(keyOf({ model, provider: null }));
    return {
      data,
      configured: [...configured.values()],
      unpriced_models: seen.filter(({ model, provider }) => model === null || !hasPrice(model, provider)),
    };
  });

  serve(app, putPricing, async ({ access, body }) => {
    const sent = [body].flat().map((price) => ({ ...price, provider: normaliseProvider(price.provider) }));
    const prices = new Map(sent.map((price) => [keyOf(price), price]));
    const respelled = (await pricesOf(access.project)).filter(
      (old) => (prices.get(keyOf(old)) ?? old).model !== old.model,
    );
    await writePriceOverrides(context.db, access.project, [...prices.values()]);
    await writePriceOverrides(context.db, access.project, respelled, true);
    await context.reloadPolicies();
    return { data: [...prices.values()] };
  });

  serve(app, deletePricing, async ({ access, query: { model, provider = null } }) => {
    const matching = (await pricesOf(access.project)).filter((price) => keyOf(price) === keyOf({ model, provider }));
    if (matching.length === 0)
      throw new RequestError('not_found', 'the project has no price for that model and provider');
    await writePriceOverrides(context.db, access.project, matching, true);
    await context.reloadPolicies();
    return { deleted: true as const };
  });
}
