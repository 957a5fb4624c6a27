import type { Kysely } from 'kysely';
import type { Migrations } from './migrator.ts';

export interface JobRow {
  kind: string;
  project: string;
  key: string;
  payload: string;
  /** While the job is leased, the end of its lease. */
  due_at: number;
  lease: string | null;
  /** Set when the job is asked for again while it runs. */
  rerun_at: number | null;
  attempts: number;
  last_error: string | null;
}

export interface StateTables {
  jobs: JobRow;
  workers: { id: string; seen_at: number };
  topics: { topic: string; revision: number };
  changes: { topic: string; project: string; key: string; revision: number };
}

/** A feature's own handle or transaction, which also reaches the tables of this package. */
export const own = <T>(db: Kysely<T>): Kysely<StateTables> => db as unknown as Kysely<StateTables>;

export const STATE_MIGRATIONS: Migrations = {
  name: 'state',
  steps: [
    `CREATE TABLE jobs (
       kind text NOT NULL, project text NOT NULL, key text NOT NULL, payload text NOT NULL,
       due_at bigint NOT NULL, lease text, rerun_at bigint, attempts bigint NOT NULL, last_error text,
       PRIMARY KEY (kind, project, key));
     CREATE INDEX jobs_due ON jobs (due_at);
     CREATE TABLE workers (id text PRIMARY KEY, seen_at bigint NOT NULL);
     CREATE TABLE topics (topic text PRIMARY KEY, revision bigint NOT NULL);
     CREATE TABLE changes (
       topic text NOT NULL, project text NOT NULL, key text NOT NULL, revision bigint NOT NULL,
       PRIMARY KEY (topic, project, key));
     CREATE INDEX changes_revision ON changes (topic, revision)`,
  ],
};
