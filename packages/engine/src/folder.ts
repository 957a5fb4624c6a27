import { randomBytes } from 'node:crypto';
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorMessage, SetupError } from '@spanhouse/model';
import type { ColdPlace } from './cold.ts';
import type { Native } from './native.ts';
import type { Ports } from './ports.ts';

/** Long enough for a killed engine to vanish and for a one-off command to finish. */
const LOCK_WAIT_MS = 4000;

export interface Passwords {
  admin: string;
  reader: string;
}

export interface RunningState extends Ports {
  pid: number;
}

/** Takes an error of Node's, or what the engine printed. */
export const isOutOfSpace = (cause: unknown): boolean =>
  /ENOSPC|EDQUOT|NOT_ENOUGH_SPACE|No space left on device|Disk quota exceeded/.test(String(cause));

export const diskIsFull = (root: string): SetupError =>
  new SetupError(
    `The disk that holds ${root} is full. Free some space on it, or move the folder and give --data-dir. ` +
      'What was stored is safe.',
  );

function unwritable(root: string, error: unknown): SetupError {
  if (isOutOfSpace(error)) return diskIsFull(root);
  return new SetupError(
    `Cannot write to the data folder ${root}: ${errorMessage(error)}. ` +
      'Make it writable, or choose another with --data-dir.',
  );
}

/** Replaces a file of the data folder in one step, readable by its owner alone. */
export function writePrivate(file: string, text: string): void {
  try {
    writeFileSync(`${file}.new`, text, { mode: 0o600, flush: true });
    renameSync(`${file}.new`, file);
  } catch (error) {
    throw unwritable(dirname(file), error);
  }
}

const unreadable = (path: string, error: unknown): SetupError =>
  new SetupError(`Cannot read ${path}: ${errorMessage(error)}. Run as the user who owns the data folder.`);

function readJson<Shape>(file: string): Partial<Shape> | undefined {
  try {
    return JSON.parse(readFileSync(file, 'utf8')) ?? undefined;
  } catch (error) {
    if (error instanceof SyntaxError || (error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw unreadable(file, error);
  }
}

/** The files in `--data-dir`. */
export class DataFolder {
  readonly root: string;
  readonly dataPath: string;
  readonly backupPath: string;
  readonly configFile: string;
  readonly usersFile: string;
  readonly credentialsFile: string;
  readonly coldFile: string;
  readonly coldLink: string;
  private readonly lockFile: string;
  private readonly stateFile: string;

  constructor(dataDir: string) {
    this.root = resolve(dataDir);
    this.dataPath = join(this.root, 'clickhouse');
    this.backupPath = join(this.root, 'backups');
    this.configFile = join(this.root, 'engine-config.xml');
    this.usersFile = join(this.root, 'engine-users.xml');
    this.credentialsFile = join(this.root, 'credentials.json');
    this.coldFile = join(this.root, 'cold-storage.json');
    this.coldLink = join(this.root, 'engine-cold-storage');
    this.lockFile = join(this.root, 'engine.lock');
    this.stateFile = join(this.root, 'engine.json');
  }

  /** A folder that only has `clickhouse/` in it may be anything, such as a checkout of Spanhouse. */
  hasDatabase(): boolean {
    try {
      return statSync(join(this.dataPath, 'metadata')).isDirectory();
    } catch (error) {
      if (['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) return false;
      throw unreadable(this.dataPath, error);
    }
  }

  /** Creates the folder and gives the descriptor that holds its lock. */
  async lock(native: Native): Promise<number> {
    const fd = this.openLockFile();
    for (const deadline = Date.now() + LOCK_WAIT_MS; !native.tryLock(fd); await sleep(20)) {
      if (Date.now() < deadline) continue;
      closeSync(fd);
      const owner = this.readState()?.pid;
      throw new SetupError(
        `The data folder ${this.root} is locked by another Spanhouse${owner ? ` (process ${owner})` : ''}. ` +
          'Stop that one, or choose another folder with --data-dir.',
      );
    }
    this.clearState();
    return fd;
  }

  isLocked(native: Native): boolean {
    if (!existsSync(this.lockFile)) return false;
    const fd = this.openLockFile();
    const free = native.tryLock(fd);
    closeSync(fd);
    return !free;
  }

  readPasswords(): Passwords | undefined {
    const saved = readJson<Record<keyof Passwords, { password?: unknown }>>(this.credentialsFile);
    const [admin, reader] = [saved?.admin?.password, saved?.reader?.password];
    return admin && reader ? { admin: String(admin), reader: String(reader) } : undefined;
  }

  ensurePasswords(usernames: Record<keyof Passwords, string>): Passwords {
    const saved = this.readPasswords();
    if (saved) return saved;
    const [admin, reader] = [randomBytes(24).toString('hex'), randomBytes(24).toString('hex')];
    const credentials = {
      admin: { username: usernames.admin, password: admin },
      reader: { username: usernames.reader, password: reader },
    };
    writePrivate(this.credentialsFile, `${JSON.stringify(credentials, null, 2)}\n`);
    return { admin, reader };
  }

  readColdPlace(): ColdPlace | undefined {
    if (!existsSync(this.coldFile)) return undefined;
    const { address, name } = readJson<ColdPlace>(this.coldFile) ?? {};
    if (typeof address === 'string' && typeof name === 'string') return { address, name };
    throw new SetupError(`${this.coldFile} must be JSON with the "address" and the "name" of the cold storage.`);
  }

  writeColdPlace(place: ColdPlace): void {
    writePrivate(this.coldFile, `${JSON.stringify(place, null, 2)}\n`);
  }

  readState(): Partial<RunningState> | undefined {
    return readJson<RunningState>(this.stateFile);
  }

  writeState(state: RunningState): void {
    writePrivate(this.stateFile, `${JSON.stringify(state)}\n`);
  }

  clearState(): void {
    rmSync(this.stateFile, { force: true });
  }

  private openLockFile(): number {
    try {
      mkdirSync(this.dataPath, { recursive: true, mode: 0o700 });
      return openSync(this.lockFile, 'a', 0o600);
    } catch (error) {
      throw unwritable(this.root, error);
    }
  }
}
