// A row of `dataset_items` is one state of one item, and belongs to the versions from `from_version` up to, but not
// including, `to_version`. Its content never changes, so a version reads the same until one of its traces is erased.
// Anything marked with a version above `datasets.version` is a draft, which no reader sees.
import type { Migrations } from '@spanhouse/state';
import type { Kysely } from 'kysely';

export interface DatasetTables {
  datasets: {
    id: string;
    project: string;
    name: string;
    version: number;
    item_count: number;
    last_position: number;
    created_at: number;
    updated_at: number;
    /** The import that is writing the next version, and when its lease ends. */
    import_id: string | null;
    import_until: number;
    /** JSON: description, metadata and schemas. */
    about: string;
  };
  dataset_versions: {
    dataset_id: string;
    version: number;
    item_count: number;
    added: number;
    updated: number;
    removed: number;
    erased: number;
    created_by: string;
    created_at: number;
  };
  dataset_items: {
    dataset_id: string;
    position: number;
    from_version: number;
    to_version: number;
    id: string;
    archived: number;
    source_trace_id: string | null;
    source_span_id: string | null;
    content_hash: string;
    /** Of everything that a change can touch, to tell a change from a repeat without reading the body. */
    state_hash: string;
    created_at: number;
    updated_at: number;
    bytes: number;
    /** JSON: input, expected and metadata. It is last, so that SQLite reads the other columns without it. */
    body: string;
  };
}

export type Db = Kysely<DatasetTables>;
export type DatasetRow = DatasetTables['datasets'];
export type ItemRow = DatasetTables['dataset_items'];

/** The `to_version` of a row that has not been replaced or removed. */
export const OPEN = 2 ** 31 - 1;

/** For `recordCopies`. A key is the dataset's id, a slash and the trace's id. */
export const COPY_KIND = 'dataset_item';

export const migrations: Migrations = {
  name: 'datasets',
  steps: [
    `CREATE TABLE datasets (
       id text PRIMARY KEY, project text NOT NULL, name text NOT NULL, version bigint NOT NULL,
       item_count bigint NOT NULL, last_position bigint NOT NULL, created_at bigint NOT NULL,
       updated_at bigint NOT NULL, import_id text, import_until bigint NOT NULL, about text NOT NULL,
       UNIQUE (project, name)
     );
     CREATE TABLE dataset_versions (
       dataset_id text NOT NULL REFERENCES datasets ON DELETE CASCADE, version bigint NOT NULL,
       item_count bigint NOT NULL, added bigint NOT NULL, updated bigint NOT NULL, removed bigint NOT NULL,
       erased bigint NOT NULL, created_by text NOT NULL, created_at bigint NOT NULL, PRIMARY KEY (dataset_id, version)
     );
     CREATE TABLE dataset_items (
       dataset_id text NOT NULL REFERENCES datasets ON DELETE CASCADE, position bigint NOT NULL,
       from_version bigint NOT NULL, to_version bigint NOT NULL, id text NOT NULL, archived bigint NOT NULL,
       source_trace_id text, source_span_id text, content_hash text NOT NULL, state_hash text NOT NULL,
       created_at bigint NOT NULL, updated_at bigint NOT NULL, bytes bigint NOT NULL, body text NOT NULL,
       PRIMARY KEY (dataset_id, position, from_version)
     );
     CREATE UNIQUE INDEX dataset_items_by_id ON dataset_items (id, dataset_id, to_version);
     CREATE INDEX dataset_items_by_trace ON dataset_items (source_trace_id, dataset_id)
       WHERE source_trace_id IS NOT NULL`,
  ],
};
