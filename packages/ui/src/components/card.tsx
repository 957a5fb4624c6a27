import type { ReactNode } from 'react';
import { classes } from '../lib/classes.ts';
import { DataTable, type DataTableProps } from './data-table.tsx';

interface CardProps {
  title: string;
  note?: ReactNode;
  action?: ReactNode;
  children?: ReactNode;
}

export function Card({ title, note, action, children }: CardProps): ReactNode {
  return (
    <section className="card" aria-label={title}>
      <header>
        <h2 className="grow truncate">{title}</h2>
        {action}
      </header>
      {note && <CardNote>{note}</CardNote>}
      {children}
    </section>
  );
}

/** The body of a page that is made of cards. */
export const Cards = ({ className, children }: { className?: string; children: ReactNode }): ReactNode => (
  // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it
  <div className="scroll sunken padded" tabIndex={0}>
    <div className={classes('stack cards', className)}>{children}</div>
  </div>
);

export const CardNote = ({ children }: { children: ReactNode }): ReactNode => (
  <p className="card-note muted">{children}</p>
);

/** A table in a card, or a line that says why there is none. */
export const CardTable = <Row,>({ empty, ...table }: DataTableProps<Row> & { empty: string }): ReactNode =>
  table.rows.length > 0 ? <DataTable {...table} /> : <CardNote>{empty}</CardNote>;

export const Meter = ({ share, color }: { share: number; color?: string }): ReactNode => (
  <span className="meter grow">
    <span style={{ width: `${Math.min(share, 1) * 100}%`, background: color }} />
  </span>
);
