// Finds a rule's targets by when they arrived, so it needs nothing of the writer and works the same behind Kafka.
//
// Invariants:
// - A trace's `settled_at` moves whenever a span of it arrives. So one that a window ending `quiet_seconds` ago holds
//   has been quiet for that long, and one that grows later shows in a later window.
// - A cursor moves only after its window's targets are queued. A kill repeats the window, and loses none.
// - A row is stamped before it can be read. The sweep reads each window a second time, later, for what was not there yet.
import { NS_PER_SECOND, savedTime } from '@spanhouse/model/api';
import type { Job, JobOutcome } from '@spanhouse/state';
import { inWindow, type Sql, sql, uint32 } from '@spanhouse/store/query';
import { clickHouseNow, readContextOf, readerOf } from '../core/reading.ts';
import type { Services } from '../core/services.ts';
import { loadEvaluator } from '../evaluators/index.ts';
import { TARGET_STATUSES } from './contract.ts';
import { type Matches, matchesOf, sampleOf } from './matching.ts';
import { queueMatches, targetsOf } from './queue.ts';
import { changeRule, dbOf, type RuleState, ruleById } from './rule-state.ts';
import type { TargetRow } from './tables.ts';

const POLL_SECONDS = 5;
const WINDOW_SECONDS = 600;
const SWEEP_LAG_SECONDS = 120;
const SWEEP_EVERY_SECONDS = 30;
/** With this many queued, the search waits for the scoring. Live traffic goes on long after a backfill has stopped. */
const MAX_QUEUED = { live: 100_000, backfill: 10_000 };
const KEEP_TARGETS_MS = 7 * 86_400_000;
const ROWS_PER_DELETE = 5000;
const HOUR_MS = 3_600_000;

const callOf = ({ project, signal }: Job) => ({ project, caller: { signal } });

async function search(services: Services, job: Job, rule: RuleState, bounds: Sql): Promise<Matches> {
  const call = callOf(job);
  const matches = await matchesOf(await readContextOf(call, services), rule, bounds);
  return sampleOf(matches, rule.sample_rate, () => readerOf(call, services));
}

/** Gives whether the cursor is still short of `limit`. */
async function advance(
  services: Services,
  job: Job,
  rule: RuleState,
  cursor: 'scannedTo' | 'sweptTo',
  limit: number,
): Promise<boolean> {
  const from = rule[cursor];
  const to = Math.min(limit, from + WINDOW_SECONDS);
  if (to <= from) return false;
  const found = await search(
    services,
    job,
    rule,
    sql`settled_at >= toDateTime(${uint32(from)}) AND settled_at < toDateTime(${uint32(to)})`,
  );
  for await (const page of found.pages()) await changeRule(services, rule.id, (now, tx) => queueMatches(tx, now, page));
  const sampledOut = cursor === 'scannedTo' ? await found.countSampledOut() : 0;
  await changeRule(services, rule.id, (now) => {
    if (now[cursor] !== from) return;
    now[cursor] = to;
    now.counts.sampled_out += sampledOut;
  });
  return to < limit;
}

/** Deletes old finished targets, or without `before` all. A step at a time, since SQLite has one writer. */
async function forgetTargets(services: Services, id: string, before?: number): Promise<void> {
  const db = dbOf(services);
  const finished = TARGET_STATUSES.filter((status) => status !== 'queued');
  const keys = targetsOf(db, { id })
    .select('key')
    .$if(before !== undefined, (query) =>
      query
        .where('status', 'in', finished)
        .where('is_backfill', '=', 0)
        .where('at', '<', before as number),
    )
    .limit(ROWS_PER_DELETE);
  const step = db.deleteFrom('rule_targets').where('rule_id', '=', id).where('key', 'in', keys);
  while ((await step.executeTakeFirstOrThrow()).numDeletedRows >= ROWS_PER_DELETE);
}

export async function scanRule(services: Services, job: Job): Promise<JobOutcome> {
  const rule = await ruleById(services, job.key);
  if (!rule) await forgetTargets(services, job.key);
  if (!rule?.enabled) return undefined;
  const later = { againInMs: Math.min(rule.quiet_seconds, POLL_SECONDS) * 1000 };
  if (rule.counts.queued >= MAX_QUEUED.live) return later;
  const quietAt = Math.floor((await clickHouseNow(readerOf(callOf(job), services))) / 1000) - rule.quiet_seconds;
  let isBehind = await advance(services, job, rule, 'scannedTo', quietAt);
  const sweepTo = rule.scannedTo - SWEEP_LAG_SECONDS;
  if (sweepTo - rule.sweptTo >= SWEEP_EVERY_SECONDS) {
    isBehind = (await advance(services, job, rule, 'sweptTo', sweepTo)) || isBehind;
    await forgetTargets(services, rule.id, Date.now() - KEEP_TARGETS_MS);
  }
  return isBehind ? { againInMs: 0 } : later;
}

const nanosOf = (ms: number): bigint => (BigInt(ms) * NS_PER_SECOND) / 1000n;

/** Searches one hour of stored traces in a run. */
export async function backfillRule(services: Services, job: Job): Promise<JobOutcome> {
  const rule = await ruleById(services, job.key);
  const backfill = rule?.backfill;
  if (!rule?.enabled || backfill?.status !== 'searching') return undefined;
  if (rule.counts.queued >= MAX_QUEUED.backfill) return { againInMs: POLL_SECONDS * 1000 };
  const { version } = await loadEvaluator(services, rule.project, rule.evaluator);
  const startedAt = Date.parse(backfill.started_at);
  const isStale = (known: TargetRow): boolean =>
    known.status === 'scored' ? known.version !== version : known.at < startedAt;
  /** A backfill may be cancelled, and another started, at any point. */
  const change = (
    work: (own: NonNullable<RuleState['backfill']>, ...rest: Parameters<Parameters<typeof changeRule>[2]>) => unknown,
  ) =>
    changeRule(services, rule.id, (now, tx) => {
      const own = now.backfill;
      const isSame =
        own?.status === 'searching' &&
        own.started_at === backfill.started_at &&
        own.searched_until === backfill.searched_until;
      return isSame && work(own, now, tx);
    });

  const [from, until] = [Date.parse(backfill.searched_until), Date.parse(backfill.until)];
  const hour = await readerOf(callOf(job), services).outermostBucket(
    'traces',
    { since: nanosOf(from), until: nanosOf(until) },
    'asc',
  );
  const to = hour === undefined ? until : Math.min(until, hour * 1000 + HOUR_MS);
  const found = await search(services, job, rule, inWindow({ since: nanosOf(from), until: nanosOf(to) }));
  for await (const page of found.pages()) {
    await change(async (own, now, tx) => {
      own.queued += await queueMatches(tx, now, page, isStale);
    });
  }
  const sampledOut = await found.countSampledOut();
  await change((own) => {
    own.searched_until = savedTime(to);
    own.sampled_out += sampledOut;
    if (to >= until) own.status = 'scoring';
  });
  return { againInMs: 0 };
}
