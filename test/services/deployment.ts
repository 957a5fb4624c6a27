// A suite named *.stores.test.ts runs twice: under `npm test` on SQLite, and under `npm run test:services` on
// PostgreSQL. `npx vitest run FILE` runs both, and `--project engine` or `--project services` picks one.
//
//   describeOnStore('datasets', () => {
//     const deployment = useDeployment(() => ({ config: { connections } }));
//     const client = apiClient(deployment.api, 'shop');
//   });
import { rmSync } from 'node:fs';
import { PostgresPool, SqlitePool } from '@spanhouse/state';
import { afterAll, beforeAll } from 'vitest';
import { sqlitePathOf } from '../../packages/cli/src/paths.ts';
import { startTestCluster, type TestCluster } from './cluster.ts';
import { migratedDir } from './folders.ts';
import { POSTGRES_BIN, startPostgres, type TestPostgres } from './postgres.ts';
import { runCli, type Spanhouse, type SpanhouseOptions, startSpanhouse } from './spanhouse.ts';
import { describeNeeding } from './toolchain.ts';

export const IS_POSTGRES = process.env.TEST_STORE === 'postgres';

export function describeOnStore(title: string, suite: () => void): void {
  const store = IS_POSTGRES ? 'PostgreSQL' : 'SQLite';
  describeNeeding(store, !IS_POSTGRES || POSTGRES_BIN, `${title} on ${store}`, suite);
}

export type DeploymentOptions = Omit<SpanhouseOptions, 'dataDir'>;
export type Deployment = ReturnType<typeof useDeployment>;

/**
 * For the enclosing suite: one process on SQLite, or two API processes and two workers on PostgreSQL with one
 * ClickHouse. `optionsOf` is called after the `beforeAll` hooks above it. Processes are given by functions, since a
 * restart replaces them.
 */
export function useDeployment(optionsOf: () => DeploymentOptions | Promise<DeploymentOptions> = () => ({})) {
  let options: DeploymentOptions;
  let dataDir: string | undefined;
  let cluster: TestCluster | undefined;
  let postgres: TestPostgres | undefined;
  let apis: Spanhouse[] = [];
  let workers: Spanhouse[] = [];

  function start(role: string): Promise<Spanhouse> {
    const stores = postgres ? [...cluster!.args, '--postgres-url', postgres.url] : [];
    return startSpanhouse({ ...options, dataDir, args: [...stores, '--role', role, ...(options.args ?? [])] });
  }
  const startTwo = (role: string) => Promise.all([start(role), start(role)]);
  async function startWorkers(): Promise<void> {
    if (postgres) workers = await startTwo('worker');
    else apis = workers = [await start('all')];
  }
  const processes = () => [...new Set([...apis, ...workers])];

  /** Runs one statement on the second store, behind the product's back. */
  async function stateSql(sql: string): Promise<any[]> {
    const pool = postgres ? new PostgresPool(postgres.url) : new SqlitePool(sqlitePathOf(dataDir!));
    try {
      const session = await pool.acquire();
      return (await session.query(sql, []).finally(() => session.release())).rows;
    } finally {
      await pool.close();
    }
  }

  beforeAll(async () => {
    options = await optionsOf();
    if (!IS_POSTGRES) {
      dataDir = migratedDir();
      return startWorkers();
    }
    [cluster, postgres] = await Promise.all([startTestCluster(1, {}, { migrated: true }), startPostgres()]);
    [apis] = await Promise.all([startTwo('receiver,api'), startWorkers()]);
  });
  afterAll(async () => {
    await Promise.all(processes().map((process) => process.stop()));
    await Promise.all([cluster?.stop(), postgres?.stop()]);
    if (dataDir) rmSync(dataDir, { recursive: true, force: true, maxRetries: 5 });
  });

  return {
    api: () => apis[0]!,
    /** The second API process, or on SQLite the same one. It sees the first one's spans once they have settled. */
    otherApi: () => apis.at(-1)!,
    workers: () => workers,
    processes,
    /** Undefined on SQLite. */
    postgres: () => postgres,
    /** Undefined on SQLite, whose process runs its own engine. */
    cluster: () => cluster,
    stateSql,
    /** Runs a command that opens ClickHouse itself, such as `keys`. */
    cli: (args: string[]) => runCli([...args, ...(cluster ? cluster.args.slice(0, 2) : ['--data-dir', dataDir!])]),
    /**
     * Stops every process that runs jobs, which on SQLite is the only one, and starts others. The leases of killed
     * workers are ended, so that a test need not wait them out.
     */
    async restartWorkers(signal: NodeJS.Signals = 'SIGKILL', meanwhile?: () => Promise<unknown>): Promise<void> {
      await Promise.all(workers.map((worker) => worker.stop(signal)));
      if (signal === 'SIGKILL') await stateSql(`UPDATE jobs SET due_at = ${Date.now()} WHERE lease IS NOT NULL`);
      try {
        await meanwhile?.();
      } finally {
        await startWorkers();
      }
    },
  };
}
