import { existsSync } from 'node:fs';
import { MIGRATIONS } from '@spanhouse/features';
import { SetupError } from '@spanhouse/model';
import { copyState, countWorkers, PostgresPool, SqlitePool, State, StateUnavailable } from '@spanhouse/state';
import { Command } from 'commander';
import { sqlitePathOf } from '../paths.ts';
import { databaseSettings } from '../settings/core.ts';
import { addSettings, resolveSettings } from '../settings/resolve.ts';
import { postgresUrl } from '../settings/state.ts';

const shape = {
  dataDir: databaseSettings.dataDir,
  postgresUrl: postgresUrl.describe('the empty database to copy into'),
};

export function copyStateCommand(): Command {
  const command = new Command('copy-state').description(
    'Copy prompts, datasets and all else in the second store from SQLite to PostgreSQL',
  );
  return addSettings(command, shape).action(async () => {
    const settings = resolveSettings(command, shape);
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
  });
}
