import type { NotCounted, TraceSpan } from '@spanhouse/features/traces/contract';
import { type ReactNode, useState } from 'react';
import { Notice } from '../../../components/states.tsx';
import { PriceDialog } from '../../prices/price-dialog.tsx';
import { useOwnPrice } from '../../prices/use-own-price.ts';
import type { SpanTree } from '../detail/span-tree.ts';

const REASONS: Record<NotCounted['reason'], string> = {
  duplicate: 'Another span describes the same model call, and the call counts once.',
  wraps_calls: 'This span wraps several model calls, which count instead.',
  rolled_up: 'It repeats the usage of the spans below it, which count instead.',
  lent: 'It counts for a call below, which reported no usage of its own.',
};

function NoPrice({ span }: { span: TraceSpan }): ReactNode {
  const { model, provider } = span;
  const [editing, setEditing] = useState(false);
  const price = useOwnPrice(span);
  if (model === null) return <Notice tone="warning">This call names no model, so its cost is unknown.</Notice>;
  return (
    <Notice tone={price ? undefined : 'warning'}>
      {price
        ? `${model} has a price now, which applies to new calls. This call came before it, so its cost is unknown.`
        : `${model} has no price, so the cost of this call is unknown and left out of totals.`}{' '}
      <button type="button" className="link-button" onClick={() => setEditing(true)}>
        {price ? 'Edit the price' : 'Set a price'}
      </button>
      {editing && <PriceDialog draft={price ?? { model, provider }} onClose={() => setEditing(false)} />}
    </Notice>
  );
}

export function UsageNotices({
  span,
  tree,
  onSelect,
}: {
  span: TraceSpan;
  tree: SpanTree;
  onSelect(spanId: string): void;
}): ReactNode {
  const counted = tree.byId.get(span.not_counted?.span_id ?? '')?.span;
  return (
    <>
      {span.not_counted && (
        <Notice>
          <strong>Usage not counted here.</strong> {REASONS[span.not_counted.reason]}{' '}
          {counted && (
            <button type="button" className="link-button" onClick={() => onSelect(counted.span_id)}>
              Go to the span that counts
            </button>
          )}
        </Notice>
      )}
      {span.unpriced && <NoPrice span={span} />}
      {span.counted && span.input_is_guess && (
        <Notice>
          Its library does not say whether the input count includes cached tokens. It is taken to include them; if it
          does not, set <code>input_excludes_cache</code> for the scope <code>{span.scope_name}</code>.
        </Notice>
      )}
      {span.orphan && (
        <Notice tone="warning">
          Its parent <code>{span.parent_span_id}</code>{' '}
          {tree.byId.has(span.parent_span_id ?? '')
            ? 'is also below it, so it is shown at the top.'
            : 'has not arrived. It may still be running, or was not exported.'}
        </Notice>
      )}
    </>
  );
}
