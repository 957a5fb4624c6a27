import { type ChildProcess, spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ClickHouseConnection } from '@spanhouse/model';
import { type ColdPlace, coldEnvironment, coldFolderOf } from './cold.ts';
import type { DataFolder } from './folder.ts';
import { ask, probe } from './probe.ts';

const STOP_WAIT_MS = 3000;
const KEPT_OUTPUT_CHARACTERS = 8000;

/** One run of the engine's process. */
export class EngineChild {
  readonly exited: Promise<void>;
  running = true;
  private printed = '';
  private readonly process: ChildProcess;

  constructor(hostScript: string, folder: DataFolder, lockFd: number, cold?: ColdPlace) {
    const coldFolder = (cold && coldFolderOf(cold)) ?? '';
    this.process = spawn(process.execPath, [hostScript, folder.configFile, folder.dataPath, coldFolder], {
      // Its own session keeps a terminal's Ctrl-C away. It shares the lock, so the folder is free only once both
      // processes have gone.
      detached: true,
      stdio: ['ignore', 'ignore', 'pipe', 'ipc', lockFd],
      cwd: folder.root,
      // Neither applies to ClickHouse, and Node takes a tenth of a second to read the certificates.
      env: { ...process.env, NODE_OPTIONS: '', NODE_EXTRA_CA_CERTS: undefined, ...(cold && coldEnvironment(cold)) },
    });
    const remember = (text: string): void => {
      this.printed = (this.printed + text).slice(0, KEPT_OUTPUT_CHARACTERS);
    };
    this.process.stderr?.setEncoding('utf8').on('data', remember);
    this.process.on('error', (error) => remember(error.message));
    this.exited = new Promise((resolve) => {
      this.process.once('close', () => {
        this.running = false;
        resolve();
      });
    });
  }

  get pid(): number | undefined {
    return this.running ? this.process.pid : undefined;
  }

  /** Why it failed, without stack traces or the queries that it quotes. */
  get output(): string {
    const [cause = ''] = this.printed.split(/, Stack trace \(|\(query: |: Cannot attach table /);
    return cause.trim();
  }

  /** False when it exits first. There is no time limit, because loading many parts takes as long as it takes. */
  async becomesReady(admin: ClickHouseConnection): Promise<boolean> {
    while (this.running) {
      if ((await probe(admin, 2000)) === 'answering') return true;
      await sleep(20);
    }
    return false;
  }

  kill(): Promise<void> {
    this.process.kill('SIGKILL');
    return this.exited;
  }

  /**
   * ClickHouse's own exit begins with a fixed sleep of 5 s. Detaching the databases closes the tables just as it
   * does, lasts only until the next start, and leaves the process with nothing to lose.
   */
  async stop(admin: ClickHouseConnection): Promise<void> {
    const listing = await ask(admin, "SELECT name FROM system.databases WHERE engine = 'Atomic'", STOP_WAIT_MS);
    for (const name of listing.rows) {
      await ask(admin, `DETACH DATABASE \`${name}\` SETTINGS check_table_dependencies = 0`, STOP_WAIT_MS);
    }
    await this.kill();
  }
}
