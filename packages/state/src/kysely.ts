import { RequestError } from '@spanhouse/model';
import {
  type CompiledQuery,
  type DatabaseConnection,
  type Driver,
  Kysely,
  PostgresAdapter,
  PostgresIntrospector,
  PostgresQueryCompiler,
  type QueryResult,
  SqliteAdapter,
  SqliteIntrospector,
  SqliteQueryCompiler,
} from 'kysely';
import type { Dialect, Session } from './pool.ts';

/** For text that nobody typed, such as another server's error. JSON text needs none of this: it escapes NUL. */
export const storableText = (text: string): string => text.replaceAll('\0', '\uFFFD');

class Connection implements DatabaseConnection {
  constructor(readonly session: Session) {}

  async executeQuery<R>({ sql, parameters }: CompiledQuery): Promise<QueryResult<R>> {
    // SQLite would cut the text there, and PostgreSQL refuses it.
    if (parameters.some((value) => typeof value === 'string' && value.includes('\0'))) {
      throw new RequestError(
        'bad_request',
        'a name or a label holds the character NUL (U+0000), which cannot be stored',
      );
    }
    const { rows, changed } = await this.session.query(sql, parameters);
    return { rows: rows as R[], numAffectedRows: BigInt(changed) };
  }

  streamQuery(): never {
    throw new Error('read in pages: a stream would hold the one SQLite connection');
  }
}

/** The pool takes turns, with a time limit. Kysely's own lock has none, and stays held when a connection fails. */
class PooledSqliteAdapter extends SqliteAdapter {
  override get supportsMultipleConnections(): boolean {
    return true;
  }
}

const sessionOf = (connection: DatabaseConnection): Session => (connection as Connection).session;

export function createKysely(dialect: Dialect, acquire: () => Promise<Session>): Kysely<unknown> {
  const driver: Driver = {
    init: async () => {},
    acquireConnection: async () => new Connection(await acquire()),
    beginTransaction: (connection) => sessionOf(connection).begin(),
    commitTransaction: async (connection) => void (await sessionOf(connection).query('COMMIT')),
    // A rollback fails when the store has already done it, and its error would hide the one that caused it.
    rollbackTransaction: async (connection) =>
      void (await sessionOf(connection)
        .query('ROLLBACK')
        .catch(() => {})),
    releaseConnection: async (connection) => sessionOf(connection).release(),
    destroy: async () => {},
  };
  const isSqlite = dialect === 'sqlite';
  return new Kysely({
    dialect: {
      createDriver: () => driver,
      createAdapter: () => (isSqlite ? new PooledSqliteAdapter() : new PostgresAdapter()),
      createQueryCompiler: () => (isSqlite ? new SqliteQueryCompiler() : new PostgresQueryCompiler()),
      createIntrospector: (db) => (isSqlite ? new SqliteIntrospector(db) : new PostgresIntrospector(db)),
    },
  });
}
