import type { ListedTrace, Trace } from '@spanhouse/features/traces/contract';
import { CircleAlert } from 'lucide-react';
import type { ReactNode } from 'react';
import { SPEND_COLUMNS, timeColumn } from '../../../components/columns.tsx';
import type { Column } from '../../../components/data-table.tsx';
import { StatusBadge } from '../../../components/status-badge.tsx';
import { Unknown } from '../../../components/values.tsx';
import { formatDuration, formatInteger, plural } from '../../../lib/format.ts';

function Preview({ text, muted }: { text: string | null; muted?: boolean }): ReactNode {
  if (!text) return <Unknown why="Not recorded" />;
  return (
    <div className={muted ? 'truncate muted' : 'truncate'} dir="auto" title={text}>
      {text}
    </div>
  );
}

function Name({ trace }: { trace: ListedTrace }): ReactNode {
  const name = trace.display_name ?? trace.name;
  const errors = plural(trace.error_count, 'failed span');
  return (
    <span className="row" title={name}>
      <span className="truncate">{name || 'Unnamed'}</span>
      {trace.state !== 'ended' && <StatusBadge status={trace.state} />}
      {trace.status === 'error' && (
        <span className="badge danger" role="img" title={errors} aria-label={errors}>
          <CircleAlert />
          {formatInteger(trace.error_count)}
        </span>
      )}
    </span>
  );
}

function Models({ trace: { models, model_families: families } }: { trace: Trace }): ReactNode {
  if (models.length === 0) return <Unknown why="No model" />;
  return (
    <span className="row muted small" title={models.join('\n')}>
      <span className="truncate">{families[0]}</span>
      {families.length > 1 && `+${families.length - 1}`}
    </span>
  );
}

export const TRACE_COLUMNS: Column<Trace>[] = [
  timeColumn('Started', 'start_time'),
  { title: 'Name', width: 190, primary: true, cell: (trace) => <Name trace={trace} /> },
  { title: 'Input', cell: (trace) => <Preview text={trace.input_preview} /> },
  { title: 'Output', cell: (trace) => <Preview text={trace.output_preview} muted /> },
  { title: 'Model', width: 150, optional: true, cell: (trace) => <Models trace={trace} /> },
  {
    title: 'Spans',
    width: 72,
    numeric: true,
    optional: true,
    sort: 'span_count',
    cell: (trace) => formatInteger(trace.span_count),
  },
  {
    title: 'Duration',
    width: 84,
    numeric: true,
    sort: 'duration_ms',
    cell: (trace) => formatDuration(trace.duration_ms),
  },
  ...SPEND_COLUMNS,
];

export const traceKey = (trace: Trace): string => trace.trace_id;
