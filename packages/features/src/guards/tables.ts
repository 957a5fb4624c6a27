import type { Migrations } from '@spanhouse/state';

/** A label holds its guard. The figures are apart, because they change at every look and labels are cached everywhere. */
export interface GuardTables {
  guard_looks: {
    prompt_id: string;
    label: string;
    project: string;
    guard_id: string;
    looked_at: number;
    /** A list of `GuardComparison` as JSON. */
    found: string;
  };
}

export const migrations: Migrations = {
  name: 'guards',
  steps: [
    `CREATE TABLE guard_looks (
       prompt_id text NOT NULL REFERENCES prompts ON DELETE CASCADE, label text NOT NULL, project text NOT NULL,
       guard_id text NOT NULL, looked_at bigint NOT NULL, found text NOT NULL, PRIMARY KEY (prompt_id, label)
     )`,
  ],
};
