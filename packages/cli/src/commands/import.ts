import { Command } from 'commander';
import { addSettings, resolveSettings } from '../settings/resolve.ts';
import { importSettings } from '../settings/transfer.ts';

export function importCommand(): Command {
  const command = new Command('import')
    .description("Load spans and their logs from OTLP files, Tempo, Jaeger, Langfuse or Python's console exporter")
    .argument('[files...]', 'the files; standard input when there are none, or for -')
    .addHelpText(
      'after',
      '\nExits with 0 when everything went in, 2 when something did not, and 1 when it had to stop.',
    );
  return addSettings(command, importSettings).action(async (files: string[]) => {
    const settings = resolveSettings(command, importSettings);
    const { importFiles } = await import('./run-import.ts');
    await importFiles(files, settings);
  });
}
