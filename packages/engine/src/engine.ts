import { closeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { type ClickHouseConnection, type Logger, SetupError } from '@spanhouse/model';
import { EngineChild } from './child.ts';
import { type ColdPlace, coldConfig, keptColdPlace, newColdPlace, tryColdPlace } from './cold.ts';
import { ADMIN_USER, mergeConfig, READER_USER, serverConfig, usersConfig } from './config.ts';
import { DataFolder, diskIsFull, isOutOfSpace, type Passwords, writePrivate } from './folder.ts';
import { loadNative } from './native.ts';
import { choosePorts, LOOPBACK, type PortChoice, type Ports } from './ports.ts';
import { probe } from './probe.ts';
import { Supervisor } from './supervisor.ts';
import { toConfigXml } from './xml.ts';

const START_ATTEMPTS = 3;
const STARTING_ENGINE_WAIT_MS = 60_000;

export interface EngineOptions {
  dataDir: string;
  /** The bundled form of `host.ts`. */
  hostScript: string;
  logger: Logger;
  httpPort: PortChoice;
  nativePort: PortChoice;
  maxMemoryBytes?: number;
  /** A folder or an S3 address for old parts. The data folder remembers it. */
  coldStorage?: string;
  /** How long the engine may stay silent before it is restarted. 30 s by default. */
  unresponsiveMs?: number;
  /** Merged into ClickHouse's server configuration. A list repeats its element. */
  extraConfig?: object;
}

export interface EngineUsers {
  admin: ClickHouseConnection;
  /** Can only read the `spanhouse` database. */
  reader: ClickHouseConnection;
}

export interface Engine extends EngineUsers {
  httpPort: number;
  nativePort: number;
  credentialsFile: string;
  /** Undefined between one process and the next. */
  pid(): number | undefined;
  stop(): Promise<void>;
}

function usersAt(httpPort: number, passwords: Passwords): EngineUsers {
  const url = `http://${LOOPBACK}:${httpPort}`;
  return {
    admin: { url, username: ADMIN_USER, password: passwords.admin },
    reader: { url, username: READER_USER, password: passwords.reader },
  };
}

const remedy = (cold: ColdPlace | undefined): string =>
  cold
    ? `It cannot start while its cold storage, ${cold.address}, is away or refuses it. What was stored is safe.`
    : 'Mend that, or use a ClickHouse server with --clickhouse-url.';

async function firstStart(
  options: EngineOptions,
  folder: DataFolder,
  lockFd: number,
): Promise<{ child: EngineChild; spawnChild: () => EngineChild; ports: Ports; users: EngineUsers }> {
  const { coldStorage } = options;
  const kept = keptColdPlace(folder, coldStorage);
  const cold = kept ?? (coldStorage ? newColdPlace(coldStorage) : undefined);
  const extraConfig = mergeConfig(cold ? coldConfig(folder, cold) : {}, options.extraConfig ?? {});
  const spawnChild = (): EngineChild => new EngineChild(options.hostScript, folder, lockFd, cold);
  const passwords = folder.ensurePasswords({ admin: ADMIN_USER, reader: READER_USER });
  writePrivate(folder.usersFile, toConfigXml(usersConfig(passwords)));
  for (let attempt = 1; ; attempt++) {
    const ports = await choosePorts(options.httpPort, options.nativePort, options.logger);
    const config = mergeConfig(serverConfig(folder, ports, options.maxMemoryBytes), extraConfig);
    writePrivate(folder.configFile, toConfigXml(config));
    const users = usersAt(ports.http, passwords);
    const child = spawnChild();
    if (await child.becomesReady(users.admin)) {
      try {
        // A mistyped address must not be kept.
        if (cold && !kept) {
          await tryColdPlace(users.admin, cold);
          folder.writeColdPlace(cold);
        }
        folder.writeState({ ...ports, pid: process.pid });
      } catch (error) {
        await child.kill();
        throw error;
      }
      return { child, spawnChild, ports, users };
    }
    if (isOutOfSpace(child.output)) throw diskIsFull(folder.root);
    // Another program can take a port between the choice and the engine's start.
    if (attempt < START_ATTEMPTS && child.output.includes('Address already in use')) continue;
    throw new SetupError(
      `The embedded ClickHouse did not start on ${folder.root}: ${child.output || 'it was killed'}\n${remedy(cold)}`,
    );
  }
}

/** Starts ClickHouse in a child process, on loopback, and keeps it running until `stop`. */
export async function startEngine(options: EngineOptions): Promise<Engine> {
  const folder = new DataFolder(options.dataDir);
  const lockFd = await folder.lock(await loadNative());
  const { child, spawnChild, ports, users } = await firstStart(options, folder, lockFd).catch((error) => {
    closeSync(lockFd);
    throw error;
  });

  const { logger, unresponsiveMs = 30_000 } = options;
  const supervisor = new Supervisor(child, { spawnChild, admin: users.admin, logger, unresponsiveMs });
  let stopped: Promise<void> | undefined;
  const stop = async (): Promise<void> => {
    folder.clearState();
    await supervisor.stop();
    closeSync(lockFd);
  };
  return {
    ...users,
    httpPort: ports.http,
    nativePort: ports.native,
    credentialsFile: folder.credentialsFile,
    pid: () => supervisor.pid,
    stop: () => (stopped ??= stop()),
  };
}

/** The engine that another process runs on this folder, if any. Waits for one that is starting or stopping. */
export async function findRunningEngine(dataDir: string): Promise<EngineUsers | null> {
  const folder = new DataFolder(dataDir);
  const native = await loadNative();
  for (const deadline = Date.now() + STARTING_ENGINE_WAIT_MS; folder.isLocked(native); await sleep(50)) {
    const [port, passwords] = [folder.readState()?.http, folder.readPasswords()];
    const users = port && passwords && usersAt(port, passwords);
    if (users && (await probe(users.admin, 5000)) === 'answering') return users;
    if (Date.now() > deadline) {
      throw new SetupError(`The Spanhouse that has locked ${folder.root} does not answer. Look at its log.`);
    }
  }
  return null;
}
