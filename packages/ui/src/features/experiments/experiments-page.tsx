import type { Experiment } from '@spanhouse/features/experiments/contract';
import { FlaskConical } from 'lucide-react';
import type { ReactNode } from 'react';
import { usePages } from '../../api/queries.ts';
import { timeColumn } from '../../components/columns.tsx';
import type { Column } from '../../components/data-table.tsx';
import { Toolbar } from '../../components/page-header.tsx';
import { PagedTable } from '../../components/paged-table.tsx';
import { Empty } from '../../components/states.tsx';
import { StatusBadge } from '../../components/status-badge.tsx';
import { Cost } from '../../components/values.tsx';
import { briefColumn } from '../../content/brief.tsx';
import { plural } from '../../lib/format.ts';
import { namedUrl, useUrlParams } from '../../lib/url-state.ts';
import { NewExperimentButton } from './new-dialog.tsx';
import { describeTotals, PROGRESS_EVERY_MS, Progress } from './parts.tsx';

const COLUMNS: Column<Experiment>[] = [
  timeColumn('Started', 'created_at'),
  { title: 'Name', width: 230, primary: true, cell: ({ name }) => <span title={name}>{name}</span> },
  {
    ...briefColumn('Dataset', ({ dataset, dataset_version }) => dataset && `${dataset} v${dataset_version}`, 150),
    optional: true,
  },
  {
    title: 'State',
    width: 150,
    cell: (row) =>
      row.status === 'running' ? (
        <Progress experiment={row} />
      ) : (
        <StatusBadge status={row.status} title={row.status_reason} />
      ),
  },
  {
    title: 'Passed',
    cell: ({ scores, total, failed }) => (
      <span className="row">
        {scores.length === 0 && failed > 0 && <span className="badge danger">{plural(failed, 'error')}</span>}
        {scores.map((score) => (
          <span key={score.name} className="badge shrinking" title={`${score.name}: ${describeTotals(score, total)}`}>
            <span className="truncate">{score.name}</span> <b>{describeTotals(score, total)}</b>
          </span>
        ))}
      </span>
    ),
  },
  { title: 'Cost', width: 92, numeric: true, cell: ({ cost_usd }) => <Cost usd={cost_usd} /> },
];

export function ExperimentsPage(): ReactNode {
  const dataset = useUrlParams().get('dataset');
  const pages = usePages<Experiment>(
    '/experiments',
    { dataset },
    undefined,
    (rows) => rows.some(({ status }) => status === 'running') && 2 * PROGRESS_EVERY_MS,
  );
  const empty = (
    <Empty icon={FlaskConical} title="No experiments yet">
      <p>
        An experiment runs a prompt or your application on a dataset. Two of them show whether a change is really
        better.
      </p>
      <NewExperimentButton dataset={dataset} />
    </Empty>
  );
  return (
    <>
      <Toolbar title={dataset ? `Experiments on ${dataset}` : 'Experiments'}>
        <NewExperimentButton dataset={dataset} />
      </Toolbar>
      <PagedTable
        label="Experiments"
        noun="experiment"
        pages={pages}
        columns={COLUMNS}
        rowKey={({ id }) => id}
        rowUrl={({ id }) => namedUrl('/experiments', id)}
        empty={empty}
      />
    </>
  );
}
