import { randomUUID } from 'node:crypto';
import { RequestError } from '@spanhouse/model';
import { durationMs, type Parsed, savedTime } from '@spanhouse/model/api';
import { cancelJob, countWorkers, enqueue, lock } from '@spanhouse/state';
import type { Kysely } from 'kysely';
import { actorOf, type Call, defineOperation, type Operation } from '../core/operation.ts';
import { settledContextOf } from '../core/reading.ts';
import { type Services, stateOf } from '../core/services.ts';
import { withEvents } from '../core/watching.ts';
import * as routes from './contract.ts';
import { EVALUATE, eventOf } from './evaluate.ts';
import { measureWeek } from './measure.ts';
import { announceChange } from './notices.ts';
import { type Status, unevaluated } from './status.ts';
import type { AlertRow, AlertTables } from './tables.ts';

type Db = Kysely<AlertTables>;

function measurementOf(sent: Parsed<typeof routes.previewAlert, 'body'>): routes.Measurement {
  const { metric, filter, window, min_count, below = null } = sent;
  const isOccurrence = (routes.OCCURRENCES as readonly string[]).includes(metric);
  const above = sent.above ?? (isOccurrence && below === null ? 0 : null);
  // An SDK holds spans for 5 s and totals take up to 5 s more. A parent may end minutes after its children.
  const delay = sent.delay ?? (metric === 'orphan_rate' ? '5m' : '10s');
  return { metric, of: sent.of ?? null, filter, window, delay, above, below, min_count };
}

function ruleOf(draft: routes.AlertDraft): routes.AlertRule {
  const measurement = measurementOf(draft);
  if ((measurement.above === null) === (measurement.below === null)) {
    throw new RequestError('bad_request', 'give either above or below');
  }
  const every = draft.every ?? `${Math.min(Math.ceil(durationMs(draft.window) / 10_000), 60)}s`;
  return { ...measurement, for: draft.for, every, endpoint: draft.endpoint ?? null, enabled: draft.enabled };
}

function show(row: AlertRow): routes.Alert {
  const status = JSON.parse(row.status) as Status;
  const { time, ...found } = eventOf(status);
  return {
    id: row.id,
    name: row.name,
    ...(JSON.parse(row.rule) as routes.AlertRule),
    ...found,
    state_since: time,
    evaluated_at: status.evaluatedAt === null ? null : savedTime(status.evaluatedAt),
    updated_at: savedTime(row.updated_at),
    updated_by: JSON.parse(row.updated_by),
  };
}

async function find(
  services: Services,
  { project, params: { name } }: Pick<Call<typeof routes.getAlert>, 'project' | 'params'>,
): Promise<AlertRow> {
  const rows = await stateOf(services)
    .db<AlertTables>()
    .selectFrom('alerts')
    .selectAll()
    .where('project', '=', project)
    .where((eb) => eb.or({ name, id: name }))
    .execute();
  const row = rows.find((one) => one.name === name) ?? rows[0];
  if (row) return row;
  throw new RequestError('not_found', `there is no alert named ${JSON.stringify(name)}`);
}

async function save(tx: Db, call: Call<typeof routes.saveAlert>, rule: routes.AlertRule): Promise<AlertRow> {
  const {
    project,
    body: { name },
  } = call;
  const now = Date.now();
  await lock(tx, `alerts ${project}`);
  const edited = { rule: JSON.stringify(rule), updated_at: now, updated_by: JSON.stringify(actorOf(call)) };
  const row = await tx
    .insertInto('alerts')
    .values({
      id: randomUUID(),
      project,
      name,
      status: JSON.stringify(unevaluated(now)),
      history: '[]',
      revision: 1,
      ...edited,
    })
    .onConflict((old) =>
      old.columns(['project', 'name']).doUpdateSet((eb) => ({ ...edited, revision: eb('alerts.revision', '+', 1) })),
    )
    .returningAll()
    .executeTakeFirstOrThrow();
  const all = await tx.selectFrom('alerts').select('id').where('project', '=', project).execute();
  if (all.length > routes.MAX_ALERTS)
    throw new RequestError('bad_request', `a project may have ${routes.MAX_ALERTS} alerts at most`);
  if (rule.enabled) await enqueue(tx, { kind: EVALUATE, project, key: row.id });
  if (rule.enabled || (JSON.parse(row.status) as Status).evaluatedAt === null) return row;
  const off = unevaluated(now);
  await announceChange(tx, row, off, 'it was turned off');
  const fields = { status: JSON.stringify(off), history: withEvents(row.history, eventOf(off)) };
  await tx.updateTable('alerts').set(fields).where('id', '=', row.id).execute();
  return { ...row, ...fields };
}

export const operations: Operation[] = [
  defineOperation(routes.saveAlert, async (call, services) => {
    const state = stateOf(services);
    const rule = ruleOf(call.body);
    if (rule.endpoint) services.endpoints.get(call.project, rule.endpoint);
    return show(await state.transaction<AlertTables, AlertRow>((tx) => save(tx, call, rule)));
  }),
  defineOperation(routes.previewAlert, async (call, services) =>
    measureWeek(await settledContextOf(call, services), measurementOf(call.body)),
  ),
  defineOperation(routes.listAlerts, async ({ project }, services) => {
    const state = stateOf(services);
    const alerts = state.db<AlertTables>().selectFrom('alerts').selectAll().where('project', '=', project);
    return {
      data: (await alerts.orderBy('name').execute()).map(show),
      next_cursor: null,
      workers: await countWorkers(state),
    };
  }),
  defineOperation(routes.getAlert, async (call, services) => show(await find(services, call))),
  defineOperation(routes.listAlertHistory, async (call, services) => ({
    data: JSON.parse((await find(services, call)).history),
    next_cursor: null,
  })),
  defineOperation(routes.deleteAlert, async (call, services) => {
    const { id, project } = await find(services, call);
    await stateOf(services).transaction<AlertTables, void>(async (tx) => {
      const row = await tx.deleteFrom('alerts').where('id', '=', id).returningAll().executeTakeFirst();
      if (row) await announceChange(tx, row, unevaluated(Date.now()), 'it was deleted');
      await cancelJob<AlertTables>(tx, { kind: EVALUATE, project, key: id });
    });
    return { deleted: true as const };
  }),
];
