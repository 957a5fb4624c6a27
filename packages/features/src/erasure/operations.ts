import { errorMessage } from '@spanhouse/model';
import { eraseSubject, eraseTrace } from '@spanhouse/store';
import { eraseCopiesLater } from '../copies/index.ts';
import { writeAuditEntry } from '../core/audit-log.ts';
import { type Call, defineOperation, type Operation } from '../core/operation.ts';
import type { Services } from '../core/services.ts';
import { deleteSession, deleteTrace, deleteUser } from './contract.ts';

async function erase(
  { project, auditEvent }: Pick<Call, 'project' | 'auditEvent'>,
  { db, topology, state, logger }: Services,
  kind: 'trace' | 'session' | 'user',
  id: string,
): Promise<{ erased_traces: number }> {
  await writeAuditEntry(db, auditEvent('erase'));
  const count = await (kind === 'trace'
    ? eraseTrace(db, topology, project, id)
    : eraseSubject(db, topology, project, kind, id));
  await state
    ?.transaction((tx) => eraseCopiesLater(tx, project))
    .catch((error: unknown) =>
      logger.warn({ project, cause: errorMessage(error) }, 'copies of erased traces wait for the next sweep'),
    );
  return { erased_traces: count };
}

const options = { auditsItself: true } as const;

export const operations: Operation[] = [
  defineOperation(deleteTrace, (call, services) => erase(call, services, 'trace', call.params.trace_id), options),
  defineOperation(deleteSession, (call, services) => erase(call, services, 'session', call.params.session_id), options),
  defineOperation(deleteUser, (call, services) => erase(call, services, 'user', call.params.user_id), options),
];
