import type pg from 'pg';
import { type Pool, type Rows, type Session, StateUnavailable } from './pool.ts';

const MAX_CONNECTIONS = 10;
const CONNECT_TIMEOUT_MS = 5000;
const QUERY_TIMEOUT_MS = 30_000;
/** A process that froze inside a transaction must not keep its locks. `LOCAL` also works through PgBouncer. */
const BEGIN = `BEGIN; SET LOCAL idle_in_transaction_session_timeout = ${QUERY_TIMEOUT_MS}`;
/**
 * The SQLSTATEs that are no fault of the statement: connection, login, missing database, read-only standby, deadlock,
 * missing rights, resources, locks, shutdown and I/O.
 */
const OUTAGE = /^(08|28|3D|25006|25P03|40|42501|53|55P03|57|58)/;

async function connect(url: string): Promise<pg.Pool> {
  // Loaded on demand: most deployments have no PostgreSQL.
  const { Pool: PgPool, TypeOverrides, types: known } = (await import('pg')).default;
  const types = new TypeOverrides();
  // Times in milliseconds, counts and sums all fit a number, which is what SQLite gives.
  for (const type of [known.builtins.INT8, known.builtins.NUMERIC]) types.setTypeParser(type, Number);
  const pool = new PgPool({
    connectionString: url,
    application_name: 'spanhouse',
    max: MAX_CONNECTIONS,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    query_timeout: QUERY_TIMEOUT_MS,
    keepAlive: true,
    types,
  });
  // A lost connection also fails its next statement, which is where it is reported.
  return pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
}

export class PostgresPool implements Pool {
  readonly dialect = 'postgres';
  readonly name = 'PostgreSQL';
  private readonly pool: Promise<pg.Pool>;

  constructor(url: string) {
    this.pool = connect(url);
  }

  async acquire(): Promise<Session> {
    const client = await (await this.pool).connect().catch((error: unknown) => {
      throw new StateUnavailable(this.name, error);
    });
    let outage: StateUnavailable | undefined;
    const query = async (sql: string, parameters?: readonly unknown[]): Promise<Rows> => {
      if (outage) throw outage;
      try {
        const result = await client.query(sql, parameters as unknown[] | undefined);
        return { rows: result.rows ?? [], changed: result.rowCount ?? 0 };
      } catch (error) {
        const { severity, code = '', message } = error as pg.DatabaseError;
        // The error's other fields quote the row, which must not reach a log.
        if (severity && !OUTAGE.test(code)) throw new Error(message);
        outage = new StateUnavailable(this.name, error);
        throw outage;
      }
    };
    // After an outage the connection's state is unknown, so it is closed, which also rolls back.
    return { query, begin: async () => void (await query(BEGIN)), release: () => client.release(outage) };
  }

  async close(): Promise<void> {
    await (await this.pool).end();
  }
}
