import type { TraceDetail } from '@spanhouse/features/traces/contract';
import { useQuery, useQueryClient } from '@tanstack/react-query';
import { lazy, type ReactNode, Suspense, useMemo } from 'react';
import { useLive } from '../../../api/live.ts';
import { traceOptions } from '../../../api/queries.ts';
import { NotFound } from '../../../components/not-found.tsx';
import { Loaded, Loading, Notice } from '../../../components/states.tsx';
import { Tabs } from '../../../components/tabs.tsx';
import { SearchedText } from '../../../content/search-hits.tsx';
import { formatInteger } from '../../../lib/format.ts';
import { useHotkeys } from '../../../lib/hotkeys.ts';
import { setUrlParams, usePathId, useUrlParams } from '../../../lib/url-state.ts';
import { Panels } from '../../../shell/slots.tsx';
import { SpanPanel } from '../span/span-panel.tsx';
import { SearchBand, useTraceSearch } from './search-band.tsx';
import { buildSpanTree, nextError, type TreeNode } from './span-tree.ts';
import { SplitPanes } from './split-panes.tsx';
import { TraceHeader } from './trace-header.tsx';
import { useSelection } from './use-selection.ts';
import { Waterfall } from './waterfall.tsx';

const AgentGraph = lazy(() => import('./agent-graph.tsx'));

/** A trace that was active this recently may still be running, so its new spans are shown as they come. */
const RUNNING_MS = 10 * 60_000;

const VIEWS = [
  { id: 'waterfall', label: 'Waterfall' },
  { id: 'graph', label: 'Graph' },
] as const;

function TraceView({ trace }: { trace: TraceDetail }): ReactNode {
  const { trace_id } = trace;
  const client = useQueryClient();
  const tree = useMemo(() => buildSpanTree(trace.spans, trace.start_time), [trace]);
  const [selectedId, select] = useSelection();
  const search = useTraceSearch(trace_id, tree);
  const [firstHit] = search.hits;
  const selected = tree.byId.get(selectedId ?? '') ?? firstHit ?? (tree.nodes[0] as TreeNode);
  const view = useUrlParams().get('view') === 'graph' ? 'graph' : 'waterfall';
  const show = (id: typeof view): void => setUrlParams({ view: id === 'graph' ? id : null }, { replace: true });
  useHotkeys({ v: () => show(view === 'graph' ? 'waterfall' : 'graph') });
  useLive(Date.now() - Date.parse(trace.end_time) < RUNNING_MS ? { trace_id } : null, () =>
    client.invalidateQueries({ predicate: ({ queryKey }) => String(queryKey[0]).startsWith('/traces/') }),
  );

  const tabs = <Tabs label="View" tabs={VIEWS} selected={view} onSelect={show} />;
  const left =
    view === 'graph' ? (
      <Suspense fallback={<Loading />}>
        <AgentGraph traceId={trace_id} tabs={tabs} selectedId={selected.span.span_id} onSelect={select} />
      </Suspense>
    ) : (
      <Waterfall
        hits={search.hits}
        tree={tree}
        durationMs={trace.duration_ms}
        selected={selected}
        onSelect={select}
        tabs={tabs}
      />
    );
  return (
    <>
      <TraceHeader
        trace={trace}
        selected={selected.span}
        onNextError={() => select((nextError(tree, selected) ?? selected).span.span_id)}
      />
      {trace.spans_truncated && (
        <Notice tone="warning">
          Only the earliest {formatInteger(trace.spans.length)} of {formatInteger(trace.span_count)} spans are shown.
          The totals above count them all.
        </Notice>
      )}
      <Panels slot="trace" target={{ trace }} />
      {search.text && <SearchBand search={search} selected={selected} onSelect={select} />}
      <SearchedText value={search.text}>
        <SplitPanes left={left} right={<SpanPanel trace={trace} tree={tree} node={selected} onSelect={select} />} />
      </SearchedText>
    </>
  );
}

export function TracePage(): ReactNode {
  return (
    <Loaded query={useQuery(traceOptions(usePathId()))} missing={<NotFound noun="trace" />}>
      {(trace) => <TraceView trace={trace} />}
    </Loaded>
  );
}
