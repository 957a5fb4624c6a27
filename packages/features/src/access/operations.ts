import { RequestError } from '@spanhouse/model';
import { readAuditLog } from '../core/audit-log.ts';
import { defineOperation, type Operation } from '../core/operation.ts';
import { getMe, getSettings, listAudit } from './contract.ts';
import { keyOperations } from './key-operations.ts';

export const operations: Operation[] = [
  defineOperation(getMe, async ({ project, caller }) => {
    const { scope } = caller.access;
    return {
      auth: scope === null ? ('off' as const) : ('on' as const),
      project: project || null,
      scope,
    };
  }),

  ...keyOperations,

  defineOperation(getSettings, async ({ project }, { policies }) => {
    const { retentionDays, storeContent, sampleRate, redaction } = await policies.of(project);
    const { spansPerSecond = null, bytesPerSecond = null } = policies.rateLimitOf(project) ?? {};
    return {
      project,
      retention_days: retentionDays,
      store_content: storeContent,
      sample_rate: sampleRate,
      rate_limit: { spans_per_second: spansPerSecond, bytes_per_second: bytesPerSecond },
      redaction: {
        credentials: redaction.credentials,
        presets: [...redaction.presets],
        patterns: redaction.patterns.map(({ name }) => name),
        drop_keys: [...redaction.dropKeys],
      },
    };
  }),

  defineOperation(listAudit, async ({ project, caller, query: { cursor, limit, ...filters } }, { db, audit }) => {
    const { scope } = caller.access;
    if (scope !== null && scope !== 'admin' && scope !== 'operator') {
      throw new RequestError('forbidden', 'the audit log needs a key with the admin or the operator scope');
    }
    await audit.flush();
    const entries = await readAuditLog(db, {
      ...filters,
      project: scope === 'admin' ? project : undefined,
      after: cursor?.split('_') as [string, string] | undefined,
      limit: limit + 1,
    });
    const data = entries.slice(0, limit);
    const last = entries.length > limit ? data.at(-1) : undefined;
    return { data, next_cursor: last ? `${last.time}_${last.entry_id}` : null };
  }),
];
