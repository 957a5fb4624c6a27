import type { SpanDetail, TraceDetail } from '@spanhouse/features/traces/contract';
import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { spanOptions } from '../../../api/queries.ts';
import { FaultBoundary, Loaded } from '../../../components/states.tsx';
import { type Tab, Tabs } from '../../../components/tabs.tsx';
import { RawTextSwitch } from '../../../content/text.tsx';
import { useSettled } from '../../../lib/hooks.ts';
import { useHotkeys } from '../../../lib/hotkeys.ts';
import { setUrlParams, useUrlParams } from '../../../lib/url-state.ts';
import { ActionButtons, Panels } from '../../../shell/slots.tsx';
import type { SpanTree, TreeNode } from '../detail/span-tree.ts';
import { ContentTab } from './content-tab.tsx';
import { CostLines } from './cost-breakdown.tsx';
import { AttributesTab, EventsTab, JsonTab, LinksTab, ScoresTab } from './detail-tabs.tsx';
import { SpanSummary } from './span-summary.tsx';
import { UsageNotices } from './usage-notices.tsx';

/** Longer than a key's repeat, so that spans passed with a held key are not fetched. */
const FETCH_DELAY_MS = 60;

interface PanelTab extends Tab<string> {
  render(span: SpanDetail): ReactNode;
}

function panelTabs(trace: TraceDetail, spanId: string, detail: SpanDetail | undefined): PanelTab[] {
  const scores = trace.scores.filter(({ span_id }) => (span_id ?? trace.root_span_id) === spanId);
  return [
    { id: 'content', label: 'Content', render: (span) => <ContentTab span={span} trace={trace} /> },
    { id: 'attributes', label: 'Attributes', render: (span) => <AttributesTab span={span} /> },
    {
      id: 'events',
      label: 'Events',
      count: detail && detail.events.length + detail.logs.length,
      render: (span) => <EventsTab span={span} />,
    },
    { id: 'links', label: 'Links', count: detail?.links.length, render: (span) => <LinksTab span={span} /> },
    { id: 'scores', label: 'Scores', count: scores.length, render: () => <ScoresTab scores={scores} /> },
    { id: 'json', label: 'JSON', render: (span) => <JsonTab span={span} /> },
  ];
}

interface SpanPanelProps {
  trace: TraceDetail;
  tree: SpanTree;
  node: TreeNode;
  onSelect(spanId: string): void;
}

export function SpanPanel({ trace, tree, node, onSelect }: SpanPanelProps): ReactNode {
  const { span_id } = node.span;
  const detail = useQuery({
    ...spanOptions(trace.trace_id, span_id),
    enabled: useSettled(span_id, FETCH_DELAY_MS) === span_id,
  });
  const tabs = panelTabs(trace, span_id, detail.data);
  const inUrl = useUrlParams().get('tab');
  const position = Math.max(
    0,
    tabs.findIndex(({ id }) => id === inUrl),
  );
  const tab = tabs[position] as PanelTab;
  const show = (id: string | undefined): void => setUrlParams({ tab: id === 'content' ? null : id }, { replace: true });
  useHotkeys({ '[': () => show(tabs.at(position - 1)?.id), ']': () => show(tabs[position + 1]?.id) });
  return (
    <section className="pane" aria-label="Selected span">
      <SpanSummary node={node}>
        <UsageNotices key={span_id} span={node.span} tree={tree} onSelect={onSelect} />
        {detail.data?.span_id === span_id && <CostLines span={detail.data} />}
        <div className="row wrap span-actions">
          <ActionButtons slot="span" target={{ trace, span: node.span }} compact />
        </div>
      </SpanSummary>
      <div className="pane-bar">
        <Tabs label="Span details" tabs={tabs} selected={tab.id} onSelect={show} />
        {tab.id === 'content' && <RawTextSwitch className="push" />}
      </div>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard has to reach it */}
      <div key={span_id + tab.id} className="scroll padded" role="tabpanel" aria-label={tab.label} tabIndex={0}>
        <FaultBoundary>
          <Loaded query={detail}>
            {(span) => (
              <div className="stack span-content">
                {tab.render(span)}
                {tab.id === 'content' && <Panels slot="span" target={{ trace, span: node.span }} />}
              </div>
            )}
          </Loaded>
        </FaultBoundary>
      </div>
    </section>
  );
}
