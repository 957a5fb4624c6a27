import type { LlmCall, SearchHit, Span } from '@spanhouse/features/traces/contract';
import type { ReactNode } from 'react';
import { usePages } from '../../../api/queries.ts';
import { timeColumn } from '../../../components/columns.tsx';
import type { Column } from '../../../components/data-table.tsx';
import { PagedTable } from '../../../components/paged-table.tsx';
import { SearchBox } from '../../../components/search-box.tsx';
import { TypeIcon } from '../../../components/span-type.tsx';
import { StatusBadge } from '../../../components/status-badge.tsx';
import { Tabs } from '../../../components/tabs.tsx';
import { Cost, orUnknown, Tokens, totalTokens, Unknown } from '../../../components/values.tsx';
import { type FieldName, type Filters, TRACE_FIELDS, useFilters } from '../../../filters/fields.ts';
import { FilterChips, FilterMenu } from '../../../filters/filter-menu.tsx';
import { NoMatches } from '../../../filters/no-matches.tsx';
import { RangePicker } from '../../../filters/range-picker.tsx';
import { setSorting, sortParams, useSorting } from '../../../filters/sorting.ts';
import { useTimeRange } from '../../../filters/time-range.ts';
import { formatDuration } from '../../../lib/format.ts';
import { useTitle } from '../../../lib/hooks.ts';
import { setUrlParams, traceUrl, useUrlParams } from '../../../lib/url-state.ts';

const SPAN_FIELDS = TRACE_FIELDS.filter((name) => !/_(count|calls)$/.test(name));
const ONLY_OF_SPANS: FieldName[] = ['name', 'tool_name', 'tags', 'score', 'attribute'];
const CALL_FIELDS = SPAN_FIELDS.filter((name) => !ONLY_OF_SPANS.includes(name));

const TABS = [
  { id: 'spans', label: 'All spans' },
  { id: 'calls', label: 'Model calls' },
] as const;

type Row = Span | LlmCall;

const nameColumn = <Named extends Row>(title: string, nameOf: (row: Named) => string | null): Column<Named> => ({
  title,
  primary: true,
  cell: (row) => (
    <span className="row" title={nameOf(row) ?? undefined}>
      <TypeIcon type={row.type} />
      <span className="truncate">{nameOf(row) || 'Unnamed'}</span>
      {row.state !== 'ended' && <StatusBadge status={row.state} />}
      {row.status === 'error' && <span className="badge danger">error</span>}
    </span>
  ),
});

const textColumn = <Any extends Row>(
  title: string,
  textOf: (row: Any) => string | null,
  optional = false,
): Column<Any> => ({
  title,
  width: 160,
  optional,
  cell: (row) => (textOf(row) ? <span className="muted small">{textOf(row)}</span> : <Unknown />),
});

const FIGURES: Column<Row>[] = [
  { title: 'Duration', width: 92, numeric: true, sort: 'duration_ms', cell: (row) => formatDuration(row.duration_ms) },
  { title: 'Tokens', width: 80, numeric: true, sort: 'tokens', cell: (row) => <Tokens usage={row} /> },
  {
    title: 'Cost',
    width: 108,
    numeric: true,
    sort: 'cost_usd',
    cell: (row) => (
      <Cost
        usd={row.cost_usd}
        unpriced={Number(row.model !== null && row.cost_usd === null && totalTokens(row) !== null)}
        partial={Number(row.cost_is_partial)}
      />
    ),
  },
];

const STARTED = timeColumn('Started', 'start_time');
const NAME = nameColumn<Span>('Name', (span) => span.name);

const SPAN_COLUMNS: Column<Span>[] = [
  STARTED,
  NAME,
  textColumn('Model or tool', (span) => span.model_family ?? span.tool_name),
  textColumn('Service', (span) => span.service, true),
  ...FIGURES,
];

const HIT_COLUMNS: Column<SearchHit>[] = [
  STARTED,
  { ...NAME, width: 220 },
  {
    title: 'Match',
    cell: ({ snippet: { field, before, match, after } }) => (
      <>
        <span className="badge">{field}</span> {before.length > 24 ? `…${before.slice(-24).toWellFormed()}` : before}
        <mark>{match}</mark>
        {after}
      </>
    ),
  },
  ...FIGURES,
];

const CALL_COLUMNS: Column<LlmCall>[] = [
  STARTED,
  nameColumn('Model', (call) => call.model),
  textColumn('Agent', (call) => call.agent_name, true),
  textColumn('Prompt', (call) => [call.prompt_name, call.prompt_version].filter(Boolean).join(' · ')),
  {
    title: 'First token',
    width: 104,
    numeric: true,
    sort: 'ttft_ms',
    cell: (call) => orUnknown(call.ttft_ms, formatDuration),
  },
  ...FIGURES,
];

interface RowsProps<Listed> {
  path: '/spans' | '/search' | '/calls';
  columns: Column<Listed>[];
  filters: Filters;
  q?: string;
}

function Rows<Listed extends Row>({ path, columns, filters, q }: RowsProps<Listed>): ReactNode {
  const sorting = useSorting('start_time');
  const { sort, order } = sortParams(sorting);
  const pages = usePages<Listed>(path, {
    ...useTimeRange(),
    ...filters,
    q,
    order,
    sort: path === '/search' ? null : sort,
  });
  const noun = path === '/calls' ? 'model call' : 'span';
  return (
    <PagedTable
      label={path === '/calls' ? 'Model calls' : 'Spans'}
      noun={noun}
      pages={pages}
      columns={columns}
      rowKey={(row) => row.trace_id + row.span_id}
      rowUrl={(row) => traceUrl(row.trace_id, row.span_id, q)}
      sorting={sorting}
      onSort={setSorting}
      empty={<NoMatches things={`${noun}s`} filters={filters} />}
    />
  );
}

export function SpansPage(): ReactNode {
  const params = useUrlParams();
  const isCalls = params.get('of') === 'calls';
  useTitle(isCalls ? 'Model calls' : 'Spans');
  const fields = isCalls ? CALL_FIELDS : SPAN_FIELDS;
  const filters = useFilters(fields);
  const q = params.get('q') ?? '';
  // Only a search by time comes with the text around each match.
  const hasSnippets = useSorting('start_time').by === 'start_time' && q !== '';
  const show = (id: string): void => setUrlParams({ of: id === 'calls' ? id : null, q: null, sort: null, order: null });
  return (
    <>
      <div className="toolbar">
        <h1>Spans</h1>
        <Tabs label="What to list" tabs={TABS} selected={isCalls ? 'calls' : 'spans'} onSelect={show} />
        {!isCalls && (
          <SearchBox label="Search content" value={q} onChange={(q) => setUrlParams({ q }, { replace: true })} />
        )}
        <FilterMenu fields={fields} of="spans" />
        <span className="push" />
        <RangePicker />
        <FilterChips filters={filters} />
      </div>
      {isCalls && <Rows path="/calls" columns={CALL_COLUMNS} filters={filters} />}
      {!isCalls && hasSnippets && <Rows path="/search" columns={HIT_COLUMNS} filters={filters} q={q} />}
      {!isCalls && !hasSnippets && <Rows path="/spans" columns={SPAN_COLUMNS} filters={filters} q={q} />}
    </>
  );
}
