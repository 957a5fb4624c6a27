import type { IngestLimits, Ingestor } from '@spanhouse/ingest';
import type { Connections } from '@spanhouse/llm';
import { type Logger, RequestError } from '@spanhouse/model';
import type { State } from '@spanhouse/state';
import type { Database, SqlLimits, Topology } from '@spanhouse/store';
import type { Registry } from 'prom-client';
import type { Policies } from '../projects/index.ts';
import type { AuditLog } from './audit-log.ts';
import type { Endpoints } from './endpoints.ts';
import type { Feature } from './feature.ts';

/** What a process gives to its features. */
export interface Services {
  features: readonly Feature[];
  db: Database;
  /** The read-only user that runs people's own SQL. */
  readOnlyDb: Database;
  topology: Topology;
  queryLimits: SqlLimits;
  ingestor: Ingestor;
  ingestLimits: IngestLimits;
  policies: Policies;
  audit: AuditLog;
  /** The second store, if this deployment has one. Reach it through `stateOf`. */
  state: State | undefined;
  connections: Connections;
  endpoints: Endpoints;
  /** Where people open the web UI, for links in messages. It has no slash at its end. */
  publicUrl: string;
  /** Resolves once the views reflect what this process has stored, for one project or all. It never rejects. */
  settle(project?: string): Promise<void>;
  /** Resolves once spans show the updates that this process has stored, or after a short wait. It never rejects. */
  applyUpdates(): Promise<void>;
  /** The built scripts of threads. */
  scripts: { traceView: string; reprocess: string };
  logger: Logger;
  registry: Registry;
  version: string;
}

/** For what a feature keeps in memory, such as a cache or a queue. It is made on first use. */
export function perProcess<Value>(make: (services: Services) => Value): (services: Services) => Value {
  const made = new WeakMap<Services, Value>();
  return (services) => {
    if (!made.has(services)) made.set(services, make(services));
    return made.get(services) as Value;
  };
}

export function stateOf({ state }: Services): State {
  if (state) return state;
  throw new RequestError(
    'not_configured',
    'this needs a second store beside your own ClickHouse; start Spanhouse with --postgres-url',
  );
}
