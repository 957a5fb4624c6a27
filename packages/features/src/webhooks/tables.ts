import type { Migrations } from '@spanhouse/state';
import type { Kysely } from 'kysely';
import type { Delivery } from './contract.ts';

export interface DeliveryRow {
  /** Ids sort by time. */
  id: string;
  project: string;
  endpoint: string;
  source: string;
  status: Delivery['status'];
  /** A `Message` as JSON. */
  message: string;
  attempt_count: number;
  /** JSON. */
  attempts: string;
  created_at: number;
  due_at: number;
}

export interface WebhookTables {
  /** `events` is JSON. */
  webhooks: { project: string; name: string; endpoint: string; events: string; updated_at: number };
  deliveries: DeliveryRow;
}

export type Db = Kysely<WebhookTables>;

export const migrations: Migrations = {
  name: 'webhooks',
  steps: [
    `CREATE TABLE webhooks (
       project text NOT NULL, name text NOT NULL, endpoint text NOT NULL, events text NOT NULL,
       updated_at bigint NOT NULL, PRIMARY KEY (project, name)
     );
     CREATE TABLE deliveries (
       project text NOT NULL, id text NOT NULL, endpoint text NOT NULL, source text NOT NULL, status text NOT NULL,
       message text NOT NULL, attempt_count bigint NOT NULL, attempts text NOT NULL, created_at bigint NOT NULL,
       due_at bigint NOT NULL, PRIMARY KEY (project, id)
     );
     CREATE INDEX deliveries_by_source ON deliveries (project, source, status, id)`,
  ],
};
