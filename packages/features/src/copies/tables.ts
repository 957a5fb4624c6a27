import type { Migrations } from '@spanhouse/state';

export interface CopyTables {
  trace_copies: { project: string; source_trace_id: string; kind: string; key: string };
}

export const migrations: Migrations = {
  name: 'copies',
  steps: [
    `CREATE TABLE trace_copies (
       project text NOT NULL, source_trace_id text NOT NULL, kind text NOT NULL, key text NOT NULL,
       PRIMARY KEY (project, source_trace_id, kind, key)
     );
     CREATE INDEX trace_copies_by_key ON trace_copies (project, kind, key)`,
  ],
};
