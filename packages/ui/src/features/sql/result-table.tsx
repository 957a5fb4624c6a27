import type { SqlResult } from '@spanhouse/features/operator/contract';
import type { Json } from '@spanhouse/model';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { Unknown } from '../../components/values.tsx';
import { classes } from '../../lib/classes.ts';
import { formatInteger } from '../../lib/format.ts';
import { currentParam, withParams } from '../../lib/url-state.ts';

const MOST_ROWS = 1000;
const LONGEST_CELL = 2000;
const NUMERIC = /^(?:(?:Nullable|LowCardinality)\()*(?:U?Int\d|Float|Decimal)/;
const PAGE_OF = new Map([
  ['trace_id', 'traces'],
  ['session_id', 'sessions'],
  ['user_id', 'users'],
]);

type Row = Record<string, Json>;

function Cell({ row, name }: { row: Row; name: string }): ReactNode {
  const value = row[name] ?? null;
  if (value === null) return <Unknown why="Null" />;
  const text = (typeof value === 'string' ? value : JSON.stringify(value)).slice(0, LONGEST_CELL);
  const page = PAGE_OF.get(name);
  if (!page || !text) return <span title={text.length > 40 ? text : undefined}>{text}</span>;
  const project = typeof row.project === 'string' ? row.project : currentParam('project');
  const span = page === 'traces' && typeof row.span_id === 'string' ? row.span_id : null;
  return (
    <Link href={withParams(`/${page}/${encodeURIComponent(text.toWellFormed())}`, { project, span })}>{text}</Link>
  );
}

export function ResultTable({ result: { columns, data } }: { result: SqlResult }): ReactNode {
  const align = (type: string): string => classes(NUMERIC.test(type) && 'numeric');
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard has to reach it
    <section className="scroll" aria-label="Result" tabIndex={0}>
      <table className="table sql-result">
        <thead>
          <tr>
            {columns.map(({ name, type }) => (
              <th key={name} scope="col" className={align(type)} title={type}>
                {name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody className="mono">
          {data.slice(0, MOST_ROWS).map((row, index) => (
            <tr key={index}>
              {columns.map(({ name, type }) => (
                <td key={name} className={align(type)}>
                  <Cell row={row} name={name} />
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
      {data.length === 0 && <p className="table-end">The query gave no rows.</p>}
      {data.length > MOST_ROWS && (
        <p className="table-end">
          These are the first {formatInteger(MOST_ROWS)} rows. Copy the result for all of them.
        </p>
      )}
    </section>
  );
}
