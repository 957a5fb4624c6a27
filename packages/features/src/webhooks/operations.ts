import { RequestError } from '@spanhouse/model';
import { savedTime } from '@spanhouse/model/api';
import { countWorkers, lock } from '@spanhouse/state';
import { defineOperation, type Operation } from '../core/operation.ts';
import { type Services, stateOf } from '../core/services.ts';
import { deliverSoon, newDelivery } from './announce.ts';
import * as routes from './contract.ts';
import { attempt } from './deliver.ts';
import { payloadOf } from './message.ts';
import type { Db, DeliveryRow, WebhookTables } from './tables.ts';

const dbOf = (services: Services): Db => stateOf(services).db<WebhookTables>();

const showWebhook = ({ name, endpoint, events, updated_at }: WebhookTables['webhooks']): routes.Webhook => ({
  name,
  endpoint,
  events: JSON.parse(events),
  updated_at: savedTime(updated_at),
});

const showDelivery = (row: DeliveryRow, { publicUrl }: Services): routes.Delivery => ({
  id: row.id,
  endpoint: row.endpoint,
  source: row.source,
  status: row.status,
  payload: payloadOf(row, publicUrl),
  attempt_count: row.attempt_count,
  attempts: JSON.parse(row.attempts),
  next_attempt_at: row.status === 'pending' ? savedTime(row.due_at) : null,
});

const noWebhook = (name: string) => (): RequestError =>
  new RequestError('not_found', `there is no webhook named ${JSON.stringify(name)}`);
const noDelivery = (): RequestError => new RequestError('not_found', 'there is no delivery with this id');

export const operations: Operation[] = [
  defineOperation(routes.putWebhook, ({ project, params: { name }, body: { endpoint, events } }, services) =>
    stateOf(services).transaction<WebhookTables, routes.Webhook>(async (tx) => {
      services.endpoints.get(project, endpoint);
      await lock(tx, `webhooks ${project}`);
      const row = { project, name, endpoint, events: JSON.stringify([...new Set(events)]), updated_at: Date.now() };
      await tx
        .insertInto('webhooks')
        .values(row)
        .onConflict((old) => old.columns(['project', 'name']).doUpdateSet(row))
        .execute();
      const all = await tx.selectFrom('webhooks').select('name').where('project', '=', project).execute();
      if (all.length <= routes.MAX_WEBHOOKS) return showWebhook(row);
      throw new RequestError('bad_request', `a project may have ${routes.MAX_WEBHOOKS} webhooks at most`);
    }),
  ),
  defineOperation(routes.listWebhooks, async ({ project }, services) => {
    const webhooks = dbOf(services).selectFrom('webhooks').selectAll().where('project', '=', project);
    return { data: (await webhooks.orderBy('name').execute()).map(showWebhook), next_cursor: null };
  }),
  defineOperation(routes.getWebhook, ({ project, params: { name } }, services) =>
    dbOf(services)
      .selectFrom('webhooks')
      .selectAll()
      .where((eb) => eb.and({ project, name }))
      .executeTakeFirstOrThrow(noWebhook(name))
      .then(showWebhook),
  ),
  defineOperation(routes.deleteWebhook, async ({ project, params: { name } }, services) => {
    await dbOf(services)
      .deleteFrom('webhooks')
      .where((eb) => eb.and({ project, name }))
      .returning('name')
      .executeTakeFirstOrThrow(noWebhook(name));
    return { deleted: true as const };
  }),
  defineOperation(
    routes.testEndpoint,
    async ({ project, params: { name }, caller }, services) => {
      const db = dbOf(services);
      services.endpoints.get(project, name);
      const row = newDelivery(project, name, 'test', {
        type: 'test',
        summary: `This is a test of the endpoint ${name}.`,
        path: '/webhooks',
        data: {},
      });
      Object.assign(row, await attempt(services, row, caller.signal));
      if (row.status === 'pending') row.status = 'failed';
      await db.insertInto('deliveries').values(row).execute();
      return showDelivery(row, services);
    },
    { isLong: true },
  ),
  defineOperation(routes.listDeliveries, async ({ project, query: { limit, cursor, ...wanted } }, services) => {
    const rows = await dbOf(services)
      .selectFrom('deliveries')
      .selectAll()
      .where((eb) => eb.and({ project, ...wanted }))
      .$if(Boolean(cursor), (all) => all.where('id', '<', cursor as string))
      .orderBy('id', 'desc')
      .limit(limit + 1)
      .execute();
    return {
      data: rows.slice(0, limit).map((row) => showDelivery(row, services)),
      next_cursor: rows.length > limit ? (rows[limit - 1] as DeliveryRow).id : null,
      workers: await countWorkers(stateOf(services)),
    };
  }),
  defineOperation(routes.getDelivery, ({ project, params: { id } }, services) =>
    dbOf(services)
      .selectFrom('deliveries')
      .selectAll()
      .where((eb) => eb.and({ project, id }))
      .executeTakeFirstOrThrow(noDelivery)
      .then((row) => showDelivery(row, services)),
  ),
  defineOperation(routes.retryDelivery, ({ project, params: { id } }, services) =>
    stateOf(services).transaction<WebhookTables, routes.Delivery>(async (tx) => {
      const row = await tx
        .updateTable('deliveries')
        .set({ status: 'pending', due_at: Date.now() })
        .where((eb) => eb.and({ project, id }))
        .returningAll()
        .executeTakeFirstOrThrow(noDelivery);
      await deliverSoon(tx, row);
      return showDelivery(row, services);
    }),
  ),
];
