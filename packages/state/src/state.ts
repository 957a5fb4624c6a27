import { EventEmitter } from 'node:events';
import type { Kysely, Transaction } from 'kysely';
import { createKysely } from './kysely.ts';
import { type Migrations, migrate } from './migrator.ts';
import { type Dialect, type Pool, type Session, StateUnavailable } from './pool.ts';
import { STATE_MIGRATIONS } from './tables.ts';

/**
 * The second store. It connects and migrates on first use, and again after that has failed, so no start waits for it
 * and no outage stops a process. While it is down every query fails with `StateUnavailable`.
 */
export class State {
  readonly dialect: Dialect;
  /** `commit` lets this process act on its own writes at once. Other processes poll. */
  readonly events = new EventEmitter<{ commit: [] }>();
  private readonly kysely: Kysely<unknown>;
  private migrated: Promise<void> | undefined;

  constructor(
    private readonly pool: Pool,
    private readonly migrations: readonly Migrations[],
  ) {
    this.dialect = pool.dialect;
    this.kysely = createKysely(pool.dialect, () => this.acquire());
  }

  db<Tables>(): Kysely<Tables> {
    return this.kysely as Kysely<Tables>;
  }

  /**
   * Use only `tx` inside, and wait for nothing else: SQLite has one connection. PostgreSQL runs transactions side by
   * side, so one that reads and then writes starts with `lock` or with an update of the row that it is about.
   */
  async transaction<Tables, T>(work: (tx: Transaction<Tables>) => Promise<T>): Promise<T> {
    const result = await this.db<Tables>().transaction().execute(work);
    this.events.emit('commit');
    return result;
  }

  /** Resolves once the tables are there. */
  ready(): Promise<void> {
    this.migrated ??= migrate(this.pool, [STATE_MIGRATIONS, ...this.migrations]).catch((error: unknown) => {
      this.migrated = undefined;
      throw error instanceof StateUnavailable ? error : new StateUnavailable(this.pool.name, error);
    });
    return this.migrated;
  }

  async ping(): Promise<void> {
    const session = await this.acquire();
    await session.query('SELECT 1', []).finally(() => session.release());
  }

  /** SQLite's log keeps the pages of deleted rows until it is emptied. PostgreSQL leaves that to autovacuum. */
  async purgeDeleted(): Promise<void> {
    if (this.dialect !== 'sqlite') return;
    const session = await this.acquire();
    await session.query('PRAGMA wal_checkpoint(TRUNCATE)').finally(() => session.release());
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  private async acquire(): Promise<Session> {
    await this.ready();
    return this.pool.acquire();
  }
}
