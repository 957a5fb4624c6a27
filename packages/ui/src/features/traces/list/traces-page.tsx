import type { Trace } from '@spanhouse/features/traces/contract';
import { GitCompareArrows, Radio, RefreshCw } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { navigate } from 'wouter/use-browser-location';
import { useLive } from '../../../api/live.ts';
import { usePages } from '../../../api/queries.ts';
import { IconButton } from '../../../components/buttons.tsx';
import type { Column } from '../../../components/data-table.tsx';
import { PagedTable } from '../../../components/paged-table.tsx';
import { SearchBox } from '../../../components/search-box.tsx';
import { TRACE_FIELDS, useFilters } from '../../../filters/fields.ts';
import { FilterChips, FilterMenu } from '../../../filters/filter-menu.tsx';
import { NoMatches } from '../../../filters/no-matches.tsx';
import { RangePicker } from '../../../filters/range-picker.tsx';
import { setSorting, sortParams, useSorting } from '../../../filters/sorting.ts';
import { useTimeRange } from '../../../filters/time-range.ts';
import { shortId } from '../../../lib/format.ts';
import { useTitle } from '../../../lib/hooks.ts';
import { useHotkeys } from '../../../lib/hotkeys.ts';
import { pageUrl, setUrlParams, traceUrl, useUrlParams } from '../../../lib/url-state.ts';
import { TRACE_COLUMNS, traceKey } from './trace-columns.tsx';
import { SEARCH_LABEL, searchParams } from './trace-search.ts';

/** Picking a third trace lets the first go. */
function pickColumn(picked: string[], setPicked: (ids: string[]) => void): Column<Trace> {
  return {
    title: 'Compare',
    untitled: true,
    width: 38,
    cell: ({ trace_id }) => (
      <input
        type="checkbox"
        aria-label={`Pick ${shortId(trace_id)} for comparing`}
        checked={picked.includes(trace_id)}
        onChange={({ target }) =>
          setPicked(target.checked ? [...picked, trace_id].slice(-2) : picked.filter((id) => id !== trace_id))
        }
      />
    ),
  };
}

export function TracesPage(): ReactNode {
  useTitle('Traces');
  const params = useUrlParams();
  const range = useTimeRange();
  const filters = useFilters(TRACE_FIELDS);
  const sorting = useSorting('start_time');
  const [picked, setPicked] = useState<string[]>([]);
  const text = params.get('q') ?? '';
  const live = params.has('live');
  const search = searchParams(text, { ...range, ...filters });
  const pages = usePages<Trace>('/traces', { ...search, ...sortParams(sorting) });
  const { lost } = useLive(live ? filters : null, () => pages.refetch());

  const toggleLive = (): void =>
    setUrlParams(live ? { live: null } : { live: 1, until: null, sort: null, order: null });
  const compareUrl = pageUrl('/compare', { a: picked[0], b: picked[1] });
  useHotkeys({ l: toggleLive, c: () => picked.length > 0 && navigate(compareUrl) });
  return (
    <>
      <div className="toolbar">
        <h1>Traces</h1>
        <SearchBox label={SEARCH_LABEL} value={text} onChange={(q) => setUrlParams({ q }, { replace: true })} />
        <FilterMenu fields={TRACE_FIELDS} />
        {picked.length > 0 && (
          <Link className={picked.length === 2 ? 'button primary' : 'button'} href={compareUrl}>
            <GitCompareArrows />
            {picked.length === 2 ? 'Compare' : 'Compare with…'}
          </Link>
        )}
        <IconButton className="push" icon={RefreshCw} label="Refresh" onClick={() => pages.refetch()} />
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
        <FilterChips filters={filters} />
      </div>
      <PagedTable
        label="Traces"
        noun="trace"
        pages={pages}
        columns={[pickColumn(picked, setPicked), ...TRACE_COLUMNS]}
        rowKey={traceKey}
        rowUrl={({ trace_id }) => traceUrl(trace_id)}
        sorting={sorting}
        onSort={setSorting}
        empty={<NoMatches things="traces" filters={filters} />}
      />
    </>
  );
}
