import type { AnalyticsRow, getAnalytics } from '@spanhouse/features/analytics/contract';
import type { Sent } from '@spanhouse/model/api';
import type { ReactNode } from 'react';
import { spread } from '../../charts/buckets.ts';
import { OTHER_COLOR, PALETTE, type Series } from '../../charts/series.ts';
import { Swatch } from '../../charts/time-chart.tsx';
import { SPEND_COLUMNS, shareColumn } from '../../components/columns.tsx';
import { type Column, DataTable } from '../../components/data-table.tsx';
import { Empty, Loaded } from '../../components/states.tsx';
import { Tabs } from '../../components/tabs.tsx';
import { orUnknown, totalTokens, Unknown } from '../../components/values.tsx';
import { formatCost, formatCount, formatDuration, formatInteger, formatPercent } from '../../lib/format.ts';
import { setUrlParams, useUrlParams } from '../../lib/url-state.ts';
import { Change } from './change.tsx';
import { ChartCard, type ChartLook } from './chart-card.tsx';
import { type Analytics, intervalOf, type Scope, useAnalytics, useAnalyticsBefore } from './scope.ts';

const MOST_GROUPS = 100;

interface Measure extends ChartLook {
  amountOf(row: AnalyticsRow): number | null;
}

const COST: Measure = {
  title: 'Cost',
  kind: 'bars',
  format: formatCost,
  leadsTo: { sort: 'cost_usd' },
  amountOf: (row) => row.cost_usd,
};
const TOKENS: Measure = {
  title: 'Tokens',
  kind: 'bars',
  whole: true,
  format: formatCount,
  leadsTo: { sort: 'tokens' },
  amountOf: totalTokens,
};
const CALLS: Measure = { title: 'Calls', kind: 'bars', whole: true, format: formatCount, amountOf: (row) => row.count };
const LATENCY: Measure = {
  title: 'Call latency, p95',
  kind: 'lines',
  format: formatDuration,
  leadsTo: { sort: 'duration_ms' },
  amountOf: (row) => row.duration_ms.p95,
};
const ERRORS: Measure = {
  ...CALLS,
  title: 'Failed calls',
  leadsTo: { status: 'error' },
  amountOf: (row) => row.error_count,
};

interface Dimension {
  id: 'model_family' | 'agent_name' | 'tool_name' | 'prompt_version' | 'user_id';
  label: string;
  noun: string;
  query: Sent<typeof getAnalytics, 'query'>;
  measures: Measure[];
}

const MODEL_CALLS: Pick<Dimension, 'query' | 'measures'> = {
  query: { of: 'llm_calls', sort: 'cost_usd' },
  measures: [COST, TOKENS, LATENCY, ERRORS],
};
const DIMENSIONS: [Dimension, ...Dimension[]] = [
  { id: 'model_family', label: 'By model', noun: 'Model', ...MODEL_CALLS },
  { id: 'agent_name', label: 'By agent', noun: 'Agent', ...MODEL_CALLS },
  { id: 'prompt_version', label: 'By prompt version', noun: 'Prompt version', ...MODEL_CALLS },
  { id: 'user_id', label: 'By user', noun: 'User', ...MODEL_CALLS },
  {
    id: 'tool_name',
    label: 'By tool',
    noun: 'Tool',
    query: { of: 'spans', type: 'tool' },
    measures: [CALLS, LATENCY, ERRORS],
  },
];

const figure = (title: string, cell: Column<AnalyticsRow>['cell']): Column<AnalyticsRow> => ({
  title,
  width: 84,
  numeric: true,
  cell,
});

const CALL_COLUMNS = [
  figure('Calls', (row) => formatInteger(row.count)),
  figure('Failed', (row) => (
    <span className={row.error_count ? 'danger' : 'muted'}>{orUnknown(row.error_rate, formatPercent)}</span>
  )),
  ...(['p50', 'p95', 'p99'] as const).map((name) => ({
    ...figure(name, (row) => orUnknown(row.duration_ms[name], formatDuration)),
    width: 72,
  })),
];

const MODEL_COLUMNS = [
  { ...figure('First token', (row) => orUnknown(row.ttft_ms.p50, formatDuration)), optional: true },
  { ...figure('Cached', (row) => orUnknown(row.cache_hit_rate, formatPercent)), optional: true },
  ...SPEND_COLUMNS,
];

/** Such as the model, or the prompt and its version. */
const nameOf = ({ group }: AnalyticsRow): string | null => Object.values(group).filter(Boolean).join(' · ') || null;

const keyOf = ({ group }: AnalyticsRow): string => JSON.stringify(group);

/** Each group against itself in the period before. There is no such column while that period is empty. */
function changeColumns({ title, amountOf, format }: Measure, { data: before }: Analytics): Column<AnalyticsRow>[] {
  if (!before?.data.length) return [];
  const cell = (row: AnalyticsRow): ReactNode => {
    const earlier = before.data.find((other) => keyOf(other) === keyOf(row));
    if (earlier) return <Change now={amountOf(row)} before={amountOf(earlier)} format={format} />;
    return before.truncated ? (
      <Unknown why="Not among the top groups before" />
    ) : (
      <span className="muted small">new</span>
    );
  };
  return [{ ...figure(`${title} change`, cell), width: 104 }];
}

interface GroupsProps {
  scope: Scope;
  dimension: Dimension;
  totals: AnalyticsRow[];
  overTime: Analytics;
  before: Analytics;
}

function Groups({ scope, dimension: { id, noun, measures }, totals, overTime, before }: GroupsProps): ReactNode {
  const leaders = totals
    .map(nameOf)
    .filter((name) => name !== null)
    .slice(0, PALETTE.length);
  const colorOf = (name: string | null): string => PALETTE[leaders.indexOf(name as string)] ?? OTHER_COLOR;
  const seriesOf = ({ kind, amountOf }: Measure, rows: AnalyticsRow[]): Series[] => {
    const valuesIn = (color: string): Series['values'] =>
      spread(
        scope.buckets,
        rows.filter((row) => colorOf(nameOf(row)) === color),
        amountOf,
      );
    const named = leaders.map((name) => ({
      label: name,
      color: colorOf(name),
      filter: totals.find((row) => nameOf(row) === name)?.group,
      values: valuesIn(colorOf(name)),
    }));
    // Percentiles cannot be added up, so only bars have a rest.
    return kind === 'bars' ? [...named, { label: 'Other', color: OTHER_COLOR, values: valuesIn(OTHER_COLOR) }] : named;
  };
  const name: Column<AnalyticsRow> = {
    title: noun,
    primary: true,
    cell: (row) => (
      <span className="row">
        <Swatch color={colorOf(nameOf(row))} />
        <span className="truncate">{nameOf(row) ?? <span className="muted">Not named</span>}</span>
      </span>
    ),
  };
  const last =
    id === 'tool_name'
      ? [...changeColumns(CALLS, before), shareColumn('Share of calls', totals, CALLS.amountOf)]
      : [
          ...MODEL_COLUMNS,
          ...changeColumns(COST, before),
          { ...shareColumn('Share of cost', totals, COST.amountOf), optional: true },
        ];
  return (
    <>
      <div className="chart-grid">
        {measures.map(({ amountOf, ...look }) => (
          <ChartCard
            key={look.title}
            {...look}
            scope={scope}
            query={overTime}
            seriesOf={(rows) => seriesOf({ ...look, amountOf }, rows)}
          />
        ))}
      </div>
      <div className="card breakdown-table">
        <DataTable
          label={`${noun}s`}
          columns={[name, ...CALL_COLUMNS, ...last]}
          rows={totals}
          rowKey={keyOf}
          rowUrl={(row) => nameOf(row) && scope.tracesUrl(row.group)}
        />
      </div>
      {totals.length === MOST_GROUPS && <p className="muted small">Only the top {MOST_GROUPS} are counted here.</p>}
    </>
  );
}

export function Breakdown({ scope }: { scope: Scope }): ReactNode {
  const by = useUrlParams().get('by');
  const dimension = DIMENSIONS.find(({ id }) => id === by) ?? DIMENSIONS[0];
  // Every prompt has a version 1.
  const group_by = dimension.id === 'prompt_version' ? ['prompt_name', dimension.id] : dimension.id;
  const query = { ...dimension.query, group_by, limit: MOST_GROUPS };
  const totals = useAnalytics(scope, query);
  const overTime = useAnalytics(scope, { ...query, interval: intervalOf(scope) });
  const before = useAnalyticsBefore(scope, query);
  return (
    <section className="stack breakdown">
      <div className="row section-head">
        <h2>{dimension.id === 'tool_name' ? 'Tool calls' : 'Model calls'}</h2>
        <Tabs
          label="Breakdown"
          tabs={DIMENSIONS}
          selected={dimension.id}
          onSelect={(id) => setUrlParams({ by: id }, { replace: true })}
        />
      </div>
      <Loaded query={totals}>
        {({ data }) =>
          data.length === 0 ? (
            <Empty title="No such calls in this time range" />
          ) : (
            <Groups scope={scope} dimension={dimension} totals={data} overTime={overTime} before={before} />
          )
        }
      </Loaded>
    </section>
  );
}
