import type { Migrations } from '@spanhouse/state';

export interface LangfuseTables {
  /** A cursor over the traces' `settled_at`, in seconds. */
  langfuse_cursors: { project: string; scanned_to: number };
}

export const migrations: Migrations = {
  name: 'langfuse_runs',
  steps: ['CREATE TABLE langfuse_cursors (project text PRIMARY KEY, scanned_to bigint NOT NULL)'],
};
