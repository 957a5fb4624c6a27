import type { listRules, Rule } from '@spanhouse/features/rules/contract';
import { ClipboardCheck } from 'lucide-react';
import type { ReactNode } from 'react';
import { LIVE, useGet } from '../../api/queries.ts';
import { ErrorCount } from '../../components/columns.tsx';
import type { Column } from '../../components/data-table.tsx';
import { NamedList } from '../../components/named-list.tsx';
import { TabbedToolbar } from '../../components/page-header.tsx';
import { Empty } from '../../components/states.tsx';
import { statusColumn } from '../../components/status-badge.tsx';
import { briefColumn, countColumn } from '../../content/brief.tsx';
import { FilterSummary } from '../../filters/filter-editor.tsx';
import { formatCost } from '../../lib/format.ts';
import { EVALUATOR_PAGES } from '../evaluators/evaluators-page.tsx';
import { NewRuleButton } from './rule-dialog.tsx';

const COLUMNS: Column<Rule>[] = [
  { title: 'Name', width: 190, primary: true, cell: ({ name }) => name },
  statusColumn(({ status }) => status),
  briefColumn('Scores', ({ evaluator, target }) => `each ${target} by ${evaluator}`),
  { title: 'Filter', optional: true, cell: ({ filter }) => <FilterSummary filter={filter} /> },
  countColumn('Matched', ({ counts }) => counts.matched),
  countColumn('Scored', ({ counts }) => counts.scored),
  { title: 'Failed', width: 70, numeric: true, cell: ({ counts }) => <ErrorCount count={counts.failed} /> },
  { title: 'Cost today', width: 100, numeric: true, cell: ({ cost_usd_today }) => formatCost(cost_usd_today) },
];

export function RulesPage(): ReactNode {
  const rules = useGet<typeof listRules>('/rules', {}, LIVE);
  const empty = (
    <Empty icon={ClipboardCheck} title="No rules yet">
      <p>A rule has an evaluator score live traffic as it arrives.</p>
      <NewRuleButton />
    </Empty>
  );
  return (
    <>
      <TabbedToolbar pages={EVALUATOR_PAGES}>
        <NewRuleButton />
      </TabbedToolbar>
      <NamedList label="Rules" path="/rules" query={rules} columns={COLUMNS} empty={empty} />
    </>
  );
}
