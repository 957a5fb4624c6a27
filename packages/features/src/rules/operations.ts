import { savedTime } from '@spanhouse/model/api';
import { defineOperation, type Operation } from '../core/operation.ts';
import { settledReaderOf } from '../core/reading.ts';
import * as routes from './contract.ts';
import { create, edit, remove, startBackfill, update } from './edits.ts';
import { spanIdOf } from './matching.ts';
import { preview } from './preview.ts';
import { dropBackfilled, moveAll, nextInQueue, targetsOf } from './queue.ts';
import { dbOf, parseRule, ruleByName } from './rule-state.ts';
import { showRule, showRules } from './show.ts';

export const operations: Operation[] = [
  defineOperation(routes.createRule, create),
  defineOperation(routes.previewRule, preview, { isLong: true }),
  defineOperation(routes.listRules, async ({ project, query: { evaluator } }, services) => {
    const rows = await dbOf(services)
      .selectFrom('rules')
      .select('body')
      .where('project', '=', project)
      .orderBy('name')
      .execute();
    const rules = rows.map(parseRule).filter((rule) => evaluator === undefined || rule.evaluator === evaluator);
    return { data: await showRules(services, rules), next_cursor: null };
  }),
  defineOperation(routes.getRule, async ({ project, params }, services) =>
    showRule(services, await ruleByName(services, project, params.name)),
  ),
  defineOperation(routes.updateRule, update),
  defineOperation(routes.deleteRule, async (call, services) => {
    await remove(call, services);
    return { deleted: true } as const;
  }),
  defineOperation(routes.backfillRule, async (call, services) => {
    await settledReaderOf(call, services);
    return startBackfill(call, services);
  }),
  defineOperation(routes.cancelBackfill, (call, services) =>
    edit(call, services, async (rule, tx) => {
      const isUnderWay =
        rule.backfill?.status === 'searching' || (await nextInQueue(tx, rule, 'backfill', 1)).length > 0;
      if (rule.backfill && isUnderWay) rule.backfill.status = 'cancelled';
      await dropBackfilled(tx, rule);
    }),
  ),
  defineOperation(routes.retryRule, (call, services) =>
    edit(call, services, async (rule, tx) => {
      for (const status of ['failed', 'over_cap'] as const) await moveAll(tx, rule, status, 'queued');
    }),
  ),
  defineOperation(routes.listRuleTargets, async ({ project, params, query }, services) => {
    const rows = await targetsOf(dbOf(services), await ruleByName(services, project, params.name))
      .selectAll()
      .where('status', '=', query.status)
      .orderBy('is_backfill', 'desc')
      .orderBy('at', 'desc')
      .limit(query.limit)
      .execute();
    const data = rows.map((row) => ({
      trace_id: row.trace_id,
      span_id: spanIdOf(row),
      status: row.status,
      reason: row.reason,
      at: savedTime(row.at),
    }));
    return { data };
  }),
];
