import { closeSync, openSync } from 'node:fs';
import { DatabaseSync, type SQLInputValue, type StatementSync } from 'node:sqlite';
import { LRUCache } from 'lru-cache';
import type { Rows } from '../pool.ts';

/** How long to wait for a lock that another process holds, such as a backup. */
const BUSY_TIMEOUT_MS = 5000;
const MAX_STATEMENTS = 500;

/** Node binds every number as a float. */
const bindable = (value: unknown): SQLInputValue =>
  Number.isSafeInteger(value) ? BigInt(value as number) : ((value ?? null) as SQLInputValue);

/** A SQLite file. Its calls block, so a server makes them in a thread. */
export class SqliteFile {
  private readonly database: DatabaseSync;
  private readonly statements = new LRUCache<string, StatementSync>({ max: MAX_STATEMENTS });

  constructor(path: string) {
    // Made here so that only its owner can read it. SQLite gives its log the same mode.
    closeSync(openSync(path, 'a', 0o600));
    this.database = new DatabaseSync(path, { timeout: BUSY_TIMEOUT_MS });
    try {
      // FULL syncs the log at every commit. `secure_delete` overwrites what is erased.
      this.database.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA secure_delete = ON');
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
    this.statements.set(sql, statement);
    const values = parameters.map(bindable);
    if (statement.columns().length === 0) return { rows: [], changed: Number(statement.run(...values).changes) };
    // Node's rows have no prototype.
    const rows = statement.all(...values).map((row) => ({ ...row }));
    return { rows, changed: rows.length };
  }

  close(): void {
    // Leaves one file that holds everything, which is what a person copies.
    this.database.exec('PRAGMA wal_checkpoint(TRUNCATE)');
    this.database.close();
  }
}
