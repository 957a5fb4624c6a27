import type { Trace } from '@spanhouse/features/traces/contract';
import { useQueryClient } from '@tanstack/react-query';
import { Radio, RefreshCw } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { useLive } from '../../../api/live.ts';
import { usePages } from '../../../api/queries.ts';
import { IconButton } from '../../../components/buttons.tsx';
import { PagedTable } from '../../../components/paged-table.tsx';
import { SearchBox } from '../../../components/search-box.tsx';
import { TRACE_FIELDS, toFilter, useFilters } from '../../../filters/fields.ts';
import { FilterChips, FilterMenu } from '../../../filters/filter-menu.tsx';
import { NoMatches } from '../../../filters/no-matches.tsx';
import { RangePicker } from '../../../filters/range-picker.tsx';
import { setSorting, sortParams, useSorting } from '../../../filters/sorting.ts';
import { useTimeRange } from '../../../filters/time-range.ts';
import { useTitle } from '../../../lib/hooks.ts';
import { useHotkeys } from '../../../lib/hotkeys.ts';
import { setUrlParams, traceUrl, useUrlParams } from '../../../lib/url-state.ts';
import { ActionMenu } from '../../../shell/slots.tsx';
import { StarredChip, useStarColumn } from '../../bookmarks/stars.tsx';
import { ViewMenu } from '../../bookmarks/view-menu.tsx';
import { ColumnMenu, USUAL_CHOICE, useColumnChoice, useTraceColumns, widthOf } from './column-choice.tsx';
import { SelectionBar, selectColumn } from './selection.tsx';
import { traceKey } from './trace-columns.tsx';
import { SEARCH_LABEL, searchParams } from './trace-search.ts';

export function TracesPage(): ReactNode {
  useTitle('Traces');
  const client = useQueryClient();
  const params = useUrlParams();
  const range = useTimeRange();
  const filters = useFilters(TRACE_FIELDS);
  const sorting = useSorting('start_time');
  const [selected, setSelected] = useState<string[]>([]);
  const text = params.get('q') ?? '';
  const live = params.has('live');
  const starred = params.has('starred');
  const search = searchParams(text, { ...range, ...filters, starred: starred || null });
  const pages = usePages<Trace>('/traces', { ...search, ...sortParams(sorting) });
  const { lost } = useLive(live ? filters : null, () => pages.refetch());
  const pagesOfIds = pages.data?.pages.map(({ data }) => data.map(traceKey)) ?? [];
  const columns = [
    selectColumn(pagesOfIds.flat(), selected, setSelected),
    ...useStarColumn(),
    ...useTraceColumns(pagesOfIds),
  ];

  const toggleLive = (): void =>
    setUrlParams(live ? { live: null } : { live: 1, until: null, sort: null, order: null });
  useHotkeys({ l: toggleLive });
  return (
    <>
      <div className="toolbar">
        <h1>Traces</h1>
        <SearchBox label={SEARCH_LABEL} value={text} onChange={(q) => setUrlParams({ q }, { replace: true })} />
        <FilterMenu fields={TRACE_FIELDS} />
        <ViewMenu columns={useColumnChoice() ?? USUAL_CHOICE} />
        {starred && <StarredChip />}
        <IconButton
          className="push"
          icon={RefreshCw}
          label="Refresh"
          onClick={() => client.invalidateQueries({ predicate: ({ queryKey }) => queryKey[0] !== '/me' })}
        />
        <ColumnMenu />
        <button
          type="button"
          className="button"
          aria-pressed={live}
          title="Show traces as they arrive (l)"
          onClick={toggleLive}
        >
          {live && !lost ? <span className="pulse" /> : <Radio className="muted" />}
          {lost ? 'Reconnecting' : 'Live'}
        </button>
        <RangePicker />
        <ActionMenu
          label="Actions on this filter"
          slot="filter"
          target={{ filter: toFilter(filters), range, search: text || null }}
        />
        <FilterChips filters={filters} />
      </div>
      {selected.length > 0 && <SelectionBar traceIds={selected} onClear={() => setSelected([])} />}
      <PagedTable
        label="Traces"
        noun="trace"
        pages={pages}
        columns={columns}
        minWidth={widthOf(columns)}
        rowKey={traceKey}
        rowUrl={({ trace_id }) => traceUrl(trace_id, null, 'q' in search ? text : null)}
        sorting={sorting}
        onSort={setSorting}
        empty={
          <NoMatches
            things={starred ? 'starred traces' : 'traces'}
            filters={filters}
            hint={starred && 'Star a trace to keep it at hand here.'}
          />
        }
      />
    </>
  );
}
