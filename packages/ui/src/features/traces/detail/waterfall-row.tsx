import type { TraceSpan } from '@spanhouse/features/traces/contract';
import { ChevronDown, ChevronRight, CircleAlert, TextSearch, Unlink } from 'lucide-react';
import { memo, type ReactNode } from 'react';
import { TypeIcon, typeColor } from '../../../components/span-type.tsx';
import { StatusBadge } from '../../../components/status-badge.tsx';
import { Cost, Tokens, totalTokens } from '../../../components/values.tsx';
import { classes } from '../../../lib/classes.ts';
import { formatBriefCost, formatCount, formatDuration, formatInteger, plural } from '../../../lib/format.ts';
import type { TreeNode } from './span-tree.ts';

export const ROW_HEIGHT = 28;
/** Deeper rows show their depth as a number, or their names would be pushed out of sight. */
const DEEPEST_INDENT = 9;

export interface TimeWindow {
  fromMs: number;
  lengthMs: number;
}

export const rowId = (spanId: string): string => `span-${spanId}`;

function Bar({ node, view }: { node: TreeNode; view: TimeWindow }): ReactNode {
  const { span, offsetMs } = node;
  const start = (offsetMs - view.fromMs) / view.lengthMs;
  const end = start + span.duration_ms / view.lengthMs;
  if (start > 1.001 || end < 0) return null;
  const [left, right] = [Math.max(0, start), Math.min(1, end)];
  const waited = span.ttft_ms === null ? 0 : (start + span.ttft_ms / view.lengthMs - left) / (right - left);
  return (
    <span
      className="bar"
      style={{
        left: `min(${left * 100}%, 100% - 2px)`,
        width: `${(right - left) * 100}%`,
        background: span.status === 'error' ? 'var(--red)' : typeColor(span.type),
      }}
    >
      {waited > 0 && <span className="waiting" style={{ width: `${Math.min(1, waited) * 100}%` }} />}
    </span>
  );
}

/** What the span and those below it add to the trace. Usage that is counted elsewhere is struck through. */
function UsageCells({ span }: { span: TraceSpan }): ReactNode {
  const below = { input_tokens: span.subtree_input_tokens, output_tokens: span.subtree_output_tokens };
  const reported = totalTokens(span);
  if (totalTokens(below) === null && span.subtree_cost_usd === null && !span.counted) {
    const why = 'Not counted here; select the span to see why';
    return (
      <>
        <span className="numeric muted">{reported !== null && <s title={why}>{formatCount(reported)}</s>}</span>
        <span className="numeric muted">
          {span.cost_usd !== null && <s title={why}>{formatBriefCost(span.cost_usd)}</s>}
        </span>
      </>
    );
  }
  const className = classes('numeric', !span.counted && 'muted');
  return (
    <>
      <span className={className}>
        <Tokens usage={below} />
      </span>
      <span className={className}>
        <Cost
          format={formatBriefCost}
          usd={span.subtree_cost_usd}
          unpriced={Number(span.unpriced)}
          partial={Number(span.cost_is_partial && span.counted)}
        />
      </span>
    </>
  );
}

interface RowProps {
  node: TreeNode;
  top: number;
  view: TimeWindow;
  selected: boolean;
  folded: boolean;
  /** Shown only as the way to a match. */
  context: boolean;
  isHit: boolean;
  onSelect(spanId: string): void;
  onToggle(spanId: string): void;
}

export const WaterfallRow = memo(function WaterfallRow(props: RowProps): ReactNode {
  const { node, top, view, selected, folded, context, isHit, onSelect, onToggle } = props;
  const { span, descendants, errorsBelow } = node;
  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents lint/a11y/useFocusableInteractive: the tree holds the focus and takes the keys
    <div
      id={rowId(span.span_id)}
      role="treeitem"
      className={classes('span-row span-grid', context && 'muted')}
      style={{ top, height: ROW_HEIGHT }}
      aria-level={span.depth + 1}
      aria-selected={selected}
      aria-expanded={descendants > 0 ? !folded : undefined}
      onClick={({ target }) =>
        ((target as Element).closest('.twisty') && descendants > 0 ? onToggle : onSelect)(span.span_id)
      }
    >
      <span className="span-name">
        <span className="guides" style={{ width: `calc(${Math.min(span.depth, DEEPEST_INDENT)} * var(--indent))` }}>
          {span.depth > DEEPEST_INDENT && (
            <span className="badge" title="Depth">
              {formatInteger(span.depth)}
            </span>
          )}
        </span>
        <span className="twisty">{descendants > 0 && (folded ? <ChevronRight /> : <ChevronDown />)}</span>
        <TypeIcon type={span.type} />
        <span className={classes('truncate', span.status === 'error' && 'danger')} title={span.display_name} dir="auto">
          {span.display_name || 'Unnamed'}
        </span>
        {span.status === 'error' && (
          <CircleAlert className="danger" role="img" aria-hidden={false} aria-label="failed" />
        )}
        {span.state !== 'ended' && <StatusBadge status={span.state} />}
        {isHit && (
          <mark>
            <TextSearch role="img" aria-hidden={false} aria-label="search hit" />
          </mark>
        )}
        {span.orphan && <Unlink className="warning" role="img" aria-hidden={false} aria-label="parent missing" />}

        {folded && <span className="badge">+{formatInteger(descendants)}</span>}
        {folded && errorsBelow > 0 && <span className="badge danger">{plural(errorsBelow, 'error')}</span>}
      </span>
      <span className="track">
        <Bar node={node} view={view} />
      </span>
      <span className="numeric">{formatDuration(span.duration_ms)}</span>
      <UsageCells span={span} />
    </div>
  );
});
