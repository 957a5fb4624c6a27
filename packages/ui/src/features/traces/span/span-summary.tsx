import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { CopyButton } from '../../../components/buttons.tsx';
import { TypeIcon } from '../../../components/span-type.tsx';
import { StatusBadge } from '../../../components/status-badge.tsx';
import { Cost, Facts, TokensInOut, totalTokens } from '../../../components/values.tsx';
import { formatDuration, formatInteger } from '../../../lib/format.ts';
import { promptUrl } from '../../prompts/urls.ts';
import type { TreeNode } from '../detail/span-tree.ts';

const PRICE_SOURCES = { reported: 'reported', override: 'your price', catalog: 'list price' };

const nonZero = (count: number | null): string | null => (count ? formatInteger(count) : null);

export function SpanSummary({ node, children }: { node: TreeNode; children: ReactNode }): ReactNode {
  const { span, offsetMs, descendants } = node;
  const hasUsage = span.counted || totalTokens(span) !== null || span.cost_usd !== null;
  const cost = (
    <>
      <Cost usd={span.cost_usd} unpriced={Number(span.unpriced)} partial={Number(span.cost_is_partial)} />
      {span.cost_source && <span className="muted"> {PRICE_SOURCES[span.cost_source]}</span>}
    </>
  );
  return (
    <div className="span-summary stack">
      <div className="row">
        <TypeIcon type={span.type} />
        <h2 className="truncate" title={span.display_name} dir="auto">
          {span.display_name || 'Unnamed'}
        </h2>
        <span className="badge">{span.type}</span>
        {span.state !== 'ended' && <StatusBadge status={span.state} />}
        {span.status === 'error' && <span className="badge danger">error</span>}
        <span className="push" />
        <CopyButton text={span.span_id} label="Copy the span id" />
      </div>
      <Facts
        facts={{
          Start: `+${formatDuration(offsetMs)}`,
          Duration: formatDuration(span.duration_ms),
          'Own time': descendants > 0 && formatDuration(span.own_duration_ms),
          'First token': span.ttft_ms !== null && formatDuration(span.ttft_ms),
          Model: span.model,
          Tokens: hasUsage && <TokensInOut usage={span} />,
          'Cache read': nonZero(span.cache_read_tokens),
          'Cache write': nonZero(span.cache_write_tokens),
          Reasoning: nonZero(span.reasoning_tokens),
          Cost: hasUsage && cost,
          Finish: span.finish_reason,
          Tool: span.tool_name,
          Agent: span.agent_name,
          Prompt: span.prompt_name && (
            <Link href={promptUrl(span.prompt_name, span.prompt_version)}>
              {[span.prompt_name, span.prompt_version].filter(Boolean).join(' · ')}
            </Link>
          ),
        }}
      />
      {children}
    </div>
  );
}
