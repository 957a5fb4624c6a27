import type { ReactNode } from 'react';

export const Cards = ({ children }: { children: ReactNode }): ReactNode => (
  <div className="scroll sunken padded">
    <div className="stack column settings">{children}</div>
  </div>
);

export function Card(props: { title: string; note: ReactNode; action?: ReactNode; children?: ReactNode }): ReactNode {
  return (
    <section className="card">
      <header>
        <h2 className="grow">{props.title}</h2>
        {props.action}
      </header>
      <p className="muted card-note">{props.note}</p>
      {props.children}
    </section>
  );
}
