import type { Params } from '../../../lib/url-state.ts';

export const SEARCH_LABEL = 'Search content, or paste a trace id';

/** A pasted id finds its trace whatever the filters are. */
export function searchParams(text: string, filters: Params): Params {
  const id = text.trim();
  return /^[\da-f]{32}$/i.test(id) ? { trace_id: id } : { ...filters, q: text };
}
