import type { AnalyticsRow } from '@spanhouse/features/analytics/contract';
import type { ReactNode } from 'react';
import type { Series } from '../../charts/series.ts';
import { TimeChart, type TimeChartProps } from '../../charts/time-chart.tsx';
import { Loaded } from '../../components/states.tsx';
import type { Params } from '../../lib/url-state.ts';
import type { Analytics, Scope } from './scope.ts';

export interface ChartLook extends Pick<TimeChartProps, 'title' | 'kind' | 'format' | 'whole'> {
  /** Added to its links, to sort or narrow the traces by what the chart shows. */
  leadsTo?: Params;
}

interface ChartCardProps extends ChartLook {
  scope: Scope;
  query: Analytics;
  seriesOf(rows: AnalyticsRow[]): Series[];
}

export function ChartCard({ scope, query, seriesOf, leadsTo, ...look }: ChartCardProps): ReactNode {
  const tracesUrl = (filter: Params): string => scope.tracesUrl({ ...leadsTo, ...filter });
  return (
    <section className="card chart-card">
      <header>
        <h3>{look.title}</h3>
      </header>
      <Loaded query={query}>
        {({ data }) => <TimeChart {...look} buckets={scope.buckets} series={seriesOf(data)} tracesUrl={tracesUrl} />}
      </Loaded>
    </section>
  );
}
