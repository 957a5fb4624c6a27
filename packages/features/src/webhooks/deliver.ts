// Invariants:
// - One job sends the messages about one source to one endpoint, oldest first, so the end of an alert never overtakes
//   its start, and a message that an endpoint refuses holds up no other source.
// - An attempt is recorded after it is made. A kill in between repeats it, under the same id.
import { errorMessage } from '@spanhouse/model';
import { savedTime } from '@spanhouse/model/api';
import type { Job, JobKind, JobOutcome } from '@spanhouse/state';
import type { EndpointReply } from '../core/endpoints.ts';
import { type Services, stateOf } from '../core/services.ts';
import { DELIVER, firstIdAt } from './announce.ts';
import type { Attempt } from './contract.ts';
import { payloadOf, slackBodyOf } from './message.ts';
import type { DeliveryRow, WebhookTables } from './tables.ts';

const MAX_BACKOFF_MS = 10 * 60_000;
const MAX_RETRY_AFTER_MS = 3_600_000;
const GIVE_UP_AFTER_MS = 3 * 86_400_000;
const KEPT_MS = 30 * 86_400_000;
const KEPT_ATTEMPTS = 10;
/** The endpoint says that it is gone for good. */
const GONE = 410;

type Progress = Pick<DeliveryRow, 'status' | 'attempt_count' | 'attempts' | 'due_at'>;

/** An error page may quote the URL, which is often a secret, so only a reply of a few plain words is kept. */
function refusalOf({ status, text }: EndpointReply): string | null {
  if (status >= 200 && status < 300) return null;
  if (status >= 300 && status < 400) return `the endpoint answered ${status}, and redirects are not followed`;
  return `the endpoint answered ${status}${/^[A-Za-z_ ]{1,60}$/.test(text.trim()) ? `: ${text.trim()}` : ''}`;
}

export function waitAfter(failures: number, retryAfter: string | null | undefined, now: number): number {
  const asked = /^\d+$/.test(retryAfter ?? '') ? Number(retryAfter) * 1000 : Date.parse(retryAfter ?? '') - now;
  return Math.max(Math.min(1000 * 2 ** (failures - 1), MAX_BACKOFF_MS), Math.min(asked || 0, MAX_RETRY_AFTER_MS));
}

/** Posts the message once, and says what becomes of it. */
export async function attempt(services: Services, row: DeliveryRow, signal: AbortSignal): Promise<Progress> {
  const began = Date.now();
  let reply: EndpointReply | undefined;
  let error: string | null;
  try {
    const endpoint = services.endpoints.get(row.project, row.endpoint);
    const payload = payloadOf(row, services.publicUrl);
    const body = endpoint.format === 'slack' ? slackBodyOf(payload) : payload;
    reply = await endpoint.post({ id: row.id, body, signal });
    error = refusalOf(reply);
  } catch (thrown) {
    signal.throwIfAborted();
    error = errorMessage(thrown);
  }
  const now = Date.now();
  const made: Attempt = { time: savedTime(began), status_code: reply?.status ?? null, error, duration_ms: now - began };
  const isHopeless = reply?.status === GONE || now - row.created_at > GIVE_UP_AFTER_MS;
  return {
    status: error === null ? 'delivered' : isHopeless ? 'failed' : 'pending',
    attempt_count: row.attempt_count + 1,
    attempts: JSON.stringify([made, ...(JSON.parse(row.attempts) as Attempt[])].slice(0, KEPT_ATTEMPTS)),
    due_at: now + waitAfter(row.attempt_count + 1, reply?.headers.get('retry-after'), now),
  };
}

async function deliverNext(services: Services, { project, payload, signal }: Job): Promise<JobOutcome> {
  const { endpoint, source } = payload as Pick<DeliveryRow, 'endpoint' | 'source'>;
  const db = stateOf(services).db<WebhookTables>();
  const row = await db
    .selectFrom('deliveries')
    .selectAll()
    .where((eb) => eb.and({ project, source, endpoint, status: 'pending' }))
    .orderBy('id')
    .limit(1)
    .executeTakeFirst();
  if (!row) {
    await db
      .deleteFrom('deliveries')
      .where('project', '=', project)
      .where('id', '<', firstIdAt(Date.now() - KEPT_MS))
      .where('status', '!=', 'pending')
      .execute();
    return undefined;
  }
  if (row.due_at > Date.now()) return { againInMs: row.due_at - Date.now() };
  const progress = await attempt(services, row, signal);
  await db
    .updateTable('deliveries')
    .set(progress)
    .where((eb) => eb.and({ project, id: row.id }))
    .execute();
  if (progress.status === 'failed') services.logger.error({ project, endpoint, id: row.id }, 'gave up on a webhook');
  else if (progress.status === 'pending' && row.attempt_count === 0) {
    services.logger.warn({ project, endpoint, id: row.id }, 'a webhook was not delivered; will try again');
  }
  return { againInMs: 0 };
}

export const deliveryJob = (services: Services): JobKind => ({
  kind: DELIVER,
  concurrency: 32,
  run: (job) => deliverNext(services, job),
});
