import type { UseQueryResult } from '@tanstack/react-query';
import { CircleAlert, Inbox, Info, type LucideIcon, TriangleAlert } from 'lucide-react';
import { Component, type ReactNode } from 'react';
import { hasStatus } from '../api/client.ts';
import { classes } from '../lib/classes.ts';

export function Loading(): ReactNode {
  return (
    <div className="skeleton" role="status" aria-label="Loading" aria-busy="true">
      <div />
      <div />
      <div />
      <div />
      <div />
    </div>
  );
}

export function Empty(props: { icon?: LucideIcon; title: string; children?: ReactNode }): ReactNode {
  const Icon = props.icon ?? Inbox;
  return (
    <div className="state">
      <Icon />
      <h2>{props.title}</h2>
      {props.children}
    </div>
  );
}

export function Failure({ error, onRetry }: { error: Error; onRetry(): void }): ReactNode {
  if (hasStatus(error, 501)) {
    return (
      <Empty icon={Info} title="This is not set up on this server">
        <p>{error.message}</p>
      </Empty>
    );
  }
  return (
    <div className="state" role="alert">
      <CircleAlert />
      <h2>This could not be loaded</h2>
      <p>{error.message}</p>
      <button type="button" className="button" onClick={onRetry}>
        Try again
      </button>
    </div>
  );
}

interface LoadedProps<Data> {
  query: UseQueryResult<Data>;
  /** Shown when the server has no such thing. */
  missing?: ReactNode;
  children(data: Data): ReactNode;
}

/** The data of a query, or its loading or error state. */
export function Loaded<Data>({ query, missing, children }: LoadedProps<Data>): ReactNode {
  const { data, error, refetch } = query;
  if (missing && hasStatus(error, 404)) return missing;
  if (data !== undefined) return children(data);
  return error ? <Failure error={error} onRetry={() => refetch()} /> : <Loading />;
}

export function Notice({ tone, children }: { tone?: 'warning' | 'danger'; children: ReactNode }): ReactNode {
  const Icon = tone === 'danger' ? CircleAlert : tone === 'warning' ? TriangleAlert : Info;
  return (
    <div className={classes('notice', tone)} role={tone === 'danger' ? 'alert' : undefined}>
      <Icon />
      <div className="grow">{children}</div>
    </div>
  );
}

/** Keeps a fault in one view from blanking the rest of the page. */
export class FaultBoundary extends Component<{ children: ReactNode; fallback?: ReactNode }, { error: Error | null }> {
  override state: { error: Error | null } = { error: null };

  static getDerivedStateFromError(error: Error): { error: Error } {
    return { error };
  }

  override render(): ReactNode {
    const { error } = this.state;
    if (!error) return this.props.children;
    return this.props.fallback ?? <Failure error={error} onRetry={() => location.reload()} />;
  }
}
