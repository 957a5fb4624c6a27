import { Command } from 'commander';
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
    const { runCopyState } = await import('./run-copy-state.ts');
    await runCopyState(resolveSettings(command, shape));
  });
}
