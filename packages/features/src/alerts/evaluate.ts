import { durationMs, savedTime } from '@spanhouse/model/api';
import type { Job, JobKind, JobOutcome } from '@spanhouse/state';
import { type Services, stateOf } from '../core/services.ts';
import { look, withEvents } from '../core/watching.ts';
import type { AlertEvent, AlertRule } from './contract.ts';
import { measureNow } from './measure.ts';
import { announceChange } from './notices.ts';
import { NOTHING_FOUND, nextStatus, type Status } from './status.ts';
import type { AlertTables } from './tables.ts';

export const EVALUATE = 'evaluate_alert';

export const eventOf = ({ since, state, value, names, last_error, traces_path }: Status): AlertEvent => ({
  time: savedTime(since),
  state,
  value,
  names,
  last_error,
  traces_path,
});

async function evaluate(services: Services, job: Job): Promise<JobOutcome> {
  const state = stateOf(services);
  const row = await state
    .db<AlertTables>()
    .selectFrom('alerts')
    .selectAll()
    .where('id', '=', job.key)
    .executeTakeFirst();
  const rule = row && (JSON.parse(row.rule) as AlertRule);
  if (!row || !rule?.enabled) return undefined;
  const { found, problem, restMs } = await look(services, job, (context) => measureNow(context, rule));
  const before = JSON.parse(row.status) as Status;
  const after = nextStatus(rule, before, found ?? { ...NOTHING_FOUND, last_error: problem }, Date.now());
  const hasChanged = after.state !== before.state;
  if (problem && hasChanged)
    services.logger.warn({ project: row.project, alert: row.id, cause: problem }, 'an alert cannot be evaluated');
  await state.transaction<AlertTables, void>(async (tx) => {
    const { numUpdatedRows } = await tx
      .updateTable('alerts')
      .set({
        status: JSON.stringify(after),
        revision: row.revision + 1,
        ...(hasChanged && { history: withEvents(row.history, eventOf(after)) }),
      })
      .where((eb) => eb.and({ id: row.id, revision: row.revision }))
      .executeTakeFirstOrThrow();
    if (numUpdatedRows > 0n) await announceChange(tx, row, after);
  });
  // A rest longer than the window would let something pass unseen.
  return { againInMs: Math.max(durationMs(rule.every), Math.min(restMs, durationMs(rule.window) / 2)) };
}

export const evaluationJob = (services: Services): JobKind => ({
  kind: EVALUATE,
  concurrency: 4,
  run: (job) => evaluate(services, job),
});
