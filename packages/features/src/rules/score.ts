// Scores a rule's queue, a batch in a run. One worker holds a rule's job at a time.
//
// Invariants:
// - A score is durable before its target leaves the queue, and writing it again replaces it. So a kill at any moment
//   leaves one score, though the calls that were in flight are paid for again.
// - A batch is only as large as what is left of the cap can pay for, at the day's dearest price.
import { setTimeout as sleep } from 'node:timers/promises';
import { errorMessage, RequestError } from '@spanhouse/model';
import type { Job, JobOutcome } from '@spanhouse/state';
import { copyRulesOf } from '../copies/index.ts';
import { readContextOf } from '../core/reading.ts';
import type { Services } from '../core/services.ts';
import type { Evaluation, Evaluator } from '../evaluators/contract.ts';
import {
  evaluate,
  loadEvaluator,
  readTestCase,
  Skip,
  storeEvaluations,
  type Target,
  type TestCase,
} from '../evaluators/index.ts';
import { moveAll, moveTarget, nextInQueue, type Outcome } from './queue.ts';
import { checkReadiness } from './readiness.ts';
import { changeRule, dbOf, isCapped, noteError, type RuleState, ruleById, spentToday } from './rule-state.ts';
import type { TargetRow } from './tables.ts';

const BATCH = 16;
const CAPPED_POLL_MS = 60_000;
const STORE_RETRY_MS = 2000;
const UNREADABLE_RETRY_MS = 30_000;
const MAX_REASON_CHARACTERS = 500;

interface Run {
  services: Services;
  rule: RuleState;
  evaluator: Evaluator;
  signal: AbortSignal;
  /** Redacts and cuts what another server said. */
  tidy(reason: string): string;
}

function batchSize(rule: RuleState, { kind }: Evaluator): number {
  const { usd, dearest } = spentToday(rule);
  if (rule.max_cost_usd_per_day === null || kind !== 'judge' || dearest === 0) return BATCH;
  return dearest === null ? 1 : Math.max(1, Math.min(BATCH, Math.floor((rule.max_cost_usd_per_day - usd) / dearest)));
}

function charge(rule: RuleState, { cost_usd: cost, status }: Evaluation): void {
  const spent = spentToday(rule);
  if (cost !== null) {
    const dearest = cost > 0 || status === 'scored' ? Math.max(spent.dearest ?? 0, cost) : spent.dearest;
    rule.spent = { ...spent, usd: Number((spent.usd + cost).toFixed(12)), dearest };
  } else if (rule.max_cost_usd_per_day !== null) {
    rule.enabled = false;
    noteError(
      rule,
      "paused, because the judge's cost is not known and the cap cannot be kept; give its model a price, or remove the cap",
    );
  }
}

function finish({ services, rule, tidy }: Run, row: TargetRow, outcome: Outcome, paid?: Evaluation): Promise<unknown> {
  const reason = 'reason' in outcome && outcome.reason !== undefined ? tidy(outcome.reason) : undefined;
  return changeRule(services, rule.id, async (now, tx) => {
    await moveTarget(tx, now, row, { ...outcome, reason } as Outcome);
    if (outcome.status === 'failed') noteError(now, reason as string);
    if (outcome.status === 'skipped') now.last_skip = reason as string;
    if (paid) charge(now, paid);
  });
}

function noteWait({ services, rule, tidy }: Run, cause: string): void {
  // The work goes on whether or not this is stored.
  changeRule(services, rule.id, (now) => noteError(now, tidy(`waiting to try again: ${cause}`))).catch(() => {});
}

/** The evaluation may have been paid for, so it waits here for the store. Gives why it was refused for good. */
async function store(run: Run, target: Target, evaluation: Evaluation): Promise<string | undefined> {
  for (;;) {
    try {
      await storeEvaluations(run.services, run.rule.project, [{ target, evaluation }]);
      return undefined;
    } catch (error) {
      if (error instanceof RequestError && error.code === 'bad_request') return error.message;
      noteWait(run, error instanceof RequestError ? error.message : 'the score could not be stored');
      await sleep(STORE_RETRY_MS, null, { signal: run.signal });
    }
  }
}

async function scoreTarget(run: Run, row: TargetRow, target: Target, testCase: TestCase): Promise<void> {
  const { services, rule, evaluator, signal } = run;
  const evaluation = await evaluate(services, evaluator, testCase, {
    project: rule.project,
    signal,
    onWait: (cause) => noteWait(run, cause),
  });
  const refusal = await store(run, target, evaluation);
  const status = refusal || evaluation.status === 'error' ? 'failed' : evaluation.status;
  const reason = status === 'scored' ? undefined : (refusal ?? evaluation.reason);
  await finish(run, row, { status, version: evaluator.version, reason }, evaluation);
}

/** A target that cannot be read must not hold up those behind it. */
async function setAside(run: Run, row: TargetRow, error: unknown): Promise<void> {
  run.signal.throwIfAborted();
  const { version } = run.evaluator;
  const code = error instanceof RequestError ? error.code : undefined;
  if (error instanceof Skip || code === 'not_found' || code === 'query_too_costly') {
    const status = code === 'query_too_costly' ? 'failed' : 'skipped';
    await finish(run, row, { status, version, reason: errorMessage(error) });
    return;
  }
  await finish(run, row, { status: 'queued', inMs: UNREADABLE_RETRY_MS, reason: 'it could not be read' });
  throw error;
}

async function scoreBatch(run: Run, rows: TargetRow[]): Promise<void> {
  const { services, rule, evaluator, signal } = run;
  const call = { project: rule.project, caller: { signal } };
  const checked = await checkReadiness(await readContextOf(call, services), rule, evaluator, rows);
  if (checked.some(({ outcome }) => outcome)) {
    await changeRule(services, rule.id, async (now, tx) => {
      for (const { row, outcome } of checked) if (outcome) await moveTarget(tx, now, row, outcome);
    });
  }
  const failures: unknown[] = [];
  const underWay: Promise<unknown>[] = [];
  // One read at a time leaves ClickHouse to the pipeline. Only the evaluations overlap.
  for (const { row, target } of checked) {
    if (!target || failures.length > 0) continue;
    const reading = readTestCase(call, services, target);
    underWay.push(
      reading
        .then((testCase) => scoreTarget(run, row, target, testCase))
        .catch((error: unknown) => setAside(run, row, error))
        .catch((error: unknown) => failures.push(error)),
    );
    await reading.catch(() => {});
  }
  await Promise.all(underWay);
  if (failures.length > 0) throw failures[0];
}

export async function scoreRule(services: Services, { key, project, signal }: Job): Promise<JobOutcome> {
  const rule = await ruleById(services, key);
  if (!rule?.enabled || rule.counts.queued === 0) return undefined;
  const evaluator = await loadEvaluator(services, project, rule.evaluator);
  if (evaluator.kind === 'judge' && isCapped(rule)) {
    // Live traffic would fall further behind every day. A backfill has an end, so it waits for tomorrow.
    await changeRule(services, key, (now, tx) => isCapped(now) && moveAll(tx, now, 'queued', 'over_cap'));
    return { againInMs: CAPPED_POLL_MS };
  }
  const size = batchSize(rule, evaluator);
  const db = dbOf(services);
  const next = [...(await nextInQueue(db, rule, 'live', size)), ...(await nextInQueue(db, rule, 'backfill', size))];
  const now = Date.now();
  const due = next.filter(({ at }) => at <= now).slice(0, size);
  if (due.length === 0) return next.length > 0 ? { againInMs: Math.min(...next.map(({ at }) => at)) - now } : undefined;
  const { scrub } = await copyRulesOf(services, project);
  const tidy = (reason: string): string => scrub(reason).slice(0, MAX_REASON_CHARACTERS).toWellFormed();
  await scoreBatch({ services, rule, evaluator, signal, tidy }, due);
  return { againInMs: 0 };
}
