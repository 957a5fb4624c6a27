import { randomBytes } from 'node:crypto';
import { enqueue } from '@spanhouse/state';
import type { Kysely } from 'kysely';
import type { Message } from './message.ts';
import type { Db, DeliveryRow } from './tables.ts';

export const DELIVER = 'deliver_webhooks';

export interface Announcement extends Message {
  /** What it is about, such as `experiment:ID`. Messages about one source reach an endpoint in order. */
  source: string;
  /** Gets it whether or not a webhook subscribes to the type. */
  endpoint?: string | null;
}

let lastTick = 0;

/** Sorts after every id made before `ms`. */
export const firstIdAt = (ms: number): string => idAt(ms * 1000);
const idAt = (tick: number): string => `msg_${tick.toString(16).padStart(14, '0')}`;

export function newDelivery(project: string, endpoint: string, source: string, message: Message): DeliveryRow {
  const now = Date.now();
  lastTick = Math.max(lastTick + 1, now * 1000);
  return {
    id: `${idAt(lastTick)}${randomBytes(6).toString('hex')}`,
    project,
    endpoint,
    source,
    status: 'pending',
    message: JSON.stringify(message),
    attempt_count: 0,
    attempts: '[]',
    created_at: now,
    due_at: now,
  };
}

export const deliverSoon = (db: Db, { project, endpoint, source }: DeliveryRow): Promise<void> =>
  enqueue(db, { kind: DELIVER, project, key: `${endpoint} ${source}`, payload: { endpoint, source } });

/**
 * Call it in the transaction that makes the event true, so that it is sent if and only if that commits.
 * Returns the ids of the deliveries, one for each endpoint that wants it.
 */
export async function announce<T>(tx: Kysely<T>, project: string, announcement: Announcement): Promise<string[]> {
  const { source, endpoint, ...message } = announcement;
  const db = tx as unknown as Db;
  const webhooks = await db.selectFrom('webhooks').selectAll().where('project', '=', project).execute();
  const subscribed = webhooks.filter(({ events }) => (JSON.parse(events) as string[]).includes(message.type));
  const endpoints = new Set([...(endpoint ? [endpoint] : []), ...subscribed.map((webhook) => webhook.endpoint)]);
  const rows = [...endpoints].map((name) => newDelivery(project, name, source, message));
  for (const row of rows) {
    await db.insertInto('deliveries').values(row).execute();
    await deliverSoon(db, row);
  }
  return rows.map(({ id }) => id);
}
