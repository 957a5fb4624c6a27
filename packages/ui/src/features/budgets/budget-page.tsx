import type {
  Budget,
  BudgetEvent,
  deleteBudget,
  getBudget,
  listBudgetHistory,
  listRefusals,
  Refusal,
  Spender,
} from '@spanhouse/features/budgets/contract';
import { Pencil } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { request } from '../../api/client.ts';
import { LIVE, useGet } from '../../api/queries.ts';
import { DeleteButton } from '../../components/action-buttons.tsx';
import { Card, Cards, CardTable } from '../../components/card.tsx';
import { timeColumn } from '../../components/columns.tsx';
import type { Column } from '../../components/data-table.tsx';
import { DialogButton } from '../../components/dialog-button.tsx';
import { NotFound } from '../../components/not-found.tsx';
import { PageHeader } from '../../components/page-header.tsx';
import { Loaded, Notice } from '../../components/states.tsx';
import { StatusBadge, statusColumn } from '../../components/status-badge.tsx';
import { Cost, Facts, Time } from '../../components/values.tsx';
import { briefColumn, countColumn } from '../../content/brief.tsx';
import { FilterSummary } from '../../filters/filter-editor.tsx';
import { formatCost, plural } from '../../lib/format.ts';
import { pageUrl, usePathId } from '../../lib/url-state.ts';
import { BudgetDialog, describeLimit, SUBJECTS } from './budget-dialog.tsx';
import { Used } from './budgets-page.tsx';

const HISTORY_COLUMNS: Column<BudgetEvent>[] = [
  timeColumn('When', 'time'),
  statusColumn(({ kind }) => kind, 'What'),
  briefColumn('Who', ({ actor, subjects }) => actor ?? (subjects === null ? null : plural(subjects, 'subject'))),
  { title: 'Spent', width: 110, numeric: true, cell: ({ spent_usd }) => <Cost usd={spent_usd} /> },
  { title: 'Limit', width: 110, numeric: true, cell: ({ limit_usd }) => formatCost(limit_usd) },
];

const REFUSAL_COLUMNS: Column<Refusal>[] = [
  timeColumn('Last', 'last_at'),
  statusColumn(({ action }) => action, 'Answer'),
  briefColumn('Subject', ({ subject }) => subject),
  countColumn('Checks that day', ({ count }) => count, 130),
];

function Spenders({ budget: { per, top, limit_usd, period_start } }: { budget: Budget }): ReactNode {
  const columns: Column<Spender>[] = [
    { title: 'Subject', primary: true, cell: ({ id }) => id },
    { title: 'Used', width: 220, cell: ({ spent_usd }) => <Used spent={spent_usd} limit={limit_usd} /> },
    { title: 'Spent', width: 110, numeric: true, cell: ({ spent_usd }) => formatCost(spent_usd) },
  ];
  return (
    per && (
      <Card title={`The ${SUBJECTS[per]}s that have spent most`}>
        <CardTable
          label="Spenders"
          columns={columns}
          rows={top}
          rowKey={({ id }) => id}
          rowUrl={({ id }) => pageUrl('/traces', { [per]: id, since: period_start })}
          empty="None has spent anything yet."
        />
      </Card>
    )
  );
}

function BudgetView({ budget }: { budget: Budget }): ReactNode {
  const { name, per, spent_usd, unpriced_calls, unattributed_usd, last_error } = budget;
  const call = { params: { name } };
  const history = useGet<typeof listBudgetHistory>('/budgets/:name/history', call, LIVE);
  const refusals = useGet<typeof listRefusals>('/budgets/:name/refusals', call, LIVE);
  const extras = (
    <>
      <StatusBadge status={budget.state} />
      <span className="push" />
      <DialogButton label="Edit" icon={Pencil} needs="admin">
        {(close) => <BudgetDialog budget={budget} onClose={close} />}
      </DialogButton>
      <DeleteButton
        name={name}
        needs="admin"
        leavesTo="/budgets"
        run={() => request<typeof deleteBudget>('DELETE', '/budgets/:name', call)}
      >
        Its history goes too, and it blocks nothing more.
      </DeleteButton>
    </>
  );
  return (
    <>
      <PageHeader parent={{ path: '/budgets', label: 'Budgets' }} title={name} extras={extras}>
        <Facts
          facts={{
            Limit: describeLimit(budget),
            Spent: <Cost usd={spent_usd} unpriced={unpriced_calls ?? 0} />,
            Left: !per && <Cost usd={budget.remaining_usd} />,
            'Over the limit': per && `${budget.subjects_exceeded ?? 0} of ${budget.subjects ?? 0}`,
            'Once spent': budget.action,
            Filter: <FilterSummary filter={budget.filter} />,
            Tells: budget.endpoint ?? 'No one',
            Resets: <Time at={budget.resets_at} />,
          }}
        />
      </PageHeader>
      {last_error && <Notice tone="danger">{last_error}</Notice>}
      {unpriced_calls ? (
        <Notice tone="warning">
          It cannot count {plural(unpriced_calls, 'call')} with no price.{' '}
          <Link href={pageUrl('/prices')}>Add a price</Link>
        </Notice>
      ) : null}
      {per && unattributed_usd ? (
        <Notice>
          Calls that name no {SUBJECTS[per]} have cost {formatCost(unattributed_usd)}, which no limit holds.
        </Notice>
      ) : null}
      <Cards>
        <Spenders budget={budget} />
        <Card title="Refused checks">
          <Loaded query={refusals}>
            {({ data }) => (
              <CardTable
                label="Refusals"
                columns={REFUSAL_COLUMNS}
                rows={data}
                rowKey={(row) => `${row.day} ${row.action} ${row.subject}`}
                empty="None. An application asks with POST /api/v1/policy/check."
              />
            )}
          </Loaded>
        </Card>
        <Card title="History">
          <Loaded query={history}>
            {({ data }) => (
              <CardTable
                label="History"
                columns={HISTORY_COLUMNS}
                rows={data}
                rowKey={({ time, kind }) => time + kind}
                empty="Nothing has happened yet."
              />
            )}
          </Loaded>
        </Card>
      </Cards>
    </>
  );
}

export function BudgetPage(): ReactNode {
  const query = useGet<typeof getBudget>('/budgets/:name', { params: { name: usePathId() } }, LIVE);
  return (
    <Loaded query={query} missing={<NotFound noun="budget" />}>
      {(budget) => <BudgetView budget={budget} />}
    </Loaded>
  );
}
