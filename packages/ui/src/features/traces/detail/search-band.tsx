import type { listSpans } from '@spanhouse/features/traces/contract';
import { ChevronDown, ChevronUp, TextSearch, X } from 'lucide-react';
import { type ReactNode, useMemo } from 'react';
import { useGet } from '../../../api/queries.ts';
import { IconButton } from '../../../components/buttons.tsx';
import { plural } from '../../../lib/format.ts';
import { useHotkeys } from '../../../lib/hotkeys.ts';
import { setUrlParams, useUrlParams } from '../../../lib/url-state.ts';
import type { SpanTree, TreeNode } from './span-tree.ts';

const MAX_HITS = 1000;

export interface TraceSearch {
  text: string | null;
  /** In tree order. */
  hits: ReadonlySet<TreeNode>;
  summary: string;
}

/** The spans of a trace that hold the text whose search led here. */
export function useTraceSearch(trace_id: string, tree: SpanTree): TraceSearch {
  const text = useUrlParams().get('q') || null;
  const query = { trace_id, q: text, order: 'asc', limit: MAX_HITS };
  const { data, error } = useGet<typeof listSpans>('/spans', { query }, { enabled: text !== null });
  const hits = useMemo(() => {
    const ids = new Set(data?.data.map(({ span_id }) => span_id));
    return new Set(tree.nodes.filter(({ span }) => ids.has(span.span_id)));
  }, [data, tree]);
  const found = data && `found in ${data.next_cursor ? 'more than ' : ''}${plural(hits.size, 'span')}`;
  return { text, hits, summary: error?.message ?? found ?? 'searching…' };
}

interface SearchBandProps {
  search: TraceSearch;
  selected: TreeNode;
  onSelect(spanId: string): void;
}

export function SearchBand({ search, selected, onSelect }: SearchBandProps): ReactNode {
  const hits = [...search.hits];
  const go = (node: TreeNode | undefined): void => node && onSelect(node.span.span_id);
  const next = (): void => go(hits.find(({ index }) => index > selected.index) ?? hits[0]);
  const previous = (): void => go(hits.findLast(({ index }) => index < selected.index) ?? hits.at(-1));
  useHotkeys({ n: next, N: previous });
  return (
    <section className="row search-band small" aria-label="Search hits">
      <TextSearch className="muted" />
      <mark className="truncate">{search.text}</mark>
      <span role="status">{search.summary}</span>
      <IconButton className="compact" icon={ChevronDown} label="Next hit (n)" onClick={next} />
      <IconButton className="compact" icon={ChevronUp} label="Previous hit (N)" onClick={previous} />
      <IconButton
        className="compact push"
        icon={X}
        label="Stop marking hits"
        onClick={() => setUrlParams({ q: null }, { replace: true })}
      />
    </section>
  );
}
