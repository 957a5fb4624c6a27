// Jobs are rows with a lease.
//
// Invariants:
// - There is one row for a kind, project and key, so asking twice never runs a job twice at once.
// - A leased job's `due_at` is the end of its lease. If its worker dies it simply comes due again.
// - Only the holder of the lease can finish a job. A job may still run twice, so handlers record results by key.
import { randomUUID } from 'node:crypto';
import type { Json } from '@spanhouse/model';
import { type Kysely, sql } from 'kysely';
import type { State } from '../state.ts';
import { type JobRow, own, type StateTables } from '../tables.ts';

export interface JobId {
  kind: string;
  project: string;
  key: string;
}

export type LeasedJob = JobRow & { lease: string };

export const LEASE_MS = 20_000;
const IDENTITY = ['kind', 'project', 'key'] as const;

/**
 * Call it in the transaction that makes the work necessary. A job that is waiting is brought forward, and one that
 * is running runs once more afterwards.
 */
export async function enqueue<T>(db: Kysely<T>, job: JobId & { payload?: Json; inMs?: number }): Promise<void> {
  const { kind, project, key } = job;
  const payload = JSON.stringify(job.payload ?? null);
  const due = Date.now() + (job.inMs ?? 0);
  await own(db)
    .insertInto('jobs')
    .values({ kind, project, key, payload, due_at: due, lease: null, rerun_at: null, attempts: 0, last_error: null })
    .onConflict((row) =>
      row.columns(IDENTITY).doUpdateSet({
        payload,
        due_at: sql`CASE WHEN jobs.lease IS NULL AND excluded.due_at < jobs.due_at THEN excluded.due_at ELSE jobs.due_at END`,
        rerun_at: sql`CASE WHEN jobs.lease IS NULL OR jobs.rerun_at < excluded.due_at THEN jobs.rerun_at ELSE excluded.due_at END`,
      }),
    )
    .execute();
}

/** A run under way is aborted at its worker's next heartbeat. */
export async function cancelJob<T>(db: Kysely<T>, { kind, project, key }: JobId): Promise<void> {
  await own(db)
    .deleteFrom('jobs')
    .where((eb) => eb.and({ kind, project, key }))
    .execute();
}

export type JobStatus = Pick<JobRow, 'due_at' | 'attempts' | 'last_error'> & { is_running: boolean };

export async function jobStatus<T>(db: Kysely<T>, { kind, project, key }: JobId): Promise<JobStatus | undefined> {
  const row = await own(db)
    .selectFrom('jobs')
    .select(['due_at', 'attempts', 'last_error', 'lease'])
    .where((eb) => eb.and({ kind, project, key }))
    .executeTakeFirst();
  if (!row) return undefined;
  const { lease, ...status } = row;
  return { ...status, is_running: lease !== null && row.due_at > Date.now() };
}

export interface DueJobs {
  kind: string;
  project: string;
  /** When the one that has waited longest came due. */
  since: number;
}

/** Those that have waited longest come first. */
export function dueJobs(state: State): Promise<DueJobs[]> {
  return state
    .db<StateTables>()
    .selectFrom('jobs')
    .select((eb) => ['kind', 'project', eb.fn.min('due_at').as('since')])
    .where('due_at', '<=', Date.now())
    .groupBy(['kind', 'project'])
    .orderBy('since')
    .execute();
}

export async function leaseJob(state: State, kind: string, project: string): Promise<LeasedJob | undefined> {
  const db = state.db<StateTables>();
  const now = Date.now();
  const oldest = db
    .selectFrom('jobs')
    .select('key')
    .where((eb) => eb.and({ kind, project }))
    .where('due_at', '<=', now)
    .orderBy('due_at')
    .limit(1)
    .$if(state.dialect === 'postgres', (query) => query.forUpdate().skipLocked());
  const row = await db
    .updateTable('jobs')
    .set({ lease: randomUUID(), due_at: now + LEASE_MS, rerun_at: null })
    .where((eb) => eb.and({ kind, project }))
    .where('key', '=', oldest)
    .returningAll()
    .executeTakeFirst();
  return row as LeasedJob | undefined;
}

/** Returns the leases that are still held. */
export async function renewLeases(state: State, leases: string[]): Promise<Set<string | null>> {
  const rows = await state
    .db<StateTables>()
    .updateTable('jobs')
    .set({ due_at: Date.now() + LEASE_MS })
    .where('lease', 'in', leases)
    .returning('lease')
    .execute();
  return new Set(rows.map((row) => row.lease));
}

/** Deletes the job, or with `next` leaves it for later. Does nothing if the lease was lost. */
export async function finishJob(
  state: State,
  { kind, project, key, lease }: LeasedJob,
  next?: Pick<JobRow, 'due_at' | 'attempts' | 'last_error'>,
): Promise<void> {
  const db = state.db<StateTables>();
  const held = { kind, project, key, lease };
  if (!next) {
    const { numDeletedRows } = await db
      .deleteFrom('jobs')
      .where((eb) => eb.and(held))
      .where('rerun_at', 'is', null)
      .executeTakeFirstOrThrow();
    if (numDeletedRows > 0n) return;
  }
  const {
    due_at: due,
    attempts,
    last_error,
  } = next ?? { due_at: Number.MAX_SAFE_INTEGER, attempts: 0, last_error: null };
  await db
    .updateTable('jobs')
    .set({
      due_at: sql`CASE WHEN rerun_at < ${due} THEN rerun_at ELSE ${due} END`,
      lease: null,
      rerun_at: null,
      attempts,
      last_error,
    })
    .where((eb) => eb.and(held))
    .execute();
}
