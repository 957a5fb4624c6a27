import type { getAnalytics } from '@spanhouse/features/analytics/contract';
import type { Reply, Sent } from '@spanhouse/model/api';
import type { UseQueryResult } from '@tanstack/react-query';
import { useGet } from '../../api/queries.ts';
import type { Buckets } from '../../charts/buckets.ts';
import type { Filters } from '../../filters/fields.ts';
import type { Params } from '../../lib/url-state.ts';

/** What every figure on the overview is about. The times are fixed, so all its requests agree. */
export interface Scope {
  window: { since: string; until: string };
  /** The period of the same length that ends where this one starts. All time has none. */
  before: Scope['window'] | null;
  filters: Filters;
  buckets: Buckets;
  tracesUrl(filter: Params): string;
}

export type Analytics = UseQueryResult<Reply<typeof getAnalytics>>;

export const intervalOf = ({ buckets }: Scope): string => `${buckets.stepMs / 1000}s`;

export function useAnalytics(scope: Scope, query: Sent<typeof getAnalytics, 'query'>): Analytics {
  return useGet<typeof getAnalytics>('/analytics', { query: { ...scope.window, ...scope.filters, ...query } });
}

/** The same figures for the period before. It has no data while there is no such period. */
export function useAnalyticsBefore({ before, filters }: Scope, query: Sent<typeof getAnalytics, 'query'>): Analytics {
  return useGet<typeof getAnalytics>(
    '/analytics',
    { query: { ...before, ...filters, ...query } },
    { enabled: before !== null },
  );
}
