import { existsSync } from 'node:fs';
import { MIGRATIONS } from '@spanhouse/features';
import { SetupError } from '@spanhouse/model';
import { copyState, countWorkers, PostgresPool, SqlitePool, State, StateUnavailable } from '@spanhouse/state';
import { sqlitePathOf } from '../paths.ts';

export async function runCopyState(settings: { dataDir: string; postgresUrl?: string }): Promise<void> {
  const file = sqlitePathOf(settings.dataDir);
  if (!settings.postgresUrl) throw new SetupError('Name the database to copy into with --postgres-url.');
  if (!existsSync(file)) throw new SetupError(`There is no ${file}. Name the data folder with --data-dir.`);
  const [from, to] = [new SqlitePool(file), new PostgresPool(settings.postgresUrl)];
  try {
    if ((await countWorkers(new State(from, MIGRATIONS))) > 0) {
      throw new SetupError(
        'Spanhouse is running on this data folder, and its later changes would be lost. Stop it first.',
      );
    }
    const counts = await copyState(from, to, MIGRATIONS);
    const rows = [...counts.values()].reduce((sum, count) => sum + count, 0);
    console.log(
      `Copied ${rows} rows of ${counts.size} tables. Start Spanhouse with --postgres-url, and then remove ${file}.`,
    );
  } catch (error) {
    throw error instanceof StateUnavailable ? new SetupError(error.message) : error;
  } finally {
    await Promise.all([from.close(), to.close()]);
  }
}
