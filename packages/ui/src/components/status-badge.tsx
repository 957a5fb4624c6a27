import type { ReactNode } from 'react';
import { classes } from '../lib/classes.ts';
import type { Column } from './data-table.tsx';
import { Notice } from './states.tsx';

const TONES = {
  success: ['ok', 'done', 'passed', 'pass', 'better', 'improved', 'delivered', 'no_worse'],
  warning: ['paused', 'pending', 'warning', 'capped', 'no_data', 'stopped', 'abandoned', 'throttle', 'over_cap'],
  danger: [
    'firing',
    'error',
    'failed',
    'fail',
    'failing',
    'no_worker',
    'worse',
    'regressed',
    'exceeded',
    'rolled_back',
    'block',
  ],
};

/** A state as the API names it. */
export function StatusBadge({ status, title }: { status: string; title?: string | null }): ReactNode {
  const tone = Object.entries(TONES).find(([, statuses]) => statuses.includes(status))?.[0];
  return (
    <span className={classes('badge', tone)} title={title ?? undefined}>
      {status === 'running' && <span className="pulse" />}
      {status.replaceAll('_', ' ')}
    </span>
  );
}

export const statusColumn = <Row,>(statusOf: (row: Row) => string, title = 'State'): Column<Row> => ({
  title,
  width: 110,
  cell: (row) => <StatusBadge status={statusOf(row)} />,
});

export const NoWorker = ({ workers }: { workers: number | undefined }): ReactNode =>
  workers === 0 && (
    <Notice tone="danger">
      No worker is running, so nothing is checked or sent. Start a process with the role worker.
    </Notice>
  );
