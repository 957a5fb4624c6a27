import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { namedUrl } from '../lib/url-state.ts';
import { type Column, DataTable } from './data-table.tsx';
import { Loaded } from './states.tsx';

interface NamedListProps<Row> {
  label: string;
  /** Each row's page is below it. */
  path: string;
  query: UseQueryResult<{ data: Row[] }>;
  columns: Column<Row>[];
  empty: ReactNode;
}

/** A whole list of things that have a page each. */
export function NamedList<Row extends { name: string }>({
  path,
  query,
  empty,
  ...table
}: NamedListProps<Row>): ReactNode {
  return (
    <Loaded query={query}>
      {({ data }) =>
        data.length === 0 ? (
          empty
        ) : (
          <div className="scroll">
            <DataTable
              {...table}
              rows={data}
              rowKey={({ name }) => name}
              rowUrl={({ name }) => namedUrl(path, name)}
              keyboard
            />
          </div>
        )
      }
    </Loaded>
  );
}
