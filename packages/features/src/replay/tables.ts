import type { Migrations } from '@spanhouse/state';

export interface ReplayTables {
  /** `summary` is a `Replay` as JSON. */
  replays: { project: string; trace_id: string; source_trace_id: string; created_at: number; summary: string };
}

export const migrations: Migrations = {
  name: 'replays',
  steps: [
    `CREATE TABLE replays (
       project text NOT NULL, trace_id text NOT NULL, source_trace_id text NOT NULL, created_at bigint NOT NULL,
       summary text NOT NULL, PRIMARY KEY (project, trace_id)
     );
     CREATE INDEX replays_by_source ON replays (project, source_trace_id, created_at);
     CREATE INDEX replays_by_age ON replays (project, created_at)`,
  ],
};
