import type { ReactNode } from 'react';

export function Section({
  title,
  action,
  children,
}: {
  title: string;
  action?: ReactNode;
  children: ReactNode;
}): ReactNode {
  return (
    <section className="stack">
      <div className="row">
        <h3 className="section-title grow">{title}</h3>
        {action}
      </div>
      {children}
    </section>
  );
}
