import type { AnalyticsRow } from '@spanhouse/features/analytics/contract';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useEdgeTrace } from '../../api/queries.ts';
import { spread } from '../../charts/buckets.ts';
import type { Series } from '../../charts/series.ts';
import { orUnknown, Tokens, totalTokens } from '../../components/values.tsx';
import { formatPeriod } from '../../filters/time-range.ts';
import { formatCost, formatCount, formatDuration, formatMinute, formatPercent, plural } from '../../lib/format.ts';
import { Change } from './change.tsx';
import { ChartCard } from './chart-card.tsx';
import { type Analytics, intervalOf, type Scope, useAnalytics, useAnalyticsBefore } from './scope.ts';

const PERCENTILES = [
  ['p50', 'var(--teal)'],
  ['p95', 'var(--blue)'],
  ['p99', 'var(--violet)'],
] as const;

interface TileProps {
  label: string;
  url: string;
  note: ReactNode;
  change: ReactNode;
  children: ReactNode;
}

function Tile({ label, url, note, change, children }: TileProps): ReactNode {
  return (
    <Link className="card tile" href={url}>
      <span className="row">
        <span className="muted small grow truncate">{label}</span>
        {change}
      </span>
      <span className="figure">{children}</span>
      <span className="muted small truncate">{note}</span>
    </Link>
  );
}

function ComparisonNote({ since, until, query }: NonNullable<Scope['before']> & { query: Analytics }): ReactNode {
  const oldest = useEdgeTrace('oldest').data?.start_time;
  const period = formatPeriod(Date.parse(since), Date.parse(until));
  if (query.error) return `The period before could not be loaded. ${query.error.message}`;
  if (!query.data) return <span aria-busy="true">Loading the period before…</span>;
  if (!query.data.data[0]?.count) return `The period before, ${period}, has no traces to compare with.`;
  const isPartial = oldest && Date.parse(oldest) > Date.parse(since);
  return `Changes are against ${period}.${isPartial ? ` The oldest trace is from ${formatMinute(oldest)}.` : ''}`;
}

export function Tiles({ scope, total }: { scope: Scope; total: AnalyticsRow }): ReactNode {
  const { tracesUrl } = scope;
  const earlier = useAnalyticsBefore(scope, { of: 'traces' });
  const before = earlier.data?.data.find(({ count }) => count > 0);
  const change = (
    amountOf: (row: AnalyticsRow) => number | null,
    format: (value: number) => string,
    isFault = false,
  ): ReactNode =>
    before && <Change now={amountOf(total)} before={amountOf(before)} format={format} isFault={isFault} />;
  const { count, cost_usd, unpriced_calls, partial_calls, duration_ms, cache_hit_rate } = total;
  const unpriced = unpriced_calls + partial_calls > 0 && (
    <span className="warning">
      {unpriced_calls > 0
        ? `${plural(unpriced_calls, 'call')} without a price`
        : `${plural(partial_calls, 'call')} priced in part`}
    </span>
  );
  return (
    <>
      <div className="tiles">
        <Tile
          label="Traces"
          change={change((row) => row.count, formatCount)}
          url={tracesUrl({})}
          note={plural(total.llm_calls, 'model call')}
        >
          {formatCount(count)}
        </Tile>
        <Tile
          label="Error rate"
          change={change((row) => row.error_rate, formatPercent, true)}
          url={tracesUrl({ status: 'error' })}
          note={`${plural(total.error_count, 'trace')} with errors`}
        >
          {orUnknown(total.error_rate, formatPercent)}
        </Tile>
        <Tile
          label="Latency, p95"
          change={change((row) => row.duration_ms.p95, formatDuration, true)}
          url={tracesUrl({ sort: 'duration_ms' })}
          note={<>median {orUnknown(duration_ms.p50, formatDuration)}</>}
        >
          {orUnknown(duration_ms.p95, formatDuration)}
        </Tile>
        <Tile
          label="Tokens"
          change={change(totalTokens, formatCount)}
          url={tracesUrl({ sort: 'tokens' })}
          note={cache_hit_rate !== null && `${formatPercent(cache_hit_rate)} of input from cache`}
        >
          <Tokens usage={total} />
        </Tile>
        <Tile
          label="Cost"
          change={change((row) => row.cost_usd, formatCost)}
          url={tracesUrl({ sort: 'cost_usd' })}
          note={unpriced || (cost_usd !== null && `${formatCost(cost_usd / count)} a trace`)}
        >
          {orUnknown(cost_usd, formatCost)}
        </Tile>
      </div>
      {scope.before && (
        <p className="muted small comparison">
          <ComparisonNote {...scope.before} query={earlier} />
        </p>
      )}
    </>
  );
}

export function TraceCharts({ scope }: { scope: Scope }): ReactNode {
  const { buckets } = scope;
  const shared = { scope, query: useAnalytics(scope, { of: 'traces', interval: intervalOf(scope) }) };
  const outcomes = (rows: AnalyticsRow[]): Series[] => [
    {
      label: 'OK',
      color: 'var(--blue)',
      filter: { status: 'ok' },
      values: spread(buckets, rows, (row) => row.count - row.error_count),
    },
    {
      label: 'With errors',
      color: 'var(--red)',
      filter: { status: 'error' },
      values: spread(buckets, rows, (row) => row.error_count),
    },
  ];
  const latencies = (rows: AnalyticsRow[]): Series[] =>
    PERCENTILES.map(([label, color]) => ({
      label,
      color,
      values: spread(buckets, rows, (row) => row.duration_ms[label]),
    }));
  return (
    <div className="chart-grid">
      <ChartCard {...shared} title="Traces" kind="bars" whole format={formatCount} seriesOf={outcomes} />
      <ChartCard
        {...shared}
        title="Trace latency"
        kind="lines"
        format={formatDuration}
        leadsTo={{ sort: 'duration_ms' }}
        seriesOf={latencies}
      />
    </div>
  );
}
