// Runs once before the suites that start servers. folders.ts reads the variables that it sets.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, statfsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestProject } from 'vitest/node';

const MEMORY = '/dev/shm';
const NEEDED_BYTES = 4 * 2 ** 30;
/** With fewer, migrating once beforehand costs more than it saves. */
const MANY_FILES = 4;

/** ClickHouse syncs every part. Tests kill processes, not the machine, so memory serves as well as a disk. */
function fastestPlace(): string {
  if (!existsSync(MEMORY)) return tmpdir();
  const { bavail, bsize } = statfsSync(MEMORY);
  return bavail * bsize > NEEDED_BYTES ? MEMORY : tmpdir();
}

export default function setup({ vitest }: TestProject): void {
  if (process.env.TEST_FOLDER) return;
  const folder = mkdtempSync(join(fastestPlace(), 'spanhouse-tests-'));
  process.env.TEST_FOLDER = folder;
  // The suites start the program hundreds of times, and compiling it is a quarter of loading it.
  process.env.NODE_COMPILE_CACHE ??= join(folder, 'compiled');
  // Unlike a teardown, this also runs after Ctrl-C.
  process.once('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  if (vitest.state.getPaths().length < MANY_FILES) return;
  const migrated = join(folder, 'migrated');
  execFileSync(process.execPath, ['bin/spanhouse.js', 'migrate', '--data-dir', migrated], { stdio: 'pipe' });
  process.env.TEST_MIGRATED_FOLDER = migrated;
}
