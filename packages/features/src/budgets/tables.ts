import type { Migrations } from '@spanhouse/state';
import type { Refusal } from './contract.ts';

export interface BudgetRow {
  id: string;
  project: string;
  name: string;
  /** A `BudgetRule` as JSON. */
  rule: string;
  /** A list of `BudgetEvent` as JSON. */
  history: string;
  /** Raised by every write, so that a look at an older row changes nothing. */
  revision: number;
  updated_at: number;
}

/** A `subject` is a pseudonym, so that erasing a user leaves no id here. It is empty for the budget as a whole. */
export interface BudgetTables {
  budgets: BudgetRow;
  /** What has been announced. `scope` stands for the period and the terms under which it was reached. */
  budget_marks: { budget_id: string; scope: string; subject: string; percent: number };
  budget_refusals: {
    budget_id: string;
    day: string;
    subject: string;
    action: Refusal['action'];
    count: number;
    last_at: number;
  };
}

export const TOPIC = 'budgets';

export const migrations: Migrations = {
  name: 'budgets',
  steps: [
    `CREATE TABLE budgets (
       id text PRIMARY KEY, project text NOT NULL, name text NOT NULL, rule text NOT NULL, history text NOT NULL,
       revision bigint NOT NULL, updated_at bigint NOT NULL, UNIQUE (project, name)
     );
     CREATE TABLE budget_marks (
       budget_id text NOT NULL REFERENCES budgets ON DELETE CASCADE, scope text NOT NULL, subject text NOT NULL,
       percent bigint NOT NULL, PRIMARY KEY (budget_id, scope, subject)
     );
     CREATE TABLE budget_refusals (
       budget_id text NOT NULL REFERENCES budgets ON DELETE CASCADE, day text NOT NULL, subject text NOT NULL,
       action text NOT NULL, count bigint NOT NULL, last_at bigint NOT NULL, PRIMARY KEY (budget_id, day, subject, action)
     )`,
  ],
};
