import type { AnalyticsRow } from '@spanhouse/features/analytics/contract';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { spread } from '../../charts/buckets.ts';
import type { Series } from '../../charts/series.ts';
import { orUnknown, Tokens } from '../../components/values.tsx';
import { formatCost, formatCount, formatDuration, formatPercent, plural } from '../../lib/format.ts';
import { ChartCard } from './chart-card.tsx';
import { intervalOf, type Scope, useAnalytics } from './scope.ts';

const PERCENTILES = [
  ['p50', 'var(--teal)'],
  ['p95', 'var(--blue)'],
  ['p99', 'var(--violet)'],
] as const;

function Tile({
  label,
  url,
  note,
  children,
}: {
  label: string;
  url: string;
  note: ReactNode;
  children: ReactNode;
}): ReactNode {
  return (
    <Link className="card tile" href={url}>
      <span className="muted small">{label}</span>
      <span className="figure">{children}</span>
      <span className="muted small truncate">{note}</span>
    </Link>
  );
}

export function Tiles({ scope: { tracesUrl }, total }: { scope: Scope; total: AnalyticsRow }): ReactNode {
  const { count, cost_usd, unpriced_calls, partial_calls, duration_ms, cache_hit_rate } = total;
  const unpriced = unpriced_calls + partial_calls > 0 && (
    <span className="warning">
      {unpriced_calls > 0
        ? `${plural(unpriced_calls, 'call')} without a price`
        : `${plural(partial_calls, 'call')} priced in part`}
    </span>
  );
  return (
    <div className="tiles">
      <Tile label="Traces" url={tracesUrl({})} note={plural(total.llm_calls, 'model call')}>
        {formatCount(count)}
      </Tile>
      <Tile
        label="Error rate"
        url={tracesUrl({ status: 'error' })}
        note={`${plural(total.error_count, 'trace')} with errors`}
      >
        {orUnknown(total.error_rate, formatPercent)}
      </Tile>
      <Tile
        label="Latency, p95"
        url={tracesUrl({ sort: 'duration_ms' })}
        note={<>median {orUnknown(duration_ms.p50, formatDuration)}</>}
      >
        {orUnknown(duration_ms.p95, formatDuration)}
      </Tile>
      <Tile
        label="Tokens"
        url={tracesUrl({ sort: 'tokens' })}
        note={cache_hit_rate !== null && `${formatPercent(cache_hit_rate)} of input from cache`}
      >
        <Tokens usage={total} />
      </Tile>
      <Tile
        label="Cost"
        url={tracesUrl({ sort: 'cost_usd' })}
        note={unpriced || (cost_usd !== null && `${formatCost(cost_usd / count)} a trace`)}
      >
        {orUnknown(cost_usd, formatCost)}
      </Tile>
    </div>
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
