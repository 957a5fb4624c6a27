import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { RequestError } from '@spanhouse/model';
import { savedTime } from '@spanhouse/model/api';
import { cancelJob, lock } from '@spanhouse/state';
import { actorOf, type Call } from '../core/operation.ts';
import { clickHouseNow, type Reading, settledReaderOf } from '../core/reading.ts';
import { type Services, stateOf } from '../core/services.ts';
import { loadEvaluator } from '../evaluators/index.ts';
import {
  type backfillRule,
  type createRule,
  DEFAULT_QUIET_SECONDS,
  MAX_RULES,
  type Rule,
  type updateRule,
} from './contract.ts';
import { checkFilter } from './matching.ts';
import { nextInQueue } from './queue.ts';
import { changeRule, JOBS, noSuchRule, type RuleState, ruleByName, wake } from './rule-state.ts';
import { showRule } from './show.ts';
import type { Db, RuleTables } from './tables.ts';

type Named = { project: string; params: { name: string } };

/** Arrivals are stamped to the second, so this waits for the next: all that was sent before is before it, and nothing else. */
async function startFromNow(call: Reading, services: Services): Promise<Pick<RuleState, 'scannedTo' | 'sweptTo'>> {
  const now = await clickHouseNow(await settledReaderOf(call, services));
  const second = Math.floor(now / 1000) + 1;
  await sleep(second * 1000 - now);
  return { scannedTo: second, sweptTo: second };
}

export async function create(call: Call<typeof createRule>, services: Services): Promise<Rule> {
  const { project, body } = call;
  checkFilter(body);
  await loadEvaluator(services, project, body.evaluator);
  const rule: RuleState = {
    ...body,
    ...(await startFromNow(call, services)),
    id: randomUUID(),
    project,
    quiet_seconds: body.quiet_seconds ?? DEFAULT_QUIET_SECONDS[body.target],
    counts: { sampled_out: 0, queued: 0, scored: 0, skipped: 0, failed: 0, over_cap: 0 },
    spent: { day: '', usd: 0, dearest: null },
    last_error: null,
    last_error_at: null,
    last_skip: null,
    backfill: null,
    created_at: savedTime(Date.now()),
    created_by: actorOf(call),
  };
  await stateOf(services).transaction<RuleTables, void>(async (tx) => {
    await lock(tx, `rules/${project}`);
    const others = await tx.selectFrom('rules').select('name').where('project', '=', project).execute();
    if (others.some(({ name }) => name === rule.name))
      throw new RequestError('conflict', `there is already a rule named ${JSON.stringify(rule.name)}`);
    if (others.length >= MAX_RULES)
      throw new RequestError('bad_request', `a project may have ${MAX_RULES} rules at most`);
    await tx
      .insertInto('rules')
      .values({ id: rule.id, project, name: rule.name, body: JSON.stringify(rule) })
      .execute();
    await wake(tx, rule, 'scan');
  });
  return showRule(services, rule);
}

/** Its jobs then look at the rule again at once. */
export async function edit(
  { project, params }: Named,
  services: Services,
  work: (rule: RuleState, tx: Db) => unknown,
): Promise<Rule> {
  const { id } = await ruleByName(services, project, params.name);
  const changed = await changeRule(services, id, async (rule, tx) => {
    await work(rule, tx);
    for (const job of ['scan', 'score', 'backfill'] as const) await wake(tx, rule, job);
  });
  if (!changed) throw noSuchRule(params.name);
  return showRule(services, changed);
}

export async function update(call: Call<typeof updateRule>, services: Services): Promise<Rule> {
  const { project, params, body } = call;
  const before = await ruleByName(services, project, params.name);
  checkFilter({ ...before, ...body });
  const resumed = body.enabled && !before.enabled && (await startFromNow(call, services));
  return edit(call, services, (rule) => {
    // The sweep would apply the new choice to what the old one has counted.
    if (body.filter || body.sample_rate !== undefined) rule.sweptTo = rule.scannedTo;
    Object.assign(rule, body, !rule.enabled && resumed);
  });
}

export async function remove({ project, params }: Named, services: Services): Promise<void> {
  const { id } = await ruleByName(services, project, params.name);
  await changeRule(services, id, async (rule, tx) => {
    await tx.deleteFrom('rules').where('id', '=', id).execute();
    for (const kind of [JOBS.score, JOBS.backfill]) await cancelJob(tx, { kind, project, key: id });
    // It deletes the targets, which may be many.
    await wake(tx, rule, 'scan');
  });
}

export function startBackfill(call: Call<typeof backfillRule>, services: Services): Promise<Rule> {
  const now = Date.now();
  const timeOf = (nanos?: bigint): string => savedTime(nanos === undefined ? now : Number(nanos / 1_000_000n));
  const [since, until] = [timeOf(call.body.since), timeOf(call.body.until)];
  if (since > until) throw new RequestError('bad_request', 'since: must not be in the future');
  return edit(call, services, async (rule, tx) => {
    if (!rule.enabled) throw new RequestError('conflict', 'the rule is paused; resume it first');
    if (rule.backfill?.status === 'searching' || (await nextInQueue(tx, rule, 'backfill', 1)).length > 0) {
      throw new RequestError('conflict', 'the rule has a backfill under way; wait for it, or cancel it');
    }
    rule.backfill = {
      since,
      until,
      status: 'searching',
      searched_until: since,
      queued: 0,
      sampled_out: 0,
      started_at: timeOf(),
    };
  });
}
