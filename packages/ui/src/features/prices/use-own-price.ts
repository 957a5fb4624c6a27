import type { getPricing, Price } from '@spanhouse/features/prices/contract';
import type { Span } from '@spanhouse/features/traces/contract';
import { useGet } from '../../api/queries.ts';

/** The project's price for a span's model, if it has one now. */
export function useOwnPrice({ model, provider }: Pick<Span, 'model' | 'provider'>): Price | undefined {
  const pricing = useGet<typeof getPricing>('/pricing', { query: { since: '1m' } }).data;
  const prices = pricing && [...pricing.data, ...pricing.configured];
  return prices?.find((own) => own.model === model && (own.provider ?? provider) === provider);
}
