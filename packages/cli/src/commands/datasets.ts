import { FILE_FORMATS } from '@spanhouse/features/datasets/contract';
import { Command, Option } from 'commander';
import { addDestination } from '../remote.ts';

const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];
const formatOption = (fallback: string): Option => new Option('--format <name>', fallback).choices(FILE_FORMATS);

function importCommand(): Command {
  const command = new Command('import')
    .description('Add the items of a CSV, JSON or JSON Lines file as one new version, creating the dataset if need be')
    .argument('<name>', 'the dataset')
    .argument('[file]', 'the file, which may end in .gz; standard input when absent, or for -')
    .option('--input <column>', 'a column of the input; repeat it for more (default: all without another use)', collect)
    .option('--expected <column>', 'a column of the expected value; repeat it for more, or give "" for none', collect)
    .option('--metadata <column>', 'a column of the metadata; repeat it for more', collect)
    .option('--id <column>', 'the column of ids, or "" for none')
    .option('--json <column>', 'a CSV column whose cells are JSON; repeat it for more', collect)
    .option('--replace', 'also remove the items that the file does not have')
    .addOption(formatOption('by default it is told from the content'))
    .option('--encoding <name>', 'such as windows-1251 or shift_jis')
    .option('--delimiter <character>', 'of a CSV file, or "tab"')
    .option('--header-line <number>', 'the line of a CSV file that names the columns');
  return addDestination(command, 'a write key').action(async (name, file, flags) =>
    (await import('./run-datasets.ts')).importDataset(name, file, flags),
  );
}

function exportCommand(): Command {
  const command = new Command('export')
    .description("Write a dataset's items to a file")
    .argument('<name>', 'the dataset')
    .option('-o, --output <file>', 'the file, compressed if its name ends in .gz (default: standard output)')
    .addOption(formatOption("by default the file's ending, else jsonl"))
    .option('--dataset-version <number>', 'the version (default: the latest)');
  return addDestination(command, 'a read key').action(async (name, flags) =>
    (await import('./run-datasets.ts')).exportDataset(name, flags),
  );
}

export const datasetsCommand = (): Command =>
  new Command('datasets')
    .description("Import and export a running server's datasets")
    .addCommand(importCommand())
    .addCommand(exportCommand());
