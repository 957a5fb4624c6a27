import { Command } from 'commander';
import { addSettings, resolveSettings } from '../settings/resolve.ts';
import { reprocessSettings } from '../settings/transfer.ts';
import { addSelection } from './selection.ts';

export function reprocessCommand(): Command {
  const command = new Command('reprocess')
    .description("Map and price stored spans again, with today's dialects, settings and prices")
    .option('--dry-run', 'only report what would change');
  const selectionOf = addSelection(command);
  return addSettings(command, reprocessSettings).action(async ({ dryRun = false }: { dryRun?: boolean }) => {
    const settings = resolveSettings(command, reprocessSettings);
    const selection = selectionOf(settings.project);
    const { runReprocess } = await import('./run-reprocess.ts');
    await runReprocess(selection, dryRun, settings);
  });
}
