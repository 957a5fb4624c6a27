import { createHash, randomUUID } from 'node:crypto';
import { type Logger, RequestError, type Task } from '@spanhouse/model';
import type { Database } from '@spanhouse/store';
import { describeError } from '@spanhouse/store';
import type { AuditEntry } from '../access/contract.ts';

/** Who did what. The log adds when. */
export type AuditEvent = Omit<AuditEntry, 'time' | 'entry_id'>;

const TABLE = 'spanhouse_admin.audit_log';
const BATCH_MS = 1000;
const TIMEOUT_MS = 10_000;
const MAX_WAITING = 10_000;

/** Stands for a user's or a session's id, so that the log does not keep what an erasure removes. */
export const pseudonym = (id: string): string => `sha256:${createHash('sha256').update(id).digest('hex').slice(0, 16)}`;

let sequence = 0;

/** Ids sort in the order of a process's entries within one millisecond. */
const stamp = (event: AuditEvent): AuditEntry => ({
  ...event,
  detail: event.detail.toWellFormed(),
  time: new Date().toISOString(),
  entry_id: `${(sequence++).toString(16).padStart(8, '0')}${randomUUID().slice(-12)}`,
});

const insertEntries = (db: Database, entries: AuditEntry[]): Promise<void> =>
  db.insertObjects(TABLE, entries, AbortSignal.timeout(TIMEOUT_MS));

/** Resolves once the entry is on disk. Call it before the deed, so that none goes unrecorded. */
export const writeAuditEntry = (db: Database, event: AuditEvent): Promise<void> => insertEntries(db, [stamp(event)]);

export interface AuditQuery {
  /** Undefined for every project. */
  project: string | undefined;
  since?: bigint;
  until?: bigint;
  action?: string;
  limit: number;
  /** The time and id of the entry to go on after. */
  after?: [time: string, entryId: string];
}

/** The newest first. */
export function readAuditLog(
  db: Database,
  { project, since, until, action, limit, after }: AuditQuery,
): Promise<AuditEntry[]> {
  const conditions = [
    project !== undefined && 'project = {project:String}',
    since !== undefined && 'time >= fromUnixTimestamp64Nano({since:Int64})',
    until !== undefined && 'time < fromUnixTimestamp64Nano({until:Int64})',
    action !== undefined && 'action = {action:String}',
    after && '(time, entry_id) < (parseDateTime64BestEffort({time:String}), {entryId:String})',
  ].filter(Boolean);
  return db.rows<AuditEntry>(
    `SELECT time, entry_id, project, actor, address, action, detail FROM ${TABLE} FINAL
     WHERE ${conditions.join(' AND ') || 1} ORDER BY time DESC, entry_id DESC LIMIT {limit:UInt32}`,
    {
      project,
      since: since?.toString(),
      until: until?.toString(),
      action,
      limit,
      time: after?.[0],
      entryId: after?.[1],
    },
  );
}

/** Writes entries in batches, so that a read does not wait for a synced insert. */
export class AuditLog {
  private waiting: AuditEntry[] = [];
  private flushes: Promise<void> = Promise.resolve();

  constructor(
    private readonly db: Database,
    private readonly logger: Logger,
  ) {}

  readonly task: Task = { name: 'write_audit_log', intervalMs: BATCH_MS, run: () => this.flush() };

  /** Throws when too many entries are unwritten: what cannot be recorded is not done. */
  record(event: AuditEvent): void {
    if (this.waiting.length >= MAX_WAITING) {
      throw new RequestError('unavailable', 'the audit log cannot be written; try again');
    }
    this.waiting.push(stamp(event));
  }

  /** It never rejects. Entries that could not be written are tried again. */
  flush(): Promise<void> {
    this.flushes = this.flushes.then(async () => {
      const batch = this.waiting.slice();
      if (batch.length === 0) return;
      try {
        await insertEntries(this.db, batch);
        this.waiting = this.waiting.slice(batch.length);
      } catch (error) {
        this.logger.warn({ cause: describeError(error), entries: batch.length }, 'could not write the audit log');
      }
    });
    return this.flushes;
  }

  /** What ClickHouse will not take goes to the process's log, without the text of queries. */
  async close(): Promise<void> {
    await this.flush();
    for (const entry of this.waiting.splice(0)) {
      const audit = entry.action === 'sql' ? { ...entry, detail: pseudonym(entry.detail) } : entry;
      this.logger.error({ audit }, 'an audit entry was not stored');
    }
  }
}
