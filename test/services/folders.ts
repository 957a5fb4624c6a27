import { cpSync, mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Under vitest it lies in the run's own folder, which may be in memory and may not allow running programs. */
export const tempDir = (): string => mkdtempSync(join(process.env.TEST_FOLDER ?? tmpdir(), 'spanhouse-test-'));

/** A data folder for a test that does not care how the schema got there. In a run of few files it is empty. */
export function migratedDir(dataDir = tempDir()): string {
  const migrated = process.env.TEST_MIGRATED_FOLDER;
  if (migrated)
    cpSync(join(migrated, 'clickhouse'), join(dataDir, 'clickhouse'), { recursive: true, verbatimSymlinks: true });
  return dataDir;
}
