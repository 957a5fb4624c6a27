import type { CostBreakdown, CostLine, SpanDetail } from '@spanhouse/features/traces/contract';
import { UNIT_NAMES, UNITS } from '@spanhouse/model/price';
import { type ReactNode, useState } from 'react';
import { Notice } from '../../../components/states.tsx';
import { orUnknown } from '../../../components/values.tsx';
import { formatCost, formatNumber } from '../../../lib/format.ts';
import { PriceDialog, type PriceDraft } from '../../prices/price-dialog.tsx';
import { PER_LABELS, UNIT_LABELS } from '../../prices/units.ts';
import { useOwnPrice } from '../../prices/use-own-price.ts';

function Line({ line }: { line: CostLine }): ReactNode {
  const { unit, quantity, rate_usd, per, cost_usd, rate_is_known } = line;
  return (
    <tr className={rate_is_known ? undefined : 'warning'}>
      <th scope="row">{UNIT_LABELS[unit]}</th>
      <td>{formatNumber(quantity)}</td>
      <td>
        {rate_usd === null ? 'no rate' : `$${rate_usd} ${PER_LABELS[per]}`}
        {rate_usd !== null && !rate_is_known && ', assumed'}
      </td>
      <td>{orUnknown(cost_usd, formatCost)}</td>
    </tr>
  );
}

/** A new price replaces all of the catalog's rates, so it starts from them. */
function draftOf({ model, provider }: SpanDetail, breakdown: CostBreakdown): PriceDraft {
  const areStandard = breakdown.tier_is_unpriced || (breakdown.service_tier ?? 'standard') === 'standard';
  const known = UNIT_NAMES.filter((unit) => areStandard && unit in breakdown.rates);
  return { model, provider, ...Object.fromEntries(known.map((unit) => [UNITS[unit].field, breakdown.rates[unit]])) };
}

function PartialNotice({ span, breakdown }: { span: SpanDetail; breakdown: CostBreakdown }): ReactNode {
  const [editing, setEditing] = useState(false);
  const price = useOwnPrice(span);
  const unknown = [
    ...breakdown.lines.filter((line) => !line.rate_is_known).map((line) => UNIT_LABELS[line.unit].toLowerCase()),
    ...(breakdown.tier_is_unpriced ? [`the ${breakdown.service_tier} tier`] : []),
  ];
  return (
    <Notice tone="warning">
      <strong>This cost is partial.</strong>{' '}
      {breakdown.lacks_modalities &&
        'The span does not say how much of its usage was images or audio, so all of it is priced as text. '}
      {unknown.length > 0 && (
        <>
          No rate was known for {new Intl.ListFormat('en').format(unknown)}.{' '}
          <button type="button" className="link-button" onClick={() => setEditing(true)}>
            {price ? 'Edit the price' : 'Set a price'}
          </button>
        </>
      )}
      {editing && <PriceDialog draft={price ?? draftOf(span, breakdown)} onClose={() => setEditing(false)} />}
    </Notice>
  );
}

export function CostLines({ span }: { span: SpanDetail }): ReactNode {
  const breakdown = span.cost_breakdown;
  if (breakdown?.is_cache_hit) return <Notice>The answer came from a gateway’s cache, so it cost nothing.</Notice>;
  if (!breakdown?.lines.length) return null;
  const { service_tier, tier_is_unpriced, lines } = breakdown;
  const inTier = service_tier !== null && service_tier !== 'standard' && !tier_is_unpriced;
  return (
    <>
      {span.cost_is_partial && <PartialNotice span={span} breakdown={breakdown} />}
      <details className="cost-lines small">
        <summary className="muted">How the cost adds up{inTier && `, at ${service_tier} rates`}</summary>
        <table className="numeric" aria-label="How the cost adds up">
          <tbody>
            {lines.map((line) => (
              <Line key={line.unit} line={line} />
            ))}
          </tbody>
          <tfoot>
            <tr>
              <th scope="row" colSpan={3}>
                Total
              </th>
              <td>{orUnknown(span.cost_usd, formatCost)}</td>
            </tr>
          </tfoot>
        </table>
      </details>
    </>
  );
}
