import { existsSync } from 'node:fs';
import { MIGRATIONS } from '@spanhouse/features';
import { errorMessage, SetupError } from '@spanhouse/model';
import { PostgresPool, SqlitePool, State } from '@spanhouse/state';
import { STATE_WORKER, sqlitePathOf } from '../paths.ts';
import type { Part } from './runtime.ts';

/**
 * The second store. SQLite serves only beside the embedded engine: with a ClickHouse of their own people run several
 * machines, and each would keep different prompts without a word.
 */
export const state: Part<State | undefined> = {
  name: 'second store',
  async start({ settings, roles, logger, checks }) {
    const { postgresUrl, clickhouseUrl, dataDir } = settings;
    const isOnlyWorker = !roles.api && !roles.receiver && !roles.writer;
    if (!postgresUrl && clickhouseUrl) {
      if (isOnlyWorker) throw new SetupError('A worker takes its jobs from the second store. Give it --postgres-url.');
      return undefined;
    }
    const file = sqlitePathOf(dataDir);
    if (postgresUrl && existsSync(file)) {
      logger.warn({ file }, 'this file is not used beside --postgres-url; "spanhouse copy-state" copies what it holds');
    }
    const store = new State(
      postgresUrl ? new PostgresPool(postgresUrl) : new SqlitePool(file, STATE_WORKER),
      MIGRATIONS,
    );
    // Any other role has work that needs no second store, so it stays ready without one.
    if (isOnlyWorker) checks.state = () => store.ping().then(() => null, errorMessage);
    return store;
  },
  stop: (store) => store?.close(),
};
