import type { Migrations } from '@spanhouse/state';

export interface EvaluatorTables {
  /** A deleted one keeps its row, since scores and experiments name its versions. */
  evaluators: { project: string; name: string; version: number; is_deleted: number };
  /** `body` is the `Evaluator` as JSON. */
  evaluator_versions: { project: string; name: string; version: number; body: string };
}

export const migrations: Migrations = {
  name: 'evaluators',
  steps: [
    `CREATE TABLE evaluators (
       project text NOT NULL, name text NOT NULL, version bigint NOT NULL, is_deleted bigint NOT NULL,
       PRIMARY KEY (project, name)
     );
     CREATE TABLE evaluator_versions (
       project text NOT NULL, name text NOT NULL, version bigint NOT NULL, body text NOT NULL,
       PRIMARY KEY (project, name, version)
     )`,
  ],
};
