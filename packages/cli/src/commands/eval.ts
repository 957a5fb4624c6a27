import { Command, Option } from 'commander';
import { addDestination } from '../remote.ts';

export const REPORT_FORMATS = ['table', 'json', 'markdown', 'junit'] as const;
export type ReportFormat = (typeof REPORT_FORMATS)[number];

export function evalCommand(): Command {
  const command = new Command('eval')
    .description('Run an experiment on a running server, and exit with 1 unless it passes its gate')
    .argument('<file>', 'a YAML file with the experiment and its thresholds')
    .option('--baseline <experiment>', 'also fail if it is worse than this one: an id, or a name for its latest run')
    .option('--experiment <experiment>', 'run nothing, and hold this experiment to the thresholds: an id or a name')
    .option('--name <name>', "the new experiment's name, in place of the file's")
    .addOption(new Option('--format <name>', 'of the report').choices(REPORT_FORMATS).default('table'));
  return addDestination(command, 'a write key').action(async (file, flags) =>
    (await import('../eval/run.ts')).runEval(file, flags),
  );
}
