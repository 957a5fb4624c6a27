import { OTHER_PRICE_FIELDS, type OtherPriceField } from '@spanhouse/model';
import { Amount, Count, defineRoute, Text, Time, windowFields } from '@spanhouse/model/api';
import { z } from 'zod';

const name = z.string().trim().min(1).max(256);
const rate = z.number().min(0).max(1_000_000);

/** The same schema for each field that a price has only when it is set. */
const otherFields = <Schema>(schema: Schema) =>
  Object.fromEntries(OTHER_PRICE_FIELDS.map((field) => [field, schema])) as Record<OtherPriceField, Schema>;

/** In USD. A null provider matches any, and a null cache rate means the input rate. */
export const Price = z.object({
  model: z.string(),
  provider: Text,
  input_per_million: z.number(),
  output_per_million: z.number(),
  cache_read_per_million: Amount,
  cache_write_per_million: Amount,
  ...otherFields(z.number().optional()),
});
export type Price = z.infer<typeof Price>;

export const NewPrice = z.strictObject({
  model: name,
  provider: name.nullable().default(null),
  input_per_million: rate,
  output_per_million: rate,
  cache_read_per_million: rate.nullable().default(null),
  cache_write_per_million: rate.nullable().default(null),
  ...otherFields(
    rate
      .nullable()
      .transform((value) => value ?? undefined)
      .optional(),
  ),
});

export const UnpricedModel = z.object({
  provider: Text,
  model: Text,
  llm_calls: Count,
  input_tokens: Amount,
  output_tokens: Amount,
  last_seen: Time,
});
export type UnpricedModel = z.infer<typeof UnpricedModel>;

export const getPricing = defineRoute({
  method: 'GET',
  path: '/pricing',
  scope: 'read',
  summary: "List the project's prices, and the models seen without one",
  query: z.strictObject(windowFields),
  response: z.object({
    data: z.array(Price),
    configured: z.array(Price).describe('From the configuration file. A price in data replaces one of these'),
    unpriced_models: z.array(UnpricedModel),
  }),
});

export const putPricing = defineRoute({
  method: 'PUT',
  path: '/pricing',
  scope: 'admin',
  summary: 'Set the price of one model or of a list',
  description:
    'Spans are priced as they arrive, so a price applies from now on. POST /reprocess applies it to the past.',
  body: z.union([NewPrice, z.array(NewPrice).max(1000)]),
  response: z.object({ data: z.array(Price) }),
});

export const deletePricing = defineRoute({
  method: 'DELETE',
  path: '/pricing',
  scope: 'admin',
  summary: 'Remove the price of a model',
  query: z.strictObject({ model: name, provider: name.optional() }),
  response: z.object({ deleted: z.literal(true) }),
});
