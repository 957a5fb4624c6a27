import type { ReactNode } from 'react';
import { formatInteger, formatPercent } from '../lib/format.ts';
import type { Column } from './data-table.tsx';
import { Cost, Time, Tokens, type TokenUsage, Unknown } from './values.tsx';

type Spend = TokenUsage & { cost_usd: number | null; unpriced_calls: number; partial_calls: number };

export const SPEND_COLUMNS: Column<Spend>[] = [
  { title: 'Tokens', width: 80, numeric: true, sort: 'tokens', cell: (row) => <Tokens usage={row} /> },
  {
    title: 'Cost',
    width: 108,
    numeric: true,
    sort: 'cost_usd',
    cell: (row) => <Cost usd={row.cost_usd} unpriced={row.unpriced_calls} partial={row.partial_calls} />,
  },
];

export function ErrorCount({ count }: { count: number }): ReactNode {
  return <span className={count > 0 ? 'danger' : 'muted'}>{formatInteger(count)}</span>;
}

type Activity = Spend & { trace_count: number; error_count: number; llm_calls: number };

/** What sessions and users are both measured by. */
export const ACTIVITY_COLUMNS: Column<Activity>[] = [
  { title: 'Traces', width: 80, numeric: true, sort: 'trace_count', cell: (row) => formatInteger(row.trace_count) },
  {
    title: 'Errors',
    width: 80,
    numeric: true,
    sort: 'error_count',
    cell: (row) => <ErrorCount count={row.error_count} />,
  },
  { title: 'Model calls', width: 96, numeric: true, cell: (row) => formatInteger(row.llm_calls) },
  ...SPEND_COLUMNS,
];

export function timeColumn<Field extends string>(title: string, field: Field): Column<Record<Field, string>> {
  return {
    title,
    width: 140,
    sort: field,
    cell: (row) => (
      <span className="muted small">
        <Time at={row[field]} />
      </span>
    ),
  };
}

/** Each row's part of the sum over all rows, as a bar. */
export function shareColumn<Row>(
  title: string,
  rows: readonly Row[],
  amountOf: (row: Row) => number | null,
): Column<Row> {
  const total = rows.reduce((sum, row) => sum + (amountOf(row) ?? 0), 0);
  return {
    title,
    width: 170,
    numeric: true,
    cell: (row) => {
      const amount = amountOf(row);
      if (amount === null || total === 0) return <Unknown />;
      return (
        <span className="share">
          <span className="meter">
            <span style={{ width: `${(amount / total) * 100}%` }} />
          </span>
          {formatPercent(amount / total)}
        </span>
      );
    },
  };
}
