import { rmSync } from 'node:fs';
import type { EngineOptions } from '@spanhouse/engine';
import type { ClickHouseConnection } from '@spanhouse/model';
import { startTestEngine, type TestEngine } from './engine.ts';
import { tempDir } from './spanhouse.ts';
import { startTcpProxy } from './tcp-proxy.ts';

export const CLUSTER = 'shards';

export const urlWithCredentials = ({ url, username, password }: ClickHouseConnection) =>
  url.replace('//', `//${username}:${password}@`);

export type TestCluster = Awaited<ReturnType<typeof startTestCluster>>;

export interface ClusterOptions extends Pick<EngineOptions, 'unresponsiveMs'> {
  /** For the first shards. The others get temporary folders. */
  dataDirs?: string[];
  /** The first shard reaches the others through `link`, which can cut a connection. */
  withLinks?: boolean;
  /** Whom the shards ask each other as. By default, each one's admin. */
  user?: Pick<ClickHouseConnection, 'username' | 'password'>;
}

/** One embedded engine as a server, or several as the shards of a cluster. `args` points Spanhouse at them. */
export async function startTestCluster(shards: number, extraConfig: object = {}, options: ClusterOptions = {}) {
  const { withLinks, unresponsiveMs } = options;
  const dataDirs = Array.from({ length: shards }, (_, index) => options.dataDirs?.[index] ?? tempDir());
  let engines: TestEngine[] = await Promise.all(
    dataDirs.map((dataDir) => startTestEngine({ dataDir, extraConfig, unresponsiveMs })),
  );
  const links = await Promise.all(
    engines.map(({ nativePort }, index) => (withLinks && index > 0 ? startTcpProxy(nativePort) : undefined)),
  );
  const shard = engines.map(({ nativePort, admin }, index) => ({
    replica: {
      host: '127.0.0.1',
      port: links[index]?.port ?? nativePort,
      user: (options.user ?? admin).username,
      password: (options.user ?? admin).password,
    },
  }));
  const config = { ...extraConfig, remote_servers: { [CLUSTER]: { shard } } };
  const restart = async (index: number) => {
    const { dataDir, httpPort, nativePort, stop } = engines[index]!;
    await stop();
    const same = (port: number) => ({ port, setting: 'a shard', fallback: false });
    engines = engines.with(
      index,
      await startTestEngine({
        dataDir,
        extraConfig: config,
        unresponsiveMs,
        httpPort: same(httpPort),
        nativePort: same(nativePort),
      }),
    );
  };
  // A cluster's definition needs every shard's port and password, which exist only after a first start.
  if (shards > 1) for (const index of engines.keys()) await restart(index);

  const [first, ...others] = engines.map((engine) => urlWithCredentials(engine.admin));
  const clusterArgs = shards > 1 ? ['--clickhouse-cluster', CLUSTER, '--clickhouse-nodes', others.join()] : [];
  return {
    engine: (index = 0) => engines[index]!,
    engines: () => engines,
    link: (index = 1) => links[index]!,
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
      for (const link of links) link?.close();
      for (const dataDir of dataDirs) rmSync(dataDir, { recursive: true, force: true });
    },
  };
}
