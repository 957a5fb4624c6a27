import { RequestError } from '@spanhouse/model';
import type { Database } from '@spanhouse/store';
import { writeAuditEntry } from '../core/audit-log.ts';
import { defineOperation, type Operation } from '../core/operation.ts';
import { createApiKey, type KeyInfo, listApiKeys, revokeApiKey } from './contract.ts';
import { type ApiKey, keyIdOf, listKeys, newKey, revokeKey, storeKey } from './keys.ts';

/** Every process loads every key every few seconds, revoked ones too. */
const MAX_KEYS = 500;

const keysOf = async (db: Database, project: string): Promise<ApiKey[]> =>
  (await listKeys(db)).filter((key) => key.project === project);

const infoOf = ({ id, project, scope, name, createdAt, revokedAt }: ApiKey): KeyInfo => ({
  id,
  project: project ?? '',
  scope,
  name,
  created_at: createdAt,
  revoked_at: revokedAt,
});

const options = { auditsItself: true } as const;

export const keyOperations: Operation[] = [
  defineOperation(listApiKeys, async ({ project }, { db }) => ({ data: (await keysOf(db, project)).map(infoOf) })),

  defineOperation(
    createApiKey,
    async ({ project, caller, body, auditEvent }, { db }) => {
      if (caller.access.scope === null) {
        throw new RequestError('forbidden', 'while auth is off, keys are made only with `spanhouse keys create`');
      }
      if ((await keysOf(db, project)).length >= MAX_KEYS) {
        throw new RequestError(
          'conflict',
          `the project has had ${MAX_KEYS} keys; make more with \`spanhouse keys create\``,
        );
      }
      const key = newKey();
      const id = keyIdOf(key);
      await writeAuditEntry(db, { ...auditEvent('key_create'), detail: `${body.scope} key ${id}` });
      await storeKey(db, key, { project, ...body });
      // Another replica may not have the row yet, so it is not read back.
      return { id, project, ...body, created_at: new Date().toISOString(), revoked_at: null, key };
    },
    options,
  ),

  defineOperation(
    revokeApiKey,
    async ({ project, caller, params, auditEvent }, { db }) => {
      const key = (await keysOf(db, project)).find(({ id }) => id === params.id);
      if (!key) throw new RequestError('not_found', `there is no key ${params.id}`);
      if (caller.access.actor === `key:${key.id}`) {
        throw new RequestError('conflict', 'a key cannot revoke itself; use another admin key');
      }
      if (key.revokedAt) return infoOf(key);
      await writeAuditEntry(db, { ...auditEvent('key_revoke'), detail: `${key.scope} key ${key.id}` });
      await revokeKey(db, key);
      return infoOf({ ...key, revokedAt: new Date().toISOString() });
    },
    options,
  ),
];
