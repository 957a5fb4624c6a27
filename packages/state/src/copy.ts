import { SetupError } from '@spanhouse/model';
import { applyMigrations, type Migrations, migrate } from './migrator.ts';
import { inTransaction, type Pool, type Session } from './pool.ts';
import { STATE_MIGRATIONS } from './tables.ts';

/** A row can hold a megabyte, so this also bounds memory. */
const ROWS_PER_INSERT = 200;
/** Each store keeps its own. */
const NOT_COPIED = ['state_migrations', 'workers'];

type Row = Record<string, unknown>;

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

async function copyTable(from: Session, to: Session, table: string): Promise<number> {
  const select = `SELECT rowid AS _position, * FROM ${quoted(table)} WHERE rowid > ? ORDER BY rowid LIMIT ?`;
  for (let copied = 0, after: unknown = 0; ;) {
    const rows = (await from.query(select, [after, ROWS_PER_INSERT])).rows as Row[];
    if (!rows[0]) return copied;
    const columns = Object.keys(rows[0]).filter((name) => name !== '_position');
    const tuples = rows.map((_, row) => `(${columns.map((_, at) => `$${row * columns.length + at + 1}`).join()})`);
    await to.query(
      `INSERT INTO ${quoted(table)} (${columns.map(quoted).join()}) VALUES ${tuples.join()}`,
      rows.flatMap((row) => columns.map((name) => row[name])),
    );
    copied += rows.length;
    after = rows.at(-1)?._position;
  }
}

/** Copies everything or nothing, into a PostgreSQL database that holds nothing yet. Returns the rows of each table. */
export async function copyState(
  sqlite: Pool,
  postgres: Pool,
  migrations: readonly Migrations[],
): Promise<Map<string, number>> {
  const all = [STATE_MIGRATIONS, ...migrations];
  await migrate(sqlite, all);
  return inTransaction(sqlite, (from) =>
    inTransaction(postgres, async (to) => {
      await applyMigrations(to, 'postgres', all);
      // In the order they were made, so a table comes after those it refers to.
      const { rows } = await from.query(`SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY rowid`, []);
      const tables = (rows as { name: string }[])
        .map(({ name }) => name)
        .filter((name) => !NOT_COPIED.includes(name) && !name.startsWith('sqlite_'));
      await to.query(`LOCK TABLE ${tables.map(quoted).join()} IN EXCLUSIVE MODE`);
      for (const table of tables) {
        if ((await to.query(`SELECT 1 FROM ${quoted(table)} LIMIT 1`, [])).rows.length === 0) continue;
        throw new SetupError(`PostgreSQL already holds rows in "${table}". Copy into an empty database.`);
      }
      const counts = new Map<string, number>();
      for (const table of tables) counts.set(table, await copyTable(from, to, table));
      return counts;
    }),
  );
}
