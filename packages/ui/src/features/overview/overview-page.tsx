import { RefreshCw } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { useEdgeTrace } from '../../api/queries.ts';
import { bucketsFor } from '../../charts/buckets.ts';
import { IconButton } from '../../components/buttons.tsx';
import { Empty, Loaded } from '../../components/states.tsx';
import { type FieldName, type Filters, useFilters } from '../../filters/fields.ts';
import { FilterChips, FilterMenu } from '../../filters/filter-menu.tsx';
import { NoMatches } from '../../filters/no-matches.tsx';
import { RangePicker } from '../../filters/range-picker.tsx';
import { edgeToMillis, rangeParams, useTimeRange } from '../../filters/time-range.ts';
import { useTitle } from '../../lib/hooks.ts';
import { pageUrl } from '../../lib/url-state.ts';
import { CostWarning } from '../emitters/cost-warning.tsx';
import { Breakdown } from './breakdown.tsx';
import { type Scope, useAnalytics } from './scope.ts';
import { ScoreTrends } from './score-trends.tsx';
import { Tiles, TraceCharts } from './totals.tsx';

const FIELDS: FieldName[] = ['service', 'environment', 'user_id', 'session_id'];

const toIso = (ms: number): string => new Date(Math.max(0, ms)).toISOString();

function Figures({ scope }: { scope: Scope }): ReactNode {
  return (
    <Loaded query={useAnalytics(scope, { of: 'traces' })}>
      {({ data: [total] }) =>
        total?.count ? (
          <div className="scroll sunken padded">
            <div className="stack overview">
              <h2 className="visually-hidden">Totals</h2>
              <Tiles scope={scope} total={total} />
              <TraceCharts scope={scope} />
              <Breakdown scope={scope} />
              <ScoreTrends scope={scope} />
            </div>
          </div>
        ) : (
          <NoMatches things="traces" filters={scope.filters} />
        )
      }
    </Loaded>
  );
}

function Dashboard({ filters, since }: { filters: Filters; since: string }): ReactNode {
  const range = useTimeRange();
  const [now] = useState(Date.now);
  const [from, to] = [edgeToMillis(since, now), range.until ? edgeToMillis(range.until, now) : now];
  if (Number.isNaN(from + to)) return <Empty title="The time range in this link is not valid" />;
  const scope: Scope = {
    window: { since: toIso(from), until: toIso(to) },
    before: range.since ? { since: toIso(2 * from - to), until: toIso(from) } : null,
    filters,
    buckets: bucketsFor(from, to),
    tracesUrl: (filter) => pageUrl('/traces', { ...rangeParams(range), ...filters, ...filter }),
  };
  return <Figures scope={scope} />;
}

function AllTimeDashboard({ filters }: { filters: Filters }): ReactNode {
  return (
    <Loaded query={useEdgeTrace('oldest')}>
      {(oldest) => <Dashboard filters={filters} since={oldest?.start_time ?? '0s'} />}
    </Loaded>
  );
}

export function OverviewPage(): ReactNode {
  useTitle('Overview');
  const filters = useFilters(FIELDS);
  const { since } = useTimeRange();
  const [refreshes, setRefreshes] = useState(0);
  const key = `${since} ${refreshes}`;
  return (
    <>
      <div className="toolbar">
        <h1>Overview</h1>
        <FilterMenu fields={FIELDS} />
        <CostWarning key={key} services={filters.service} />
        <IconButton className="push" icon={RefreshCw} label="Refresh" onClick={() => setRefreshes(refreshes + 1)} />
        <RangePicker />
        <FilterChips filters={filters} />
      </div>
      {since ? (
        <Dashboard key={key} filters={filters} since={since} />
      ) : (
        <AllTimeDashboard key={key} filters={filters} />
      )}
    </>
  );
}
