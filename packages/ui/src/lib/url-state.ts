import { useMemo } from 'react';
import { navigate, usePathname, useSearch } from 'wouter/use-browser-location';

/** Null and empty values remove a parameter. */
export type Params = Record<string, string | number | boolean | readonly string[] | null | undefined>;

export function withParams(path: string, changes: Params, base = ''): string {
  const params = new URLSearchParams(base);
  for (const [name, value] of Object.entries(changes)) {
    params.delete(name);
    for (const item of [value].flat()) if ((item ?? '') !== '') params.append(name, String(item));
  }
  return params.size > 0 ? `${path}?${params}` : path;
}

export function useUrlParams(): URLSearchParams {
  const search = useSearch();
  return useMemo(() => new URLSearchParams(search), [search]);
}

export const currentParam = (name: string): string | null => new URLSearchParams(location.search).get(name);

/** `replace` is for changes that the Back button should skip, such as typing or moving a selection. */
export function setUrlParams(changes: Params, { replace = false } = {}): void {
  navigate(withParams(location.pathname, changes, location.search), { replace });
}

/** A link to a page of the same project. */
export const pageUrl = (path: string, params: Params = {}): string =>
  withParams(path, { project: currentParam('project'), ...params });

/** With `searched`, the trace marks where it holds that text. */
export const traceUrl = (traceId: string, spanId?: string | null, searched?: string | null): string =>
  pageUrl(`/traces/${encodeURIComponent(traceId)}`, { span: spanId, q: searched });

export const sessionUrl = (id: string): string => pageUrl(`/sessions/${encodeURIComponent(id)}`);

export const userUrl = (id: string, range: Params = { since: 'all' }): string =>
  pageUrl(`/users/${encodeURIComponent(id)}`, range);

/** The id in /things/:id. The router's own parameters are half decoded, which garbles ids that hold `%` or `/`. */
export function usePathId(position = 2): string {
  return decodeURIComponent(usePathname().split('/')[position] ?? '');
}

/** The page of one named thing, such as a dataset. */
export const namedUrl = (list: string, name: string, params?: Params): string =>
  pageUrl(`${list}/${encodeURIComponent(name)}`, params);
