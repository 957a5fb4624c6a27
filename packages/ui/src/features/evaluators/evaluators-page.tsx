import type { Evaluator } from '@spanhouse/features/evaluators/contract';
import { ClipboardCheck, Plus } from 'lucide-react';
import type { ReactNode } from 'react';
import { usePages } from '../../api/queries.ts';
import { timeColumn } from '../../components/columns.tsx';
import type { Column } from '../../components/data-table.tsx';
import { DialogButton } from '../../components/dialog-button.tsx';
import { TabbedToolbar } from '../../components/page-header.tsx';
import { PagedTable } from '../../components/paged-table.tsx';
import { Empty } from '../../components/states.tsx';
import { namedUrl } from '../../lib/url-state.ts';
import { EvaluatorDialog } from './edit-dialog.tsx';
import { KINDS } from './kinds.ts';

export const EVALUATOR_PAGES = { '/evaluators': 'Evaluators', '/rules': 'Rules' };

const COLUMNS: Column<Evaluator>[] = [
  { title: 'Name', width: 230, primary: true, cell: ({ name }) => name },
  { title: 'Kind', width: 130, cell: ({ kind }) => <span className="badge">{kind}</span> },
  {
    title: 'Description',
    cell: ({ description, kind }) => <span className="muted">{description ?? KINDS[kind].about}</span>,
  },
  { title: 'Passes from', width: 100, numeric: true, cell: ({ threshold }) => threshold },
  { title: 'Latest', width: 70, numeric: true, cell: ({ version }) => `v${version}` },
  timeColumn('Saved', 'created_at'),
];

const NewEvaluator = (): ReactNode => (
  <DialogButton label="New evaluator" icon={Plus} className="primary" needs="write">
    {(close) => <EvaluatorDialog onClose={close} />}
  </DialogButton>
);

export function EvaluatorsPage(): ReactNode {
  const empty = (
    <Empty icon={ClipboardCheck} title="No evaluators yet">
      <p>An evaluator scores an answer, in an experiment or on live traffic.</p>
      <NewEvaluator />
    </Empty>
  );
  return (
    <>
      <TabbedToolbar pages={EVALUATOR_PAGES}>
        <NewEvaluator />
      </TabbedToolbar>
      <PagedTable
        label="Evaluators"
        noun="evaluator"
        pages={usePages<Evaluator>('/evaluators')}
        columns={COLUMNS}
        rowKey={({ name }) => name}
        rowUrl={({ name }) => namedUrl('/evaluators', name)}
        empty={empty}
      />
    </>
  );
}
