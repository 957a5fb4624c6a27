import type { getMe, Me } from '@spanhouse/features/access/contract';
import type {
  getSpan,
  getTrace,
  listTraces,
  SpanDetail,
  Trace,
  TraceDetail,
} from '@spanhouse/features/traces/contract';
import { covers, type Scope } from '@spanhouse/model/access';
import type { Page, Reply, Route } from '@spanhouse/model/api';
import {
  type InfiniteData,
  keepPreviousData,
  QueryClient,
  type UseInfiniteQueryResult,
  type UseQueryOptions,
  type UseQueryResult,
  useInfiniteQuery,
  useQuery,
} from '@tanstack/react-query';
import type { Params } from '../lib/url-state.ts';
import { type Call, hasStatus, request, send } from './client.ts';

const PAGE_ROWS = 50;

export function createQueryClient(): QueryClient {
  const client = new QueryClient({
    defaultOptions: {
      queries: {
        staleTime: 10_000,
        // The server is often on this machine, where being offline is no obstacle.
        networkMode: 'always',
        refetchOnWindowFocus: false,
        retry: (failures, error) => failures < 1 && hasStatus(error, 0, 429, 502, 503),
      },
      mutations: { networkMode: 'always' },
    },
  });
  // A key that was revoked meanwhile leads back to the sign-in form.
  client.getQueryCache().subscribe(({ query, ...event }) => {
    const failed = 'action' in event && event.action.type === 'error' && hasStatus(event.action.error, 401);
    if (failed && query.queryKey[0] !== '/me' && query.queryKey[0] !== '/sql')
      client.refetchQueries({ queryKey: ['/me'] });
  });
  return client;
}

type Options<R extends Route> = Omit<UseQueryOptions<Reply<R>>, 'queryKey' | 'queryFn'>;

export function getOptions<R extends Route>(path: R['path'], call: Call<R>): UseQueryOptions<Reply<R>> {
  return { queryKey: [path, call], queryFn: ({ signal }) => request<R>('GET', path, { ...call, signal }) };
}

export function useGet<R extends Route>(
  path: R['path'],
  call: Call<R> = {},
  options: Options<R> = {},
): UseQueryResult<Reply<R>> {
  return useQuery({ ...getOptions(path, call), ...options });
}

export type Pages<Row> = UseInfiniteQueryResult<InfiniteData<Page<Row>>>;

/** Any list with `limit` and `cursor`. `params` fill the path, and `refreshMs` says when to fetch its rows again. */
export function usePages<Row>(
  path: string,
  query: Params = {},
  params?: Record<string, string>,
  refreshMs?: (rows: Row[]) => number | false,
): Pages<Row> {
  return useInfiniteQuery({
    queryKey: [path, 'pages', query, params],
    queryFn: async ({ pageParam, signal }): Promise<Page<Row>> =>
      (
        await send('GET', path, {
          params: params as never,
          query: { ...query, limit: PAGE_ROWS, cursor: pageParam },
          signal,
        })
      ).json(),
    initialPageParam: '',
    getNextPageParam: (page) => page.next_cursor,
    placeholderData: keepPreviousData,
    refetchOnWindowFocus: true,
    refetchInterval: refreshMs && (({ state }) => refreshMs(state.data?.pages.flatMap((page) => page.data) ?? [])),
  });
}

export const fetchMe = (key?: string): Promise<Me> => request<typeof getMe>('GET', '/me', { key });

export const useMe = (): UseQueryResult<Me> =>
  useQuery({ queryKey: ['/me'], queryFn: () => fetchMe(), staleTime: Number.POSITIVE_INFINITY, retryOnMount: false });

export const mayUse = (me: Me | undefined, scope: Scope): boolean =>
  me !== undefined && (me.scope === null || covers(me.scope, scope));

/** Whether the user's key covers a scope. With auth off it covers all. */
export const useMay = (scope: Scope): boolean => mayUse(useMe().data, scope);

/** The project's newest or oldest trace. Null while it has none, and then it is asked for until one comes. */
export function useEdgeTrace(edge: 'newest' | 'oldest'): UseQueryResult<Trace | null> {
  const query = { limit: 1, order: edge === 'newest' ? 'desc' : 'asc' };
  return useQuery({
    queryKey: ['/traces', edge],
    queryFn: async () => (await request<typeof listTraces>('GET', '/traces', { query })).data[0] ?? null,
    refetchInterval: ({ state }) => state.data === null && 1500,
    refetchIntervalInBackground: true,
    staleTime: 60_000,
  });
}

export const traceOptions = (trace_id: string): UseQueryOptions<TraceDetail> => ({
  ...getOptions<typeof getTrace>('/traces/:trace_id', { params: { trace_id } }),
  // Comparing old and new replies would walk every one of perhaps 10,000 spans.
  structuralSharing: false,
});

export const spanOptions = (trace_id: string, span_id: string): UseQueryOptions<SpanDetail> => ({
  ...getOptions<typeof getSpan>('/traces/:trace_id/spans/:span_id', { params: { trace_id, span_id } }),
  // One span can hold megabytes.
  gcTime: 30_000,
});

/** Options for what workers keep changing. */
export const LIVE = { refetchInterval: 3000 };
