import type { Migrations } from '@spanhouse/state';
import type { Kysely } from 'kysely';
import type { TargetStatus } from './contract.ts';

export interface RuleTables {
  /** `body` is a `RuleState` as JSON. The id is new when a name is used again. */
  rules: { id: string; project: string; name: string; body: string };
  /** Holds ids and no content. A session is kept as a digest, with one of its traces to find it by. */
  rule_targets: {
    rule_id: string;
    key: string;
    trace_id: string;
    status: TargetStatus;
    /** 1 while a backfill's target is queued. */
    is_backfill: number;
    /** When it is due, or when it was finished. */
    at: number;
    /** Of the evaluator, once it has run. */
    version: number | null;
    reason: string | null;
  };
}

export type Db = Kysely<RuleTables>;
export type TargetRow = RuleTables['rule_targets'];

export const migrations: Migrations = {
  name: 'rules',
  steps: [
    `CREATE TABLE rules (
       id text PRIMARY KEY, project text NOT NULL, name text NOT NULL, body text NOT NULL, UNIQUE (project, name)
     );
     CREATE TABLE rule_targets (
       rule_id text NOT NULL, key text NOT NULL, trace_id text NOT NULL, status text NOT NULL,
       is_backfill bigint NOT NULL, at bigint NOT NULL, version bigint, reason text, PRIMARY KEY (rule_id, key)
     );
     CREATE INDEX rule_targets_by_status ON rule_targets (rule_id, status, is_backfill, at)`,
  ],
};
