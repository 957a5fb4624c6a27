import { createHash, randomBytes } from 'node:crypto';
import type { Scope } from '@spanhouse/model';
import type { Database } from '@spanhouse/store';

export interface ApiKey {
  hash: string;
  /** The start of the hash. It names the key in lists and in the audit log. */
  id: string;
  /** Null for an operator. */
  project: string | null;
  scope: Scope;
  name: string;
  createdAt: string;
  revokedAt: string | null;
}

const ID_LENGTH = 12;
const TABLE = 'spanhouse_admin.api_keys';

/** A key is 192 random bits, which a slow hash would make no harder to guess. */
export const hashKey = (key: string): string => createHash('sha256').update(key).digest('hex');

export const keyIdOf = (key: string): string => hashKey(key).slice(0, ID_LENGTH);

/** The prefix lets redaction and secret scanners recognise it. */
export const newKey = (): string => `shk_${randomBytes(24).toString('hex')}`;

export async function storeKey(
  db: Database,
  key: string,
  grant: Pick<ApiKey, 'project' | 'scope' | 'name'>,
): Promise<void> {
  await db.command(
    `INSERT INTO ${TABLE} (hash, project, scope, name, created_at)
     SELECT {hash:String}, {project:Nullable(String)}, {scope:String}, {name:String}, now()`,
    { ...grant, hash: hashKey(key) },
  );
}

export async function revokeKey(db: Database, { hash }: ApiKey): Promise<void> {
  await db.command(
    `INSERT INTO ${TABLE} (hash, project, scope, name, created_at, revoked_at)
     SELECT hash, project, scope, name, created_at, now() FROM ${TABLE} WHERE hash = {hash:String} LIMIT 1`,
    { hash },
  );
}

/** Revoked keys too, the oldest first. */
export function listKeys(db: Database, signal?: AbortSignal): Promise<ApiKey[]> {
  return db.rows<ApiKey>(
    `SELECT hash, substring(hash, 1, ${ID_LENGTH}) AS id, project, scope, name, created_at AS createdAt,
       if(revoked_at = 0, NULL, revoked_at) AS revokedAt
     FROM ${TABLE} FINAL ORDER BY created_at, hash`,
    {},
    { signal },
  );
}
