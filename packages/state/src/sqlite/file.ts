import { closeSync, openSync } from 'node:fs';
import Database from 'libsql';
import { LRUCache } from 'lru-cache';
import type { Rows } from '../pool.ts';

/** How long to wait for a lock that another process holds, such as a backup. */
const BUSY_TIMEOUT_MS = 5000;
const MAX_STATEMENTS = 500;

/** libsql binds every number as a float, and no boolean at all. */
function bindable(value: unknown): unknown {
  if (typeof value === 'boolean') return BigInt(value);
  return Number.isSafeInteger(value) ? BigInt(value as number) : value;
}

/** A SQLite file. Its calls block, so a server makes them in a thread. */
export class SqliteFile {
  private readonly database: Database.Database;
  private readonly statements = new LRUCache<string, Database.Statement>({ max: MAX_STATEMENTS });

  constructor(path: string) {
    // Made here so that only its owner can read it. SQLite gives its log the same mode.
    closeSync(openSync(path, 'a', 0o600));
    this.database = new Database(path);
    try {
      // FULL syncs the log at every commit. `secure_delete` overwrites what is erased.
      this.database.exec(`PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS}; PRAGMA journal_mode = WAL;
        PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON; PRAGMA secure_delete = ON`);
    } catch (error) {
      this.database.close();
      throw error;
    }
  }

  query(sql: string, parameters?: readonly unknown[]): Rows {
    if (!parameters) {
      this.database.exec(sql);
      return { rows: [], changed: 0 };
    }
    const statement = this.statements.get(sql) ?? this.database.prepare(sql);
    // A statement that has failed keeps its old parameters, so it is only kept after it has worked.
    this.statements.delete(sql);
    const values = parameters.map(bindable);
    const rows = statement.reader ? statement.all(values) : undefined;
    const changed = rows ? rows.length : statement.run(values).changes;
    this.statements.set(sql, statement);
    return { rows: rows ?? [], changed };
  }

  close(): void {
    // Leaves one file that holds everything, which is what a person copies.
    this.database.exec('PRAGMA wal_checkpoint(TRUNCATE)');
    this.database.close();
  }
}
