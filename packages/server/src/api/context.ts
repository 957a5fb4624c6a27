import type { IngestLimits, Ingestor, ProjectPolicy } from '@spanhouse/ingest';
import type { Logger, Sink } from '@spanhouse/model';
import type { Reprocessing } from '@spanhouse/model/api';
import type { AuditLog, Database, LargeTraces, Selection, SqlLimits, Topology } from '@spanhouse/store';

export type Reprocessor = (
  selection: Selection,
  options: { dryRun: boolean; signal: AbortSignal; onProgress: (figures: Reprocessing) => void },
) => Promise<Reprocessing>;

/** What the routes under /api/v1 work with. */
export interface ApiContext {
  db: Database;
  /** The read-only user that runs people's own SQL. */
  reader: Database;
  topology: Topology;
  queryLimits: SqlLimits;
  /** Where scores go: ClickHouse, or Kafka on the way to it. */
  sink: Sink;
  ingestor: Ingestor;
  ingestLimits: IngestLimits;
  policyOf: (project: string) => Promise<ProjectPolicy>;
  audit: AuditLog;
  /** Resolves once the views reflect what this process has stored, for one project or all. It never rejects. */
  settle: (project?: string) => Promise<void>;
  largeTraces: LargeTraces;
  reprocess: Reprocessor;
  /** Makes this process use changed prices at once. Others follow within seconds. */
  reloadPolicies: () => Promise<void>;
  logger: Logger;
  version: string;
}
