import type { Migrations } from '@spanhouse/state';

export interface AlertRow {
  id: string;
  project: string;
  name: string;
  /** An `AlertRule` as JSON. */
  rule: string;
  /** A `Status` as JSON. */
  status: string;
  /** A list of `AlertEvent` as JSON. */
  history: string;
  /** Raised by every write, so that an evaluation of an older row changes nothing. */
  revision: number;
  updated_at: number;
  /** JSON. */
  updated_by: string;
}

export interface AlertTables {
  alerts: AlertRow;
}

export const migrations: Migrations = {
  name: 'alerts',
  steps: [
    `CREATE TABLE alerts (
       id text PRIMARY KEY, project text NOT NULL, name text NOT NULL, rule text NOT NULL, status text NOT NULL,
       history text NOT NULL, revision bigint NOT NULL, updated_at bigint NOT NULL, updated_by text NOT NULL,
       UNIQUE (project, name)
     )`,
  ],
};
