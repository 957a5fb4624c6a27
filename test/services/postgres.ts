import { execFile, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import pg from 'pg';
import { freePort } from './ports.ts';
import { findOnPath } from './toolchain.ts';

const DEBIAN = '/usr/lib/postgresql';
const newest = existsSync(DEBIAN) ? Math.max(...readdirSync(DEBIAN).map(Number)) : 0;
const INITDB = [join(DEBIAN, String(newest), 'bin', 'initdb')].find(existsSync) ?? findOnPath('initdb');

/** The folder of PostgreSQL's programs, if it is installed. */
export const POSTGRES_BIN = INITDB && dirname(INITDB);

/** PostgreSQL refuses to run as root. */
function owner(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody']));
  return { uid: id('-u'), gid: id('-g') };
}

export type TestPostgres = Awaited<ReturnType<typeof startPostgres>>;

/** A real PostgreSQL on loopback, in a temporary folder. */
export async function startPostgres() {
  if (!POSTGRES_BIN) throw new Error('PostgreSQL is not installed');
  // Beside the run's own folder, which only its owner may enter.
  const { TEST_FOLDER } = process.env;
  const folder = mkdtempSync(join(TEST_FOLDER ? dirname(TEST_FOLDER) : tmpdir(), 'spanhouse-postgres-'));
  const user = owner();
  if (user) chownSync(folder, user.uid, user.gid);
  const options = { ...user, cwd: folder };
  const init = ['-D', folder, '-U', 'spanhouse', '--auth=trust', '--no-sync', '--encoding=UTF8', '--no-locale'];
  await promisify(execFile)(join(POSTGRES_BIN, 'initdb'), init, options);
  const port = await freePort();
  const urlOf = (database: string) => `postgres://spanhouse:pg-secret@127.0.0.1:${port}/${database}`;

  let stopServer = async () => {};
  async function start(): Promise<void> {
    const settings = ['listen_addresses=127.0.0.1', 'unix_socket_directories=', 'fsync=off', 'shared_buffers=16MB'];
    const args = ['-D', folder, '-p', String(port), ...settings.flatMap((setting) => ['-c', setting])];
    const child = spawn(join(POSTGRES_BIN!, 'postgres'), args, { ...options, stdio: ['ignore', 'ignore', 'pipe'] });
    // An immediate shutdown: connections break, as in a crash.
    const quit = () => void child.kill('SIGQUIT');
    process.once('exit', quit);
    const closed = once(child, 'close').then(() => void process.off('exit', quit));
    stopServer = () => {
      quit();
      return closed;
    };
    let log = '';
    await new Promise<void>((resolve, reject) => {
      child.stderr.on('data', (chunk) => {
        log = (log + chunk).slice(-4000);
        if (log.includes('ready to accept connections')) resolve();
      });
      closed.then(() => reject(new Error(`PostgreSQL exited: ${log}`)));
    });
  }
  await start();

  let databases = 0;
  return {
    url: urlOf('postgres'),
    /** The URL of a new, empty database. */
    async newDatabase(): Promise<string> {
      const name = `test_${++databases}`;
      const client = new pg.Client(urlOf('postgres'));
      await client.connect();
      await client.query(`CREATE DATABASE ${name}`).finally(() => client.end());
      return urlOf(name);
    },
    /** Runs `work` during an outage. The server then comes back on the same port. */
    async whileDown<T>(work: () => Promise<T>): Promise<T> {
      await stopServer();
      return work().finally(start);
    },
    async stop(): Promise<void> {
      await stopServer();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
