import { rmSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { type Engine, type EngineOptions, startEngine } from '@spanhouse/engine';
import type { ClickHouseConnection, Logger } from '@spanhouse/model';
import { migratedDir, tempDir } from './folders.ts';

export const HOST_SCRIPT = fileURLToPath(new URL('../../dist/engine-host.js', import.meta.url));
export const silentLogger: Logger = { debug() {}, info() {}, warn() {}, error() {} };

export type TestEngine = Engine & { dataDir: string };

interface TestEngineOptions extends Partial<EngineOptions> {
  /** Spares the first Spanhouse on it the migration, where the run has a migrated folder. */
  migrated?: boolean;
}

/** An engine on free ports. Without a `dataDir` it gets a temporary folder, which `stop` removes. */
export async function startTestEngine({ migrated, ...options }: TestEngineOptions = {}): Promise<TestEngine> {
  const dataDir = options.dataDir ?? (migrated ? migratedDir() : tempDir());
  const cleanUp = (): void => {
    if (!options.dataDir) rmSync(dataDir, { recursive: true, force: true });
  };
  const engine = await startEngine({
    hostScript: HOST_SCRIPT,
    logger: silentLogger,
    httpPort: { port: 0, setting: '--sql-port', fallback: false },
    nativePort: { port: 0, setting: '--sql-native-port', fallback: false },
    ...options,
    dataDir,
  }).catch((error) => {
    cleanUp();
    throw error;
  });
  return { ...engine, dataDir, stop: () => engine.stop().then(cleanUp) };
}

/** Runs one statement over plain HTTP and gives its text. Throws ClickHouse's error. */
export async function runSql({ url, username, password }: ClickHouseConnection, sql: string): Promise<string> {
  const headers = { 'x-clickhouse-user': username, 'x-clickhouse-key': password };
  const response = await fetch(url, { method: 'POST', headers, body: sql });
  const text = (await response.text()).trimEnd();
  if (!response.ok) throw new Error(text);
  return text;
}
