import { savedTime } from '@spanhouse/model/api';
import { countWorkers, jobStatus } from '@spanhouse/state';
import { type Services, stateOf } from '../core/services.ts';
import type { Backfill, Rule } from './contract.ts';
import { nextInQueue } from './queue.ts';
import { dbOf, isCapped, JOBS, type RuleState, spentToday } from './rule-state.ts';

/** A backfill is done once nothing of it is queued. */
export async function backfillOf(services: Services, rule: RuleState): Promise<Backfill | null> {
  const { backfill } = rule;
  if (backfill?.status !== 'scoring') return backfill;
  return (await nextInQueue(dbOf(services), rule, 'backfill', 1)).length > 0
    ? backfill
    : { ...backfill, status: 'done' };
}

async function show(services: Services, rule: RuleState, isWorkerAlive: boolean): Promise<Rule> {
  const { id, project, scannedTo, sweptTo, spent, counts, ...shown } = rule;
  const jobs = await Promise.all(
    Object.values(JOBS).map((kind) => jobStatus(dbOf(services), { kind, project, key: id })),
  );
  const trouble = jobs.find((job) => job?.last_error)?.last_error;
  const stopped = (!rule.enabled && 'paused') || (!isWorkerAlive && 'no_worker');
  return {
    ...shown,
    ...(trouble && { last_error: trouble, last_error_at: savedTime(Date.now()) }),
    status: stopped || (trouble ? 'failing' : isCapped(rule) ? 'capped' : 'running'),
    worker_alive: isWorkerAlive,
    counts: { matched: Object.values(counts).reduce((a, b) => a + b), ...counts },
    cost_usd_today: spentToday(rule).usd,
    seen_until: savedTime(scannedTo * 1000),
    backfill: await backfillOf(services, rule),
  };
}

export async function showRules(services: Services, rules: readonly RuleState[]): Promise<Rule[]> {
  const isWorkerAlive = (await countWorkers(stateOf(services))) > 0;
  const shown: Rule[] = [];
  for (const rule of rules) shown.push(await show(services, rule, isWorkerAlive));
  return shown;
}

export const showRule = async (services: Services, rule: RuleState): Promise<Rule> =>
  (await showRules(services, [rule]))[0] as Rule;
