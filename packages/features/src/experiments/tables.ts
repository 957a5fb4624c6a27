// Invariants:
// - A result has one row for its item and repetition. The row is also the unit of work, so nothing is recorded twice.
// - Whatever changes results or scores first updates their experiment's row, through `change`, which is the lock.
// - A result keeps its own copy of the item, so it outlives the dataset and the trace.
import type { Json } from '@spanhouse/model';
import type { ModelConfig } from '@spanhouse/model/api';
import type { Migrations } from '@spanhouse/state';
import type { Kysely } from 'kysely';
import type { Template } from '../prompts/index.ts';
import type { Experiment, ExperimentStatus, ResultScore } from './contract.ts';

export interface Settings extends Pick<Experiment, 'task' | 'metadata' | 'repetitions' | 'concurrency'> {
  /** A prompt task's own copy, so that deleting the prompt does not stop it. */
  prompt?: Template & { config: ModelConfig };
}

export interface Item {
  input: Json;
  expected: Json;
  metadata: Json;
}

export interface ExperimentTables {
  experiments: {
    id: string;
    project: string;
    /** The id that another system knows it by. */
    alias: string | null;
    name: string;
    dataset: string | null;
    dataset_id: string | null;
    dataset_version: number | null;
    status: ExperimentStatus;
    status_reason: string | null;
    /** Grows with every change. */
    revision: number;
    /** How many results there will be, or 0 once that is simply `result_count`. */
    planned: number;
    result_count: number;
    /** The position after which the dataset's items have no rows yet. Null when none is to be added. */
    feed_after: number | null;
    /** 1 while an external experiment expects more results. */
    is_open: number;
    max_cost_usd: number | null;
    cost_usd: number | null;
    created_by: string;
    created_at: number;
    /** When it was last started or given a result. */
    active_at: number;
    finished_at: number | null;
    /** JSON: names and versions. */
    evaluators: string;
    /** JSON: `Settings`. */
    settings: string;
  };
  experiment_results: {
    experiment_id: string;
    item_id: string;
    repetition: number;
    position: number;
    state: 'queued' | 'scoring' | 'done' | 'failed';
    /** Work on an older revision is dropped. */
    revision: number;
    due_at: number;
    /** Until when scoring waits for the application's spans. */
    wait_until: number;
    /** 1 while the output has yet to be read from the trace. */
    is_link: number;
    content_hash: string;
    source_trace_id: string | null;
    trace_id: string | null;
    span_id: string | null;
    duration_ms: number | null;
    cost_usd: number | null;
    /** 1 when the cost is whatever the trace has come to. */
    follows_trace: number;
    /** Roughly, of the JSON columns. They come last, so that SQLite reads the others without them. */
    bytes: number;
    error: string | null;
    /** JSON: the `ModelFacts` of a prompt task. */
    facts: string | null;
    /** JSON: `Item`. */
    item: string;
    /** JSON. */
    output: string;
  };
  experiment_scores: Pick<ResultScore, 'name' | 'status' | 'value' | 'origin' | 'evaluator_version'> & {
    experiment_id: string;
    item_id: string;
    repetition: number;
    passed: number | null;
    /** JSON: reason and evidence. */
    detail: string;
  };
}

export type Db = Kysely<ExperimentTables>;
export type ExperimentRow = ExperimentTables['experiments'];
export type ResultRow = ExperimentTables['experiment_results'];
export type ScoreRow = ExperimentTables['experiment_scores'];
export type ResultKey = Pick<ResultRow, 'experiment_id' | 'item_id' | 'repetition'>;

export const settingsOf = (row: ExperimentRow): Settings => JSON.parse(row.settings);
export const evaluatorsOf = (row: ExperimentRow): Experiment['evaluators'] => JSON.parse(row.evaluators);

export const keyOf = ({ experiment_id, item_id, repetition }: ResultKey): ResultKey => ({
  experiment_id,
  item_id,
  repetition,
});

/** A result's key as text, for maps and for `recordCopies`. */
export const idOf = (key: ResultKey): string => `${key.experiment_id}/${key.repetition}/${key.item_id}`;

export const COPY_KIND = 'experiment_result';

export const migrations: Migrations = {
  name: 'experiments',
  steps: [
    `CREATE TABLE experiments (
       id text PRIMARY KEY, project text NOT NULL, alias text, name text NOT NULL, dataset text, dataset_id text,
       dataset_version bigint, status text NOT NULL, status_reason text, revision bigint NOT NULL,
       planned bigint NOT NULL, result_count bigint NOT NULL, feed_after bigint, is_open bigint NOT NULL,
       max_cost_usd double precision, cost_usd double precision, created_by text NOT NULL, created_at bigint NOT NULL,
       active_at bigint NOT NULL, finished_at bigint, evaluators text NOT NULL, settings text NOT NULL,
       UNIQUE (project, alias)
     );
     CREATE INDEX experiments_by_project ON experiments (project, id);
     CREATE TABLE experiment_results (
       experiment_id text NOT NULL REFERENCES experiments ON DELETE CASCADE, item_id text NOT NULL,
       repetition bigint NOT NULL, position bigint NOT NULL, state text NOT NULL, revision bigint NOT NULL,
       due_at bigint NOT NULL, wait_until bigint NOT NULL, is_link bigint NOT NULL, content_hash text NOT NULL,
       source_trace_id text, trace_id text, span_id text, duration_ms double precision, cost_usd double precision,
       follows_trace bigint NOT NULL, bytes bigint NOT NULL, error text, facts text, item text NOT NULL,
       output text NOT NULL, PRIMARY KEY (experiment_id, item_id, repetition)
     );
     CREATE INDEX experiment_results_in_order ON experiment_results (experiment_id, position, item_id, repetition);
     CREATE INDEX experiment_results_by_state ON experiment_results (experiment_id, state, due_at, position);
     CREATE TABLE experiment_scores (
       experiment_id text NOT NULL, item_id text NOT NULL, repetition bigint NOT NULL, name text NOT NULL,
       status text NOT NULL, value double precision, passed bigint, origin text NOT NULL, evaluator_version bigint,
       detail text NOT NULL, PRIMARY KEY (experiment_id, item_id, repetition, name),
       FOREIGN KEY (experiment_id, item_id, repetition) REFERENCES experiment_results ON DELETE CASCADE
     )`,
  ],
};
