import type { Json } from '@spanhouse/model';
import type { ReactNode } from 'react';
import type { Column } from '../components/data-table.tsx';
import { Section } from '../components/section.tsx';
import { orUnknown, Unknown } from '../components/values.tsx';
import { formatInteger } from '../lib/format.ts';
import { Payload } from './json-view.tsx';

/** Any value on one line, for a table's cell. */
export function Brief({ value }: { value: Json | undefined }): ReactNode {
  if (value === null || value === undefined) return <Unknown why="None" />;
  const text = (typeof value === 'string' ? value : JSON.stringify(value)).slice(0, 500);
  return (
    <span dir="auto" title={text}>
      {text}
    </span>
  );
}

/** Any value in full, under a title. Without a value there is nothing. */
export function Titled({
  title,
  value,
  markdown,
}: {
  title: string;
  value: Json | undefined;
  markdown?: boolean;
}): ReactNode {
  if (value === null || value === undefined) return null;
  return (
    <Section title={title}>
      <div className="box payload">
        <Payload value={value} markdown={markdown} />
      </div>
    </Section>
  );
}

export const briefColumn = <Row,>(
  title: string,
  read: (row: Row) => Json | undefined,
  width?: number,
): Column<Row> => ({
  title,
  width,
  cell: (row) => <Brief value={read(row)} />,
});

export const countColumn = <Row,>(title: string, read: (row: Row) => number | null, width = 84): Column<Row> => ({
  title,
  width,
  numeric: true,
  cell: (row) => orUnknown(read(row), formatInteger),
});
