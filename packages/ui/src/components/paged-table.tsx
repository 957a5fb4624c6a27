import { type ReactNode, useEffect, useRef } from 'react';
import type { Pages } from '../api/queries.ts';
import { classes } from '../lib/classes.ts';
import { plural } from '../lib/format.ts';
import { DataTable, type DataTableProps } from './data-table.tsx';
import { Failure, Loading, Notice } from './states.tsx';

/** A search may give empty pages while it scans. Past this many in a row, going on is the user's choice. */
const EMPTY_PAGES = 3;

interface PagedTableProps<Row> extends Omit<DataTableProps<Row>, 'rows'> {
  pages: Pages<Row>;
  noun: string;
  empty: ReactNode;
}

/** A table that loads its next page as its end comes near. */
export function PagedTable<Row>({ pages, noun, empty, ...table }: PagedTableProps<Row>): ReactNode {
  const { data, error, hasNextPage, isFetching, isPlaceholderData, fetchNextPage, refetch } = pages;
  const end = useRef<HTMLDivElement>(null);
  const fruitless = data && data.pages.length - 1 - data.pages.findLastIndex((page) => page.data.length > 0);
  const automatic = hasNextPage && !isFetching && !error && (fruitless ?? 0) < EMPTY_PAGES;
  useEffect(() => {
    if (!automatic || !end.current) return;
    const observer = new IntersectionObserver(
      ([entry]) => entry?.isIntersecting && fetchNextPage({ cancelRefetch: false }),
      {
        root: end.current.parentElement,
        rootMargin: '400px',
      },
    );
    observer.observe(end.current);
    return () => observer.disconnect();
  }, [automatic, fetchNextPage]);

  if (!data) return error ? <Failure error={error} onRetry={() => refetch()} /> : <Loading />;
  // A row whose totals changed between two pages can be on both.
  const rows = [...new Map(data.pages.flatMap((page) => page.data).map((row) => [table.rowKey(row), row])).values()];
  if (rows.length === 0 && !hasNextPage) return isPlaceholderData ? <Loading /> : empty;
  return (
    <>
      {error && <Notice tone="danger">{error.message}</Notice>}
      {/* Without links in its rows, the keyboard needs another way to scroll it. */}
      <div
        className={classes('scroll', isPlaceholderData && 'outdated')}
        aria-busy={isPlaceholderData}
        tabIndex={table.rowUrl ? undefined : 0}
      >
        <DataTable {...table} rows={rows} keyboard />
        <div ref={end} className="table-end">
          {hasNextPage ? (
            <button type="button" className="button" disabled={isFetching} onClick={() => fetchNextPage()}>
              {isFetching ? 'Loading…' : fruitless ? 'Keep searching' : 'Load more'}
            </button>
          ) : (
            plural(rows.length, noun)
          )}
        </div>
      </div>
    </>
  );
}
