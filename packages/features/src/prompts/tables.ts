import type { Migrations } from '@spanhouse/state';
import type { Kysely } from 'kysely';

/** Text that users wrote is kept inside JSON, which can hold any character in either database. */
export interface PromptTables {
  prompts: {
    /** New when a name is used again, so that nothing cached for the old prompt is served for the new. */
    id: string;
    project: string;
    name: string;
    /** JSON: description and tags. */
    about: string;
    last_version: number;
    last_event: number;
  };
  /** `info` is JSON without the content, so that a list of versions reads little. */
  prompt_versions: { prompt_id: string; version: number; info: string; body: string };
  /** `split` is a `Split` as JSON. */
  prompt_labels: { prompt_id: string; label: string; split: string; updated_at: number; updated_by: string };
  prompt_events: { prompt_id: string; id: number; label: string | null; event: string };
}

export type Db = Kysely<PromptTables>;
export type PromptRow = PromptTables['prompts'];

export const TOPIC = 'prompts';

export const migrations: Migrations = {
  name: 'prompts',
  steps: [
    `CREATE TABLE prompts (
       id text PRIMARY KEY, project text NOT NULL, name text NOT NULL, about text NOT NULL,
       last_version bigint NOT NULL, last_event bigint NOT NULL, UNIQUE (project, name)
     );
     CREATE TABLE prompt_versions (
       prompt_id text NOT NULL REFERENCES prompts ON DELETE CASCADE, version bigint NOT NULL,
       info text NOT NULL, body text NOT NULL, PRIMARY KEY (prompt_id, version)
     );
     CREATE TABLE prompt_labels (
       prompt_id text NOT NULL REFERENCES prompts ON DELETE CASCADE, label text NOT NULL, split text NOT NULL,
       updated_at bigint NOT NULL, updated_by text NOT NULL, PRIMARY KEY (prompt_id, label)
     );
     CREATE TABLE prompt_events (
       prompt_id text NOT NULL REFERENCES prompts ON DELETE CASCADE, id bigint NOT NULL, label text,
       event text NOT NULL, PRIMARY KEY (prompt_id, id)
     )`,
  ],
};
