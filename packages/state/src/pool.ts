import { errorMessage, RequestError } from '@spanhouse/model';

export type Dialect = 'sqlite' | 'postgres';

export interface Rows {
  rows: unknown[];
  /** How many rows were inserted, updated or deleted. */
  changed: number;
}

/** One connection, held by one caller until it is released. */
export interface Session {
  /** Without parameters, `sql` may hold several statements. */
  query(sql: string, parameters?: readonly unknown[]): Promise<Rows>;
  begin(): Promise<void>;
  release(): void;
}

/** What differs between SQLite and PostgreSQL. Everything above this is written once. */
export interface Pool {
  dialect: Dialect;
  /** For logs and errors. Holds no password. */
  name: string;
  acquire(): Promise<Session>;
  close(): Promise<void>;
}

const RETRY_AFTER_SECONDS = 2;

/** The store cannot be used now, through no fault of the statement. */
export class StateUnavailable extends RequestError {
  constructor(store: string, cause: unknown) {
    super('unavailable', `${store} is unavailable: ${errorMessage(cause)}`, RETRY_AFTER_SECONDS);
  }
}

export async function inTransaction<T>(pool: Pool, work: (session: Session) => Promise<T>): Promise<T> {
  const session = await pool.acquire();
  try {
    await session.begin();
    const result = await work(session);
    await session.query('COMMIT');
    return result;
  } catch (error) {
    await session.query('ROLLBACK').catch(() => {});
    throw error;
  } finally {
    session.release();
  }
}
