// A target has one row for a rule, so finding it again changes nothing. Each function here runs inside `changeRule`.
import { storableText } from '@spanhouse/state';
import type { TargetStatus } from './contract.ts';
import type { Match } from './matching.ts';
import { type RuleState, wake } from './rule-state.ts';
import type { Db, TargetRow } from './tables.ts';

export const targetsOf = (db: Db, { id }: Pick<RuleState, 'id'>) =>
  db.selectFrom('rule_targets').where('rule_id', '=', id);
const updateOf = (tx: Db, { id }: RuleState) => tx.updateTable('rule_targets').where('rule_id', '=', id);

/** Gives how many it queued. A backfill also takes known targets again, those that `isStale` holds for. */
export async function queueMatches(
  tx: Db,
  rule: RuleState,
  matches: readonly Match[],
  isStale?: (known: TargetRow) => boolean,
): Promise<number> {
  const keys = matches.map(({ key }) => key);
  const known = await targetsOf(tx, rule).selectAll().where('key', 'in', keys).execute();
  const knownKeys = new Set(known.map(({ key }) => key));
  const queued = {
    status: 'queued',
    is_backfill: isStale ? 1 : 0,
    at: Date.now(),
    version: null,
    reason: null,
  } as const;
  const fresh = matches.filter(({ key }) => !knownKeys.has(key));
  const stale = known.filter((row) => row.status !== 'queued' && isStale?.(row));
  // More of it has arrived, which may be what it waits for.
  const waiting = known.filter((row) => row.status === 'queued' && row.at > queued.at);
  const among = (rows: TargetRow[]) =>
    updateOf(tx, rule).where(
      'key',
      'in',
      rows.map(({ key }) => key),
    );
  if (fresh.length > 0)
    await tx
      .insertInto('rule_targets')
      .values(fresh.map((match) => ({ rule_id: rule.id, ...match, ...queued })))
      .execute();
  if (stale.length > 0) await among(stale).set(queued).execute();
  if (waiting.length > 0) await among(waiting).set({ at: queued.at }).execute();
  for (const { status } of stale) rule.counts[status]--;
  rule.counts.queued += fresh.length + stale.length;
  if (fresh.length + stale.length + waiting.length > 0) await wake(tx, rule, 'score');
  return fresh.length + stale.length;
}

/** What becomes of a queued target. */
export type Outcome =
  | { status: 'dropped' }
  | { status: 'queued'; inMs: number; reason: string }
  | { status: 'scored' | 'skipped' | 'failed'; version: number; reason?: string };

/** Does nothing to a target that has left the queue meanwhile. */
export async function moveTarget(tx: Db, rule: RuleState, { key, at }: TargetRow, outcome: Outcome): Promise<void> {
  const isQueued = { rule_id: rule.id, key, status: 'queued' } as const;
  if (outcome.status === 'dropped') {
    const { numDeletedRows } = await tx
      .deleteFrom('rule_targets')
      .where((eb) => eb.and(isQueued))
      .executeTakeFirstOrThrow();
    rule.counts.queued -= Number(numDeletedRows);
    return;
  }
  const { status } = outcome;
  const reason = outcome.reason === undefined ? null : storableText(outcome.reason);
  const update = tx.updateTable('rule_targets').where((eb) => eb.and(isQueued));
  const { numUpdatedRows } = await (status === 'queued'
    ? update.where('at', '=', at).set({ at: Date.now() + outcome.inMs, reason })
    : update.set({ status, is_backfill: 0, at: Date.now(), version: outcome.version, reason })
  ).executeTakeFirstOrThrow();
  rule.counts.queued -= Number(numUpdatedRows);
  rule.counts[status] += Number(numUpdatedRows);
}

/** Moves every live target that is due from one status to another. */
export async function moveAll(tx: Db, rule: RuleState, from: TargetStatus, to: TargetStatus): Promise<void> {
  const { numUpdatedRows } = await updateOf(tx, rule)
    .where((eb) => eb.and({ status: from, is_backfill: 0 }))
    .$if(from === 'queued', (query) => query.where('at', '<=', Date.now()))
    .set({ status: to, at: Date.now(), reason: null })
    .executeTakeFirstOrThrow();
  rule.counts[from] -= Number(numUpdatedRows);
  rule.counts[to] += Number(numUpdatedRows);
}

export async function dropBackfilled(tx: Db, rule: RuleState): Promise<void> {
  const { numDeletedRows } = await tx
    .deleteFrom('rule_targets')
    .where((eb) => eb.and({ rule_id: rule.id, status: 'queued', is_backfill: 1 }))
    .executeTakeFirstOrThrow();
  rule.counts.queued -= Number(numDeletedRows);
}

/** The head of one of the two queues, whether or not it is due. */
export const nextInQueue = (db: Db, rule: RuleState, queue: 'live' | 'backfill', limit: number): Promise<TargetRow[]> =>
  targetsOf(db, rule)
    .selectAll()
    .where((eb) => eb.and({ status: 'queued', is_backfill: Number(queue === 'backfill') }))
    .orderBy('at')
    .limit(limit)
    .execute();
