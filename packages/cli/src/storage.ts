import { readFileSync } from 'node:fs';
import {
  DataFolder,
  type Engine,
  type EngineUsers,
  findRunningEngine,
  keptColdPlace,
  type PortChoice,
  startEngine,
} from '@spanhouse/engine';
import { type ClickHouseConnection, errorMessage, type Logger, SetupError } from '@spanhouse/model';
import {
  BorrowedReader,
  Database,
  DISK_IS_FULL,
  describeError,
  errorType,
  isDiskFull,
  isStorageError,
  lastingCause,
  migrate,
  type Retention,
  SINGLE_NODE,
  type Topology,
  type WantedColdStorage,
} from '@spanhouse/store';
import { ENGINE_HOST, SQL_DIR } from './paths.ts';
import { type ColdSettings, wantedColdStorage } from './settings/cold.ts';
import type { databaseSettings } from './settings/core.ts';
import type { Settings } from './settings/resolve.ts';

export type DatabaseSettings = Settings<typeof databaseSettings> & ColdSettings;

/** ClickHouse, wherever it runs. */
export interface Storage {
  db: Database;
  /** The user that runs people's own SQL. */
  readOnlyDb: Database;
  /** Each node that takes DDL; the first is `db`. */
  nodes: [Database, ...Database[]];
  topology: Topology;
  /** Set when this process runs the embedded engine. */
  engine: Engine | null;
  close(): Promise<void>;
}

export interface EngineUse {
  /** Use the engine that another process runs on the folder, if there is one. */
  share: boolean;
  httpPort: PortChoice;
  nativePort: PortChoice;
}

const ANY_PORT: PortChoice = { port: 0, setting: '--sql-port', fallback: true };

export function topologyOf(settings: DatabaseSettings): Topology {
  const { clickhouseCluster: name, clickhouseReplicated: replicated, clickhouseOnCluster: onCluster } = settings;
  if (name) return { kind: 'cluster', name, replicated, onCluster };
  if (!replicated && !onCluster && !settings.clickhouseNodes) return SINGLE_NODE;
  throw new SetupError(
    '--clickhouse-nodes, --clickhouse-on-cluster and --clickhouse-replicated need --clickhouse-cluster.',
  );
}

function connectionOf(text: string, fallback: Omit<ClickHouseConnection, 'url'>): ClickHouseConnection {
  const url = new URL(text);
  const decoded = (part: string): string =>
    new URLSearchParams(`v=${part.replace(/[+&]/g, encodeURIComponent)}`).get('v') ?? '';
  return {
    // A path that names the database is a habit from other clients, not a proxy's prefix.
    url: url.origin + url.pathname.replace(/\/(spanhouse|default)?\/?$/, ''),
    username: decoded(url.username) || url.searchParams.get('user') || fallback.username,
    password: decoded(url.password) || url.searchParams.get('password') || fallback.password,
    ca: fallback.ca,
  };
}

function readAuthority(path: string | undefined): string | undefined {
  try {
    return path && readFileSync(path, 'utf8');
  } catch (error) {
    throw new SetupError(`Cannot read --clickhouse-ca: ${errorMessage(error)}`);
  }
}

function assemble(nodes: Storage['nodes'], readOnlyDb: Database, topology: Topology, engine: Engine | null): Storage {
  const close = async (): Promise<void> => {
    await Promise.all([...nodes, readOnlyDb].map((database) => database.close()));
    await engine?.stop();
  };
  return { db: nodes[0], readOnlyDb, nodes, topology, engine, close };
}

function onServer(url: string, settings: DatabaseSettings): Storage {
  const { clickhouseUser: username = 'default', clickhousePassword: password = '', clickhouseReaderUrl } = settings;
  const admin = connectionOf(url, { username, password, ca: readAuthority(settings.clickhouseCa) });
  const others = (settings.clickhouseNodes ?? [])
    .map((node) => connectionOf(node, admin))
    .filter((node) => node.url !== admin.url);
  const readOnlyDb = clickhouseReaderUrl
    ? new Database(connectionOf(clickhouseReaderUrl, { ...admin, password: '' }))
    : new BorrowedReader(admin);
  return assemble(
    [new Database(admin), ...others.map((node) => new Database(node))],
    readOnlyDb,
    topologyOf(settings),
    null,
  );
}

export const onEngine = (users: EngineUsers, engine: Engine | null): Storage =>
  assemble([new Database(users.admin)], new Database(users.reader), SINGLE_NODE, engine);

class NoDatabase extends Database {
  constructor() {
    super({ url: 'http://127.0.0.1', username: '', password: '' });
  }

  private readonly refuse = (): Promise<never> => Promise.reject(new Error('no --clickhouse-url was given'));
  override rows = this.refuse;
  override binary = this.refuse;
  override command = this.refuse;
  override insert = this.refuse;
}

/** For a receiver that only publishes to Kafka. It behaves as a ClickHouse that is always down. */
export const withoutClickHouse = (): Storage => assemble([new NoDatabase()], new NoDatabase(), SINGLE_NODE, null);

/** Connects lazily to a server, or finds or starts the embedded engine. */
export async function openStorage(
  settings: DatabaseSettings,
  logger: Logger,
  { share, ...ports }: EngineUse = { share: true, httpPort: ANY_PORT, nativePort: ANY_PORT },
): Promise<Storage> {
  if (settings.clickhouseUrl) return onServer(settings.clickhouseUrl, settings);
  if (topologyOf(settings).kind === 'cluster') throw new SetupError('--clickhouse-cluster needs --clickhouse-url.');
  const running = share ? await findRunningEngine(settings.dataDir) : null;
  const { dataDir, coldStorage, engineMemory: maxMemoryBytes } = settings;
  if (running && coldStorage && !keptColdPlace(new DataFolder(dataDir), coldStorage)) {
    throw new SetupError(`Give --cold-storage to the Spanhouse that runs on ${dataDir}, or stop that one first.`);
  }
  if (running) return onEngine(running, null);
  const engine = await startEngine({ dataDir, coldStorage, maxMemoryBytes, hostScript: ENGINE_HOST, logger, ...ports });
  return onEngine(engine, engine);
}

/** ClickHouse did not answer. Waiting may help, unlike with any other `SetupError`. */
export class Unreachable extends SetupError {}

function explain(error: unknown, { url, username }: ClickHouseConnection): SetupError {
  const type = errorType(error);
  if (type === 'AUTHENTICATION_FAILED' || type === 'REQUIRED_PASSWORD') {
    return new SetupError(
      `ClickHouse at ${url} refused the user "${username}". Check the credentials in --clickhouse-url.`,
    );
  }
  if (isDiskFull(error)) return new SetupError(`Cannot write to ${url}: ${DISK_IS_FULL}. Free some space on it.`);
  if (type === 'ACCESS_DENIED' || type === 'READONLY') {
    const cause = lastingCause(error) ?? errorMessage(error);
    return new SetupError(
      `Cannot use ${url} as "${username}": ${cause}. docs/storage.md lists the rights that it needs.`,
    );
  }
  // It is not refused beforehand, since it works with a replica path without {uuid}, and in a Replicated database.
  if (type === 'BAD_ARGUMENTS' && errorMessage(error).includes("Macro 'uuid'")) {
    return new SetupError(
      `--clickhouse-replicated needs --clickhouse-on-cluster, because the default_replica_path of ${url} has {uuid} in it.`,
    );
  }
  if (type) return new SetupError(`ClickHouse at ${url} answered: ${errorMessage(error)} (${type})`);
  if (/CERT|SELF_SIGNED|VERIFY/.test((error as NodeJS.ErrnoException).code ?? '')) {
    return new SetupError(
      `The certificate of ${url} is not trusted: ${errorMessage(error)}. Give its authority with --clickhouse-ca.`,
    );
  }
  return new Unreachable(
    `Cannot reach ClickHouse at ${url}: ${describeError(error)}. Check that it is up and that --clickhouse-url names its HTTP port.`,
  );
}

/** Brings the schema up to date, and returns the retention in force. */
export async function prepareSchema(
  { nodes, topology }: Storage,
  logger: Logger,
  retention?: (stored: Retention) => Retention,
  wantedCold?: WantedColdStorage,
  abandonAfterSeconds?: number,
): Promise<Retention> {
  try {
    return await migrate(nodes, { sqlDir: SQL_DIR, topology, retention, wantedCold, abandonAfterSeconds, logger });
  } catch (error) {
    throw error instanceof SetupError ? error : explain(error, nodes[0].connection);
  }
}

async function requireSchema({ db }: Storage): Promise<void> {
  const query = "SELECT 1 FROM system.databases WHERE name = 'spanhouse_admin'";
  if ((await db.rows(query)).length > 0) return;
  const { url, username } = db.connection;
  throw new SetupError(
    `There is no database of Spanhouse at ${url} that the user "${username}" may see. ` +
      'Check --clickhouse-url, or make one with "spanhouse migrate".',
  );
}

export interface CommandUse {
  /** For a command that adds data. Any other would answer from an empty database as if that were a result. */
  create?: boolean;
  retention?: (stored: Retention) => Retention;
}

/** For a command that needs the database, whether or not a server is running. */
export async function withStorage<Result>(
  settings: DatabaseSettings,
  logger: Logger,
  work: (storage: Storage, retention: Retention) => Promise<Result>,
  { create = false, retention }: CommandUse = {},
): Promise<Result> {
  const wantedCold = wantedColdStorage(settings);
  const folder = new DataFolder(settings.dataDir);
  if (!settings.clickhouseUrl && !folder.hasDatabase()) {
    const missing = `There is no database in ${folder.root}`;
    if (!create) throw new SetupError(`${missing}. Give the server's --data-dir or --clickhouse-url.`);
    console.error(`${missing}, so a new one is made. --data-dir chooses another folder.`);
  }
  const storage = await openStorage(settings, logger);
  try {
    if (settings.clickhouseUrl && !create) await requireSchema(storage);
    return await work(storage, await prepareSchema(storage, logger, retention, wantedCold));
  } catch (error) {
    throw isStorageError(error) ? explain(error, storage.db.connection) : error;
  } finally {
    await storage.close();
  }
}
