import { hostname, userInfo } from 'node:os';
import { type AuditEvent, pseudonym, writeAuditEntry } from '@spanhouse/features/core';
import { formatIsoTime } from '@spanhouse/model/api';
import type { Database, Selection } from '@spanhouse/store';

/** A container's user may have a number and no name. */
function userName(): string {
  try {
    return userInfo().username;
  } catch {
    return String(process.getuid?.());
  }
}

/** Records what a command is about to do. `project` is empty when it concerns all of them. */
export const auditCommand = (db: Database, event: Omit<AuditEvent, 'actor' | 'address'>): Promise<void> =>
  writeAuditEntry(db, { ...event, actor: `cli:${userName()}`, address: hostname() });

/** The audit log outlives an erasure, so it must not name a person. */
export function describeSelection({ since, until, filters }: Selection): object {
  const hidden = { session_id: filters.session_id?.map(pseudonym), user_id: filters.user_id?.map(pseudonym) };
  return { since: formatIsoTime(since), until: formatIsoTime(until), ...filters, ...hidden };
}
