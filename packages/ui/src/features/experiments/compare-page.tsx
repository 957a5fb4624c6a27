import type {
  ComparedItem,
  Comparison,
  compareExperiments,
  Difference,
  Experiment,
  ExperimentResult,
} from '@spanhouse/features/experiments/contract';
import { ArrowLeftRight } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useGet, usePages } from '../../api/queries.ts';
import { Card, Cards } from '../../components/card.tsx';
import { type Column, DataTable } from '../../components/data-table.tsx';
import { ActionError } from '../../components/form.tsx';
import { NotFound } from '../../components/not-found.tsx';
import { PageHeader } from '../../components/page-header.tsx';
import { Loaded, Loading, Notice } from '../../components/states.tsx';
import { StatusBadge } from '../../components/status-badge.tsx';
import { Facts, orUnknown, Unknown } from '../../components/values.tsx';
import { briefColumn } from '../../content/brief.tsx';
import {
  formatChange,
  formatCost,
  formatDuration,
  formatInteger,
  formatNumber,
  formatPercent,
  plural,
} from '../../lib/format.ts';
import { namedUrl, type Params, pageUrl, useUrlParams } from '../../lib/url-state.ts';
import { EXPERIMENTS, Outcome, Question } from './parts.tsx';

type Row = Difference & { format(value: number): string; errors_a?: number; errors_b?: number; key: string };

function Mean({ value, errors, format }: { value: number | null; errors?: number; format: Row['format'] }): ReactNode {
  return (
    <>
      {errors ? <span className="danger small">{plural(errors, 'error')} </span> : null}
      {orUnknown(value, format)}
    </>
  );
}

function explain({ verdict, detectable, pairs, improved, regressed, format }: Row): string {
  if (pairs === 0) return 'No item has it on both sides';
  if (verdict !== 'inconclusive') return `${improved} improved, ${regressed} regressed`;
  if (improved + regressed === 0 && !detectable) return 'No item changed';
  return detectable === null
    ? 'Too few items to show a change'
    : `${plural(pairs, 'item')} could show ${format(detectable)}`;
}

const COLUMNS: Column<Row>[] = [
  briefColumn('Measure', ({ name }) => name),
  {
    title: 'Baseline',
    width: 110,
    numeric: true,
    cell: (row) => <Mean value={row.mean_a} errors={row.errors_a} format={row.format} />,
  },
  {
    title: 'Candidate',
    width: 110,
    numeric: true,
    cell: (row) => <Mean value={row.mean_b} errors={row.errors_b} format={row.format} />,
  },
  {
    title: 'Change',
    width: 100,
    numeric: true,
    cell: ({ delta, format }) => orUnknown(delta, (value) => formatChange(value, format)),
  },
  {
    title: '95% interval',
    width: 190,
    numeric: true,
    cell: ({ low, high, format }) =>
      low === null || high === null ? <Unknown /> : `${formatChange(low, format)} to ${formatChange(high, format)}`,
  },
  { title: 'p', width: 70, numeric: true, cell: ({ p_value }) => (p_value < 0.001 ? '<0.001' : p_value.toFixed(3)) },
  { title: 'Verdict', width: 110, cell: (row) => <StatusBadge status={row.verdict} title={explain(row)} /> },
  { ...briefColumn('Why', explain, 220), optional: true },
];

function rowsOf({ scores, errors, cost, latency }: Comparison): Row[] {
  return [
    ...scores.map((score) => ({
      ...score,
      key: `score ${score.name}`,
      format: score.test === 'mcnemar' ? formatPercent : formatNumber,
    })),
    { ...errors, key: 'errors', name: 'Errors', format: formatPercent },
    { ...cost, key: 'cost', name: 'Cost of a result', format: formatCost },
    { ...latency, key: 'latency', name: 'Latency', format: formatDuration },
  ];
}

function Pair({ item: { item_id, change, a, b } }: { item: ComparedItem }): ReactNode {
  const side = (results: ExperimentResult[], title: string): ReactNode => (
    <div className="stack">
      {results.map((result) => (
        <Outcome
          key={result.repetition}
          result={result}
          title={results.length > 1 ? `${title} #${result.repetition}` : title}
        />
      ))}
    </div>
  );
  return (
    <Card title={item_id} action={<StatusBadge status={change} />}>
      <div className="stack card-note">
        {b[0] && <Question result={b[0]} />}
        <div className="columns">
          {side(a, 'Baseline')}
          {side(b, 'Candidate')}
        </div>
      </div>
    </Card>
  );
}

function Pairs({ sides }: { sides: Params }): ReactNode {
  const { data, error, hasNextPage, isFetching, fetchNextPage } = usePages<ComparedItem>(
    '/experiments/compare/items',
    sides,
  );
  if (!data && !error) return <Loading />;
  return (
    <>
      {data?.pages
        .flatMap((page) => page.data)
        .map((item) => (
          <Pair key={item.item_id} item={item} />
        ))}
      <ActionError error={error} />
      {hasNextPage && (
        <div className="table-end">
          <button type="button" className="button" disabled={isFetching} onClick={() => fetchNextPage()}>
            Load more
          </button>
        </div>
      )}
    </>
  );
}

export function ComparePage(): ReactNode {
  const params = useUrlParams();
  const sides = { a: params.get('a'), b: params.get('b') };
  const query = useGet<typeof compareExperiments>('/experiments/compare', { query: sides });
  const link = ({ id, name }: Experiment): ReactNode => <Link href={namedUrl('/experiments', id)}>{name}</Link>;
  const swap = (
    <Link className="button push" href={pageUrl('/experiments/compare', { a: sides.b, b: sides.a })}>
      <ArrowLeftRight />
      Swap
    </Link>
  );
  return (
    <Loaded query={query} missing={<NotFound noun="experiment" />}>
      {(comparison) => {
        const { a, b, items, warnings } = comparison;
        const facts = {
          Baseline: link(a),
          Candidate: link(b),
          'Paired items': formatInteger(items.paired),
          'Changed since, left out': items.changed || null,
          'In only one, left out': items.only_a + items.only_b || null,
        };
        return (
          <>
            <PageHeader parent={EXPERIMENTS} title="Comparison" extras={swap}>
              <Facts facts={facts} />
            </PageHeader>
            {warnings.map((warning) => (
              <Notice key={warning} tone="warning">
                {warning}
              </Notice>
            ))}
            <Cards>
              <Card title="The candidate against the baseline">
                <DataTable label="Differences" columns={COLUMNS} rows={rowsOf(comparison)} rowKey={({ key }) => key} />
              </Card>
              <Pairs sides={sides} />
            </Cards>
          </>
        );
      }}
    </Loaded>
  );
}
