import {
  Count,
  Deleted,
  defineRoute,
  JsonObject,
  Name,
  pageFields,
  pageOf,
  SavedTime,
  Text,
} from '@spanhouse/model/api';
import { z } from 'zod';

export const MAX_WEBHOOKS = 50;

export const EVENT_TYPES = [
  'alert.firing',
  'alert.resolved',
  'alert.error',
  'budget.warning',
  'budget.exceeded',
  'label.moved',
  'label.rolled_back',
  'experiment.finished',
] as const;
export type EventType = (typeof EVENT_TYPES)[number] | 'test';

export const EndpointName = z.string().min(1).max(64).describe('One of GET /endpoints');

/** What an endpoint of the format `json` receives. */
export const WebhookPayload = z.object({
  type: z.enum([...EVENT_TYPES, 'test']),
  timestamp: SavedTime,
  project: z.string(),
  summary: z.string().describe('One sentence for people'),
  url: z.string().describe('Where the web UI shows it'),
  data: JsonObject,
});
export type WebhookPayload = z.infer<typeof WebhookPayload>;

export const Webhook = z.object({
  name: z.string(),
  endpoint: z.string(),
  events: z.array(z.enum(EVENT_TYPES)),
  updated_at: SavedTime,
});
export type Webhook = z.infer<typeof Webhook>;

export const Attempt = z.object({
  time: SavedTime,
  status_code: Count.nullable().describe('Null when the endpoint gave no reply'),
  error: Text,
  duration_ms: Count,
});
export type Attempt = z.infer<typeof Attempt>;

export const DELIVERY_STATUSES = ['pending', 'delivered', 'failed'] as const;

export const Delivery = z.object({
  id: z.string().describe('Sent as webhook-id with every attempt'),
  endpoint: z.string(),
  source: z.string().describe('What it is about, such as alert:ID. Messages about one source arrive in order'),
  status: z.enum(DELIVERY_STATUSES),
  payload: WebhookPayload,
  attempt_count: Count,
  attempts: z.array(Attempt).describe('The last 10, newest first'),
  next_attempt_at: SavedTime.nullable(),
});
export type Delivery = z.infer<typeof Delivery>;

export const WorkerCount = Count.describe('How many workers are alive. With none, nothing is evaluated or sent');

const ofWebhook = z.object({ name: Name });
const ofDelivery = z.object({ id: z.string().max(64) });

export const putWebhook = defineRoute({
  method: 'PUT',
  path: '/webhooks/:name',
  scope: 'admin',
  summary: 'Send events of some types to an endpoint',
  params: ofWebhook,
  body: z.strictObject({ endpoint: EndpointName, events: z.array(z.enum(EVENT_TYPES)).min(1).max(50) }),
  response: Webhook,
});

export const listWebhooks = defineRoute({
  method: 'GET',
  path: '/webhooks',
  scope: 'read',
  summary: 'Which events go to which endpoints',
  response: pageOf(Webhook),
});

export const getWebhook = defineRoute({
  method: 'GET',
  path: '/webhooks/:name',
  scope: 'read',
  summary: 'One webhook',
  params: ofWebhook,
  response: Webhook,
});

export const deleteWebhook = defineRoute({
  method: 'DELETE',
  path: '/webhooks/:name',
  scope: 'admin',
  summary: 'Stop sending these events',
  description: 'Deliveries that are pending are still sent.',
  params: ofWebhook,
  response: Deleted,
});

export const testEndpoint = defineRoute({
  method: 'POST',
  path: '/endpoints/:name/test',
  scope: 'admin',
  summary: 'Send a test message, and wait for the reply',
  description: 'It is tried once.',
  params: z.object({ name: EndpointName }),
  response: Delivery,
});

export const listDeliveries = defineRoute({
  method: 'GET',
  path: '/deliveries',
  scope: 'read',
  summary: 'The messages for endpoints, newest first',
  query: z.strictObject({
    endpoint: EndpointName.optional(),
    source: z.string().max(512).optional(),
    status: z.enum(DELIVERY_STATUSES).optional(),
    limit: pageFields.limit,
    cursor: pageFields.cursor,
  }),
  response: pageOf(Delivery).extend({ workers: WorkerCount }),
});

export const getDelivery = defineRoute({
  method: 'GET',
  path: '/deliveries/:id',
  scope: 'read',
  summary: 'One message, with its attempts',
  params: ofDelivery,
  response: Delivery,
});

export const retryDelivery = defineRoute({
  method: 'POST',
  path: '/deliveries/:id/retry',
  scope: 'admin',
  summary: 'Send a message again now, under the same id',
  params: ofDelivery,
  response: Delivery,
});
