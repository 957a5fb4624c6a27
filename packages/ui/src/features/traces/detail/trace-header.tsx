import type { TraceDetail, TraceSpan } from '@spanhouse/features/traces/contract';
import { CircleAlert, GitCompareArrows } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { navigate } from 'wouter/use-browser-location';
import { CopyButton } from '../../../components/buttons.tsx';
import { PageHeader } from '../../../components/page-header.tsx';
import { StatusBadge } from '../../../components/status-badge.tsx';
import { Cost, Facts, Time, TokensInOut } from '../../../components/values.tsx';
import { formatDuration, formatInteger, plural, shortId } from '../../../lib/format.ts';
import { useHotkeys } from '../../../lib/hotkeys.ts';
import { pageUrl, sessionUrl, userUrl } from '../../../lib/url-state.ts';
import { ActionMenu } from '../../../shell/slots.tsx';
import { StarButton } from '../../bookmarks/stars.tsx';
import { ScoreBadges } from '../../scores/score-badges.tsx';
import { AddScoreButton } from '../../scores/score-dialog.tsx';

interface TraceHeaderProps {
  trace: TraceDetail;
  selected: TraceSpan;
  onNextError(): void;
}

export function TraceHeader({ trace, selected, onNextError }: TraceHeaderProps): ReactNode {
  const { trace_id, session_id, user_id, tags } = trace;
  const root = trace.spans.find(({ span_id }) => span_id === trace.root_span_id);
  const compareUrl = pageUrl('/compare', { a: trace_id });
  useHotkeys({ e: onNextError, c: () => navigate(compareUrl) });
  const scores = trace.scores.filter(({ span_id }) => span_id === null || span_id === trace.root_span_id);
  const targets = [
    { label: 'The whole trace', ids: { trace_id } },
    { label: `The span ${selected.display_name.slice(0, 60)}`, ids: { trace_id, span_id: selected.span_id } },
  ];
  const extras = (
    <>
      <span className="mono muted" title={trace_id}>
        {shortId(trace_id)}
      </span>
      <CopyButton text={trace_id} label="Copy the trace id" />
      {trace.error_count > 0 && (
        <button type="button" className="badge danger" title="Go to the next error (e)" onClick={onNextError}>
          <CircleAlert />
          {plural(trace.error_count, 'error')}
        </button>
      )}
      {trace.state !== 'ended' && <StatusBadge status={trace.state} />}
      <ScoreBadges scores={scores} />
      <span className="push" />
      <StarButton traceId={trace_id} />
      <Link className="button" href={compareUrl} title="Compare with another trace (c)">
        <GitCompareArrows className="muted" />
        Compare
      </Link>
      <AddScoreButton targets={targets} />
      <ActionMenu label="Actions on this trace" slot="trace" target={{ trace }} />
    </>
  );
  return (
    <PageHeader parent={{ path: '/traces', label: 'Traces' }} title={root?.display_name || trace.name} extras={extras}>
      <Facts
        facts={{
          Started: <Time at={trace.start_time} />,
          Duration: formatDuration(trace.duration_ms),
          Spans: formatInteger(trace.span_count),
          'Model calls': formatInteger(trace.llm_calls),
          Tokens: <TokensInOut usage={trace} />,
          Cost: <Cost usd={trace.cost_usd} unpriced={trace.unpriced_calls} partial={trace.partial_calls} />,
          Service: [trace.service, trace.environment].filter(Boolean).join(' · ') || null,
          Session: session_id && <Link href={sessionUrl(session_id)}>{session_id}</Link>,
          User: user_id && <Link href={userUrl(user_id)}>{user_id}</Link>,
          Tags: tags.join(', ') || null,
        }}
      />
    </PageHeader>
  );
}
