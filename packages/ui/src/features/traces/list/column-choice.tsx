import type { listScores } from '@spanhouse/features/scores/contract';
import type { Trace } from '@spanhouse/features/traces/contract';
import { useQueries } from '@tanstack/react-query';
import { Columns3 } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { getOptions } from '../../../api/queries.ts';
import { ErrorCount } from '../../../components/columns.tsx';
import type { Column } from '../../../components/data-table.tsx';
import { MenuItem, Popover } from '../../../components/popover.tsx';
import { Unknown } from '../../../components/values.tsx';
import { formatInteger } from '../../../lib/format.ts';
import { stored, useStored } from '../../../lib/stored.ts';
import { sessionUrl, setUrlParams, userUrl, useUrlParams } from '../../../lib/url-state.ts';
import { scoreText } from '../../scores/score-badges.tsx';
import { TRACE_COLUMNS } from './trace-columns.tsx';

const SCORES_PER_PAGE = 1000;
const SCORES = 'Scores';
const SEPARATOR = '.';

const lastChoice = stored('trace-columns');

const idOf = ({ title }: { title: string }): string => title.toLowerCase().replaceAll(' ', '_');

function Badges({ texts }: { texts: [label: string | null, text: string][] }): ReactNode {
  if (texts.length === 0) return <Unknown why="None" />;
  const [[label, text] = []] = texts;
  return (
    <span className="row muted small" title={texts.map((pair) => pair.join(' ').trim()).join('\n')}>
      <span className="badge shrinking">
        {label && <span className="truncate">{label}</span>}
        <b className={label ? undefined : 'truncate'}>{text}</b>
      </span>
      {texts.length > 1 && `+${texts.length - 1}`}
    </span>
  );
}

const linkColumn = (title: string, field: 'user_id' | 'session_id', urlOf: (id: string) => string): Column<Trace> => ({
  title,
  width: 130,
  cell: ({ [field]: id }) =>
    id ? (
      <Link href={urlOf(id)} title={id}>
        {id}
      </Link>
    ) : (
      <Unknown />
    ),
});

const textColumn = (title: string, field: 'service' | 'environment'): Column<Trace> => ({
  title,
  width: 120,
  cell: (trace) => trace[field] ?? <Unknown />,
});

const countColumn = (title: string, sort: 'llm_calls' | 'tool_calls'): Column<Trace> => ({
  title,
  width: 104,
  numeric: true,
  sort,
  cell: (trace) => formatInteger(trace[sort]),
});

/** Words first and figures last, each in the order given. */
const allColumns = (scoresCell: Column<Trace>['cell']): Column<Trace>[] => [
  ...TRACE_COLUMNS.filter(({ numeric }) => !numeric),
  { title: SCORES, width: 170, cell: scoresCell },
  linkColumn('User', 'user_id', userUrl),
  linkColumn('Session', 'session_id', sessionUrl),
  { title: 'Tags', width: 130, cell: ({ tags }) => <Badges texts={tags.map((tag) => [null, tag])} /> },
  textColumn('Service', 'service'),
  textColumn('Environment', 'environment'),
  countColumn('Model calls', 'llm_calls'),
  countColumn('Tool calls', 'tool_calls'),
  {
    title: 'Errors',
    width: 76,
    numeric: true,
    sort: 'error_count',
    cell: (trace) => <ErrorCount count={trace.error_count} />,
  },
  ...TRACE_COLUMNS.filter(({ numeric }) => numeric),
];

/** The choice in the link, else the last one made in this browser. Null for the usual columns. */
export function useColumnChoice(): string | null {
  const last = useStored(lastChoice);
  return useUrlParams().get('columns') ?? last;
}

export const USUAL_CHOICE = TRACE_COLUMNS.map(idOf).join(SEPARATOR);

const isChosen = (choice: string | null, column: { title: string; primary?: boolean }): boolean =>
  column.primary || (choice ?? USUAL_CHOICE).split(SEPARATOR).includes(idOf(column));

/** The chosen columns. Scores are fetched for each loaded page of ids, and only while their column shows. */
export function useTraceColumns(pagesOfIds: string[][]): Column<Trace>[] {
  const choice = useColumnChoice();
  const wanted = isChosen(choice, { title: SCORES }) ? pagesOfIds.filter((ids) => ids.length > 0) : [];
  const replies = useQueries({
    queries: wanted.map((trace_id) =>
      getOptions<typeof listScores>('/scores', { query: { trace_id, limit: SCORES_PER_PAGE } }),
    ),
  });
  const scoresCell = ({ trace_id }: Trace): ReactNode => {
    const { data, error } = replies[wanted.findIndex((ids) => ids.includes(trace_id))] ?? {};
    if (!data) return error && <Unknown why={error.message} />;
    const own = data.data.filter((score) => score.trace_id === trace_id);
    if (own.length === 0 && data.next_cursor) return <Unknown why="Too many scores to list; open the trace" />;
    return <Badges texts={own.map((score) => [score.name, scoreText(score)])} />;
  };
  const chosen = allColumns(scoresCell).filter((column) => isChosen(choice, column));
  // What the user picked stays in a narrow window too.
  return choice === null || choice === USUAL_CHOICE ? chosen : chosen.map((column) => ({ ...column, optional: false }));
}

/** The room that columns need, when each without a width of its own keeps enough to be read. */
export const widthOf = (columns: Column<Trace>[]): number =>
  columns.reduce((sum, { width = 120, optional }) => sum + (optional ? 0 : width), 0);

export function ColumnMenu(): ReactNode {
  const choice = useColumnChoice();
  const columns = allColumns(() => null);
  const choose = (next: string | null): void => {
    lastChoice.set(next);
    setUrlParams({ columns: next }, { replace: true });
  };
  const toggle = (toggled: Column<Trace>): void =>
    choose(
      columns
        .filter((column) => isChosen(choice, column) !== (column === toggled))
        .map(idOf)
        .join(SEPARATOR),
    );
  return (
    <Popover label="Columns" triggerClass="quiet icon" align="end" trigger={<Columns3 />}>
      {() => (
        <>
          <div className="filter-fields">
            {columns
              .filter(({ primary }) => !primary)
              .map((column) => (
                <label key={column.title} className="menu-item">
                  <input type="checkbox" checked={isChosen(choice, column)} onChange={() => toggle(column)} />
                  {column.title}
                </label>
              ))}
          </div>
          <hr />
          <MenuItem onClick={() => choose(null)}>Use the usual columns</MenuItem>
        </>
      )}
    </Popover>
  );
}
