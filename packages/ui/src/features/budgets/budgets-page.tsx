import type { Budget, listBudgets } from '@spanhouse/features/budgets/contract';
import { Plus, Wallet } from 'lucide-react';
import type { ReactNode } from 'react';
import { LIVE, useGet } from '../../api/queries.ts';
import { Meter } from '../../components/card.tsx';
import type { Column } from '../../components/data-table.tsx';
import { DialogButton } from '../../components/dialog-button.tsx';
import { NamedList } from '../../components/named-list.tsx';
import { Toolbar } from '../../components/page-header.tsx';
import { Empty } from '../../components/states.tsx';
import { NoWorker, statusColumn } from '../../components/status-badge.tsx';
import { Cost, Unknown } from '../../components/values.tsx';
import { briefColumn } from '../../content/brief.tsx';
import { FilterSummary } from '../../filters/filter-editor.tsx';
import { formatPercent } from '../../lib/format.ts';
import { BudgetDialog, describeLimit } from './budget-dialog.tsx';

export function Used({ spent, limit }: { spent: number | null; limit: number }): ReactNode {
  if (spent === null) return <Unknown />;
  const share = limit > 0 ? spent / limit : 1;
  return (
    <span className="row numeric">
      <Meter share={share} color={share >= 1 ? 'var(--red)' : share >= 0.8 ? 'var(--amber)' : undefined} />
      {limit > 0 ? formatPercent(share) : 'Blocked'}
    </span>
  );
}

const COLUMNS: Column<Budget>[] = [
  { title: 'Name', width: 190, primary: true, cell: ({ name }) => name },
  statusColumn(({ state }) => state),
  briefColumn('Limit', describeLimit),
  { title: 'Filter', optional: true, cell: ({ filter }) => <FilterSummary filter={filter} /> },
  {
    title: 'Most used',
    width: 170,
    cell: ({ per, top, spent_usd, limit_usd }) => (
      <Used spent={per ? (top[0]?.spent_usd ?? 0) : spent_usd} limit={limit_usd} />
    ),
  },
  {
    title: 'Spent in all',
    width: 120,
    numeric: true,
    cell: ({ spent_usd, unpriced_calls }) => <Cost usd={spent_usd} unpriced={unpriced_calls ?? 0} />,
  },
];

const NewBudget = (): ReactNode => (
  <DialogButton label="New budget" icon={Plus} className="primary" needs="admin">
    {(close) => <BudgetDialog onClose={close} />}
  </DialogButton>
);

export function BudgetsPage(): ReactNode {
  const budgets = useGet<typeof listBudgets>('/budgets', {}, LIVE);
  const empty = (
    <Empty icon={Wallet} title="No budgets yet">
      <p>
        A budget caps the cost of a day or a month, for the project or for each user. Your application asks before it
        spends.
      </p>
      <NewBudget />
    </Empty>
  );
  return (
    <>
      <Toolbar title="Budgets">
        <NewBudget />
      </Toolbar>
      <NoWorker workers={budgets.data?.workers} />
      <NamedList label="Budgets" path="/budgets" query={budgets} columns={COLUMNS} empty={empty} />
    </>
  );
}
