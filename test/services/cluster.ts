import { rmSync } from 'node:fs';
import { DataFolder, type EngineOptions } from '@spanhouse/engine';
import type { ClickHouseConnection } from '@spanhouse/model';
import { ADMIN_USER, READER_USER } from '../../packages/engine/src/config.ts';
import { startTestEngine, type TestEngine } from './engine.ts';
import { migratedDir, tempDir } from './folders.ts';
import { freePort } from './ports.ts';
import { startTcpProxy } from './tcp-proxy.ts';

export const CLUSTER = 'shards';

export const urlWithCredentials = ({ url, username, password }: ClickHouseConnection) =>
  url.replace('//', `//${username}:${password}@`);

const fixedPort = async () => ({ port: await freePort(), setting: 'a shard', fallback: false });

export type TestCluster = Awaited<ReturnType<typeof startTestCluster>>;

export interface ClusterOptions extends Pick<EngineOptions, 'unresponsiveMs'> {
  /** For the first shards. The others get temporary folders. */
  dataDirs?: string[];
  /** As for `startTestEngine`. Several shards always start empty. */
  migrated?: boolean;
  /** The first shard reaches the others through `link`, which can cut a connection. */
  withLinks?: boolean;
  /** Whom the shards ask each other as. By default, each one's admin. */
  user?: Pick<ClickHouseConnection, 'username' | 'password'>;
}

/** One embedded engine as a server, or several as the shards of a cluster. `args` points Spanhouse at them. */
export async function startTestCluster(shards: number, extraConfig: object = {}, options: ClusterOptions = {}) {
  const { withLinks, unresponsiveMs } = options;
  const newDir = options.migrated && shards === 1 ? migratedDir : tempDir;
  // A cluster's definition needs every shard's port and password before the first one starts.
  const places = await Promise.all(
    Array.from({ length: shards }, async (_, index) => {
      const dataDir = options.dataDirs?.[index] ?? newDir();
      const { admin: password } = new DataFolder(dataDir).ensurePasswords({ admin: ADMIN_USER, reader: READER_USER });
      const [httpPort, nativePort] = [await fixedPort(), await fixedPort()];
      const link = withLinks && index > 0 ? await startTcpProxy(nativePort.port) : undefined;
      const user = options.user ?? { username: ADMIN_USER, password };
      const replica = {
        host: '127.0.0.1',
        port: (link ?? nativePort).port,
        user: user.username,
        password: user.password,
      };
      return { dataDir, httpPort, nativePort, link, replica };
    }),
  );
  const config = {
    ...extraConfig,
    remote_servers: { [CLUSTER]: { shard: places.map(({ replica }) => ({ replica })) } },
  };
  const start = (index: number) => {
    const { dataDir, httpPort, nativePort } = places[index]!;
    return startTestEngine({ dataDir, httpPort, nativePort, extraConfig: config, unresponsiveMs });
  };
  let engines: TestEngine[] = await Promise.all(places.map((_, index) => start(index)));
  const restart = async (index: number) => {
    await engines[index]!.stop();
    const started = await start(index);
    engines = engines.with(index, started);
  };

  const [first, ...others] = engines.map((engine) => urlWithCredentials(engine.admin));
  const clusterArgs = shards > 1 ? ['--clickhouse-cluster', CLUSTER, '--clickhouse-nodes', others.join()] : [];
  return {
    engine: (index = 0) => engines[index]!,
    engines: () => engines,
    link: (index = 1) => places[index]!.link!,
    args: [
      '--clickhouse-url',
      first!,
      '--clickhouse-reader-url',
      urlWithCredentials(engines[0]!.reader),
      ...clusterArgs,
    ],
    /** The table that holds a shard's rows. */
    local: (table: string) => `spanhouse.${table}${shards > 1 ? '_local' : ''}`,
    restart,
    stop: async () => {
      await Promise.all(engines.map((engine) => engine.stop()));
      for (const { link, dataDir } of places) {
        link?.close();
        rmSync(dataDir, { recursive: true, force: true });
      }
    },
  };
}
