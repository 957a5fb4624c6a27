import type { FamilyUsage, getUser, UserDetail } from '@spanhouse/features/sessions/contract';
import type { Trace } from '@spanhouse/features/traces/contract';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useGet, usePages } from '../../api/queries.ts';
import { CopyButton } from '../../components/buttons.tsx';
import { ErrorCount, SPEND_COLUMNS, shareColumn } from '../../components/columns.tsx';
import { type Column, DataTable } from '../../components/data-table.tsx';
import { NotFound } from '../../components/not-found.tsx';
import { PageHeader } from '../../components/page-header.tsx';
import { PagedTable } from '../../components/paged-table.tsx';
import { Empty, Loaded } from '../../components/states.tsx';
import { Cost, Facts, Time, TokensInOut, Unknown } from '../../components/values.tsx';
import { NoMatches } from '../../filters/no-matches.tsx';
import { RangePicker } from '../../filters/range-picker.tsx';
import { setSorting, sortParams, useSorting } from '../../filters/sorting.ts';
import { rangeParams, type TimeRange, useTimeRange } from '../../filters/time-range.ts';
import { formatInteger } from '../../lib/format.ts';
import { pageUrl, traceUrl, usePathId } from '../../lib/url-state.ts';
import { TRACE_COLUMNS, traceKey } from '../traces/list/trace-columns.tsx';

const MODEL_COLUMNS: Column<FamilyUsage>[] = [
  { title: 'Model', primary: true, cell: (row) => row.model_family ?? <Unknown /> },
  { title: 'Calls', width: 80, numeric: true, cell: (row) => formatInteger(row.llm_calls) },
  ...SPEND_COLUMNS,
];

function UserFacts({ user }: { user: UserDetail }): ReactNode {
  return (
    <Facts
      facts={{
        'First seen': <Time at={user.start_time} />,
        'Last seen': <Time at={user.end_time} />,
        Sessions: formatInteger(user.session_count),
        Traces: formatInteger(user.trace_count),
        Errors: <ErrorCount count={user.error_count} />,
        Tokens: <TokensInOut usage={user} />,
        Cost: <Cost usd={user.cost_usd} unpriced={user.unpriced_calls} partial={user.partial_calls} />,
      }}
    />
  );
}

function Activity({ user, range }: { user: UserDetail; range: TimeRange }): ReactNode {
  const { user_id, model_families: models } = user;
  const sorting = useSorting('start_time');
  const pages = usePages<Trace>('/traces', { ...range, user_id, ...sortParams(sorting) });
  return (
    <div className="page sunken padded stack">
      {models.length > 0 && (
        <section className="card user-models">
          <header>
            <h2>Cost by model</h2>
          </header>
          <DataTable
            label="Cost by model"
            columns={[...MODEL_COLUMNS, shareColumn('Share of cost', models, (row) => row.cost_usd)]}
            rows={models}
            rowKey={({ model_family }) => model_family ?? ''}
            rowUrl={({ model_family }) =>
              model_family && pageUrl('/traces', { ...rangeParams(range), user_id, model_family })
            }
          />
        </section>
      )}
      <section className="card page user-traces">
        <header>
          <h2>Traces</h2>
        </header>
        <PagedTable
          label="Traces"
          noun="trace"
          pages={pages}
          columns={TRACE_COLUMNS}
          rowKey={traceKey}
          rowUrl={({ trace_id }) => traceUrl(trace_id)}
          sorting={sorting}
          onSort={setSorting}
          empty={<Empty title="No traces in this time range" />}
        />
      </section>
    </div>
  );
}

export function UserPage(): ReactNode {
  const user_id = usePathId();
  const range = useTimeRange();
  const user = useGet<typeof getUser>('/users/:user_id', { params: { user_id }, query: range });
  const extras = (
    <>
      <CopyButton text={user_id} label="Copy the user id" />
      <Link className="button push" href={pageUrl('/sessions', { ...rangeParams(range), user_id })}>
        List sessions
      </Link>
      <RangePicker />
    </>
  );
  return (
    <>
      <PageHeader parent={{ path: '/users', label: 'Users' }} title={user_id} extras={extras}>
        {user.data && <UserFacts user={user.data} />}
      </PageHeader>
      <Loaded
        query={user}
        missing={
          range.since || range.until ? (
            <NoMatches things="traces of this user" filters={{}} />
          ) : (
            <NotFound noun="user" />
          )
        }
      >
        {(data) => <Activity user={data} range={range} />}
      </Loaded>
    </>
  );
}
