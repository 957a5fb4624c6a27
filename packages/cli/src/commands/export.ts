import { SetupError } from '@spanhouse/model';
import { Command, Option } from 'commander';
import { addSettings, resolveSettings } from '../settings/resolve.ts';
import { EXPORT_FORMATS, type ExportFormat, exportSettings } from '../settings/transfer.ts';
import { addSelection } from './selection.ts';

interface Flags {
  format?: ExportFormat;
  output?: string;
  wholeCells?: boolean;
}

function formatOf({ format, output = '' }: Flags): ExportFormat {
  if (/\.(zst|zip|xz|bz2)$/i.test(output)) throw new SetupError('--output can be compressed only as .gz.');
  return format ?? EXPORT_FORMATS.find((name) => new RegExp(`\\.${name}(\\.gz)?$`, 'i').test(output)) ?? 'jsonl';
}

export function exportCommand(): Command {
  const command = new Command('export')
    .description('Write spans to a file as OTLP JSON Lines, Parquet or CSV')
    .option('-o, --output <file>', 'the file, compressed if its name ends in .gz (default: standard output)')
    .addOption(new Option('--format <name>', "by default the file's ending, else jsonl").choices(EXPORT_FORMATS))
    .option('--whole-cells', 'in CSV, keep values that are too long for a spreadsheet');
  const selectionOf = addSelection(command);

  return addSettings(command, exportSettings).action(async (flags: Flags) => {
    const settings = resolveSettings(command, exportSettings);
    const selection = selectionOf(settings.project);
    const { wholeCells = false } = flags;
    const output = flags.output === '-' ? undefined : flags.output;
    const { exportSpans } = await import('./run-export.ts');
    await exportSpans({ selection, format: formatOf(flags), output, wholeCells }, settings);
  });
}
