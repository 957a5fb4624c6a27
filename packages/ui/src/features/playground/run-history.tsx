import type { listTraces } from '@spanhouse/features/traces/contract';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useGet } from '../../api/queries.ts';
import { DataTable } from '../../components/data-table.tsx';
import { pageUrl, traceUrl } from '../../lib/url-state.ts';
import { TRACE_COLUMNS, traceKey } from '../traces/list/trace-columns.tsx';

const RUNS = { environment: 'spanhouse', tag: 'playground' };
const COLUMNS = TRACE_COLUMNS.filter(({ title }) => title !== 'Model' && title !== 'Spans');

export function RunHistory(): ReactNode {
  const runs = useGet<typeof listTraces>('/traces', { query: { ...RUNS, limit: 10 } }).data?.data ?? [];
  if (runs.length === 0) return null;
  return (
    <section className="card">
      <header>
        <h2 className="grow">Recent runs</h2>
        <Link href={pageUrl('/traces', RUNS)}>All runs</Link>
      </header>
      <DataTable
        label="Recent runs"
        columns={COLUMNS}
        rows={runs}
        rowKey={traceKey}
        rowUrl={({ trace_id }) => traceUrl(trace_id)}
      />
    </section>
  );
}
