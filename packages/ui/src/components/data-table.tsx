import { ArrowDown, ArrowUp } from 'lucide-react';
import { type MouseEvent, type ReactNode, useRef } from 'react';
import { Link } from 'wouter';
import { navigate } from 'wouter/use-browser-location';
import { classes } from '../lib/classes.ts';
import { moveFocus, useHotkeys } from '../lib/hotkeys.ts';

export interface Column<Row> {
  title: string;
  cell(row: Row): ReactNode;
  /** In pixels. Columns without one share the rest. */
  width?: number;
  numeric?: boolean;
  /** Hidden in a narrow window. */
  optional?: boolean;
  /** The title is only for screen readers. */
  untitled?: boolean;
  /** Drawn in the place of the title. */
  heading?: ReactNode;
  /** Holds the row's link. */
  primary?: boolean;
  sort?: string;
}

export interface Sorting {
  by: string;
  descending: boolean;
}

export interface DataTableProps<Row> {
  label: string;
  columns: Column<Row>[];
  rows: readonly Row[];
  rowKey(row: Row): string;
  rowUrl?(row: Row): string | null;
  sorting?: Sorting;
  onSort?(sorting: Sorting): void;
  /** Lets j and k move through the rows. One table on a page may. */
  keyboard?: boolean;
  /** In pixels. In less room, the table scrolls sideways. */
  minWidth?: number;
}

const cellClass = ({ numeric, optional }: { numeric?: boolean; optional?: boolean }): string =>
  classes(numeric && 'numeric', optional && 'optional');

function openRow(event: MouseEvent, url: string): void {
  if ((event.target as Element).closest('a, button, input, select, dialog') || !getSelection()?.isCollapsed) return;
  if (event.metaKey || event.ctrlKey) open(url);
  else navigate(url);
}

function Heading<Row>({
  column,
  sorting,
  onSort,
}: { column: Column<Row> } & Pick<DataTableProps<Row>, 'sorting' | 'onSort'>): ReactNode {
  const { title, sort, width, untitled } = column;
  const active = sort !== undefined && sort === sorting?.by;
  const Arrow = sorting?.descending ? ArrowDown : ArrowUp;
  return (
    <th
      scope="col"
      className={cellClass(column)}
      style={{ width }}
      aria-sort={active ? (sorting.descending ? 'descending' : 'ascending') : undefined}
    >
      {sort && onSort ? (
        <button type="button" onClick={() => onSort({ by: sort, descending: !(active && sorting.descending) })}>
          {title}
          {active && <Arrow />}
        </button>
      ) : (
        (column.heading ?? <span className={classes(untitled && 'visually-hidden')}>{title}</span>)
      )}
    </th>
  );
}

export function DataTable<Row>(props: DataTableProps<Row>): ReactNode {
  const { label, columns, rows, rowKey, rowUrl, sorting, onSort, keyboard, minWidth } = props;
  const body = useRef<HTMLTableSectionElement>(null);
  const down = (): void => moveFocus(body.current, '.row-link', 1);
  const up = (): void => moveFocus(body.current, '.row-link', -1);
  const tick = (): void => document.activeElement?.closest('tr')?.querySelector('input')?.click();
  useHotkeys(keyboard ? { j: down, ArrowDown: down, k: up, ArrowUp: up, x: tick } : {});
  return (
    <table className="table" aria-label={label} style={{ minWidth }}>
      <thead>
        <tr>
          {columns.map((column) => (
            <Heading key={column.title} column={column} sorting={sorting} onSort={onSort} />
          ))}
        </tr>
      </thead>
      <tbody ref={body}>
        {rows.map((row) => {
          const url = rowUrl?.(row);
          return (
            <tr key={rowKey(row)} className={classes(url && 'linked')} onClick={(event) => url && openRow(event, url)}>
              {columns.map((column) => (
                <td key={column.title} className={cellClass(column)}>
                  {column.primary && url ? (
                    <Link className="row-link" href={url}>
                      {column.cell(row)}
                    </Link>
                  ) : (
                    column.cell(row)
                  )}
                </td>
              ))}
            </tr>
          );
        })}
      </tbody>
    </table>
  );
}
