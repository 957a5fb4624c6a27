import { SetupError } from '@spanhouse/model';
import { type Dialect, inTransaction, type Pool, type Session } from './pool.ts';

/**
 * The tables of one feature. Each step is DDL that both stores accept, and a released step is never edited.
 *
 * Types: `text` (also for JSON, which `jsonb` would reorder), `bigint` (also for times in milliseconds and for 0 or 1)
 * and `double precision`. A step inserts no rows: a migrated store must be empty for a copy into it.
 */
export interface Migrations {
  name: string;
  steps: readonly string[];
}

/** Any number will do, as long as every process uses the same. */
const MIGRATION_LOCK = 0x5370_616e;

/** PostgreSQL would sort text by the server's locale. SQLite sorts by bytes, and cursors rely on that. */
const ddlFor = (dialect: Dialect, ddl: string): string =>
  dialect === 'postgres' ? ddl.replace(/\btext\b/g, 'text COLLATE "C"') : ddl;

export async function applyMigrations(session: Session, dialect: Dialect, all: readonly Migrations[]): Promise<void> {
  if (dialect === 'postgres') await session.query(`SELECT pg_advisory_xact_lock(${MIGRATION_LOCK})`);
  await session.query('CREATE TABLE IF NOT EXISTS state_migrations (name text PRIMARY KEY, version bigint NOT NULL)');
  const { rows } = await session.query('SELECT name, version FROM state_migrations', []);
  const applied = new Map((rows as { name: string; version: number }[]).map(({ name, version }) => [name, version]));
  for (const [name, version] of applied) {
    if (version <= (all.find((known) => known.name === name)?.steps.length ?? 0)) continue;
    throw new SetupError(`a newer release has changed its tables (${name}, version ${version}); upgrade this process`);
  }
  const [first, second] = dialect === 'postgres' ? ['$1', '$2'] : ['?', '?'];
  for (const { name, steps } of all) {
    const missing = steps.slice(applied.get(name) ?? 0);
    if (missing.length === 0) continue;
    for (const step of missing) await session.query(ddlFor(dialect, step));
    await session.query(
      `INSERT INTO state_migrations VALUES (${first}, ${second}) ON CONFLICT (name) DO UPDATE SET version = excluded.version`,
      [name, steps.length],
    );
  }
}

/** All or nothing, and safe for processes that start together. */
export const migrate = (pool: Pool, all: readonly Migrations[]): Promise<void> =>
  inTransaction(pool, (session) => applyMigrations(session, pool.dialect, all));
