import type { Guard, GuardComparison } from '@spanhouse/features/guards/contract';
import type { ReactNode } from 'react';
import { CardNote } from '../../components/card.tsx';
import { type Column, DataTable } from '../../components/data-table.tsx';
import { StatusBadge, statusColumn } from '../../components/status-badge.tsx';
import { orUnknown, Unknown } from '../../components/values.tsx';
import { briefColumn } from '../../content/brief.tsx';
import {
  formatChange,
  formatCost,
  formatCount,
  formatDuration,
  formatNumber,
  formatPercent,
} from '../../lib/format.ts';

const FORMATS: Record<string, (value: number) => string> = {
  error_rate: formatPercent,
  cost_usd: formatCost,
  duration_ms: formatDuration,
};
const formatOf = ({ metric }: GuardComparison): ((value: number) => string) => FORMATS[metric] ?? formatNumber;

const armColumn = (title: string, arm: 'baseline' | 'candidate'): Column<GuardComparison> => ({
  title,
  width: 130,
  numeric: true,
  cell: (row) => (
    <>
      {orUnknown(row[arm].mean, formatOf(row))}{' '}
      <span className="muted small" title="Subjects">
        of {formatCount(row[arm].subjects)}
      </span>
    </>
  ),
});

const COLUMNS: Column<GuardComparison>[] = [
  briefColumn('Figure', ({ metric }) => metric),
  armColumn('Stable', 'baseline'),
  armColumn('New', 'candidate'),
  {
    title: 'Worse by',
    width: 170,
    numeric: true,
    cell: (row) =>
      row.low === null || row.high === null ? (
        <Unknown why="Not known yet" />
      ) : (
        `${formatChange(row.low, formatOf(row))} to ${formatChange(row.high, formatOf(row))}`
      ),
  },
  { title: 'Allowed', width: 84, numeric: true, cell: (row) => orUnknown(row.margin, formatOf(row)) },
  { ...statusColumn(({ verdict }) => verdict, 'Verdict'), width: 130 },
];

export const Evidence = ({ comparisons }: { comparisons: GuardComparison[] }): ReactNode =>
  comparisons.length > 0 && (
    <DataTable
      label="Evidence"
      columns={COLUMNS}
      rows={comparisons}
      rowKey={(row) => String(comparisons.indexOf(row))}
    />
  );

export const GuardState = ({ guard: { state, reason } }: { guard: Guard }): ReactNode => (
  <CardNote>
    <StatusBadge status={state} /> {reason}
  </CardNote>
);
