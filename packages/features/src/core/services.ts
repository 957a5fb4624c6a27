import type { IngestLimits, Ingestor } from '@spanhouse/ingest';
import type { Logger } from '@spanhouse/model';
import type { Database, SqlLimits, Topology } from '@spanhouse/store';
import type { Registry } from 'prom-client';
import type { Policies } from '../projects/index.ts';
import type { AuditLog } from './audit-log.ts';

/** What a process gives to its features. */
export interface Services {
  db: Database;
  /** The read-only user that runs people's own SQL. */
  readOnlyDb: Database;
  topology: Topology;
  queryLimits: SqlLimits;
  ingestor: Ingestor;
  ingestLimits: IngestLimits;
  policies: Policies;
  audit: AuditLog;
  /** Resolves once the views reflect what this process has stored, for one project or all. It never rejects. */
  settle(project?: string): Promise<void>;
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
