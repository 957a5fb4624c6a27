import { Command, InvalidArgumentError, Option } from 'commander';

/** Span counts are whole numbers of the Collector's batches, so that it never waits to flush the last one. */
const NUMBERS = {
  repeats: ['runs of each measurement', 3, 1],
  agentSpans: ['agent spans in a run', 409_600, 5120],
  smallSpans: ['small spans in a run', 1_024_000, 10_240],
  largeSpans: ['100 KB spans in a run', 5120, 512],
  everydaySeconds: ['length of a run at an everyday rate', 120, 3],
  codingSessions: ['sessions of a coding agent in a run', 50, 2],
  restSeconds: ['time from their last span until disk is read', 60, 1],
  querySpans: ['spans in the 30 days that are queried', 10_000_000, 30_000],
  history: ['how many times 30 days the long history is; 1 skips it', 10, 2],
  soakSeconds: ['length of the soak', 600, 8],
  latencySeconds: ['length of the run at half load', 60, 4],
  idleSeconds: ['length of the idle run', 60, 3],
  requestSpans: ['spans in the larger of the two request sizes', 18_000, 2000],
  budgetUsers: ['users whose spending the policy check holds', 100_000, 100],
  experimentItems: ['items of the experiment, up to 10,000', 10_000, 100],
  phoenixSpans: ['agent spans sent to Phoenix', 10_240, 512],
  siteRate: ["spans per second by the spans' own clocks", 500, 500],
  seed: ['seed of the workloads', 1, 1],
} satisfies Record<string, [description: string, full: number, quick: number]>;

export const CASES = [
  'agent-protobuf',
  'agent-gzip',
  'agent-json',
  'small-protobuf',
  'small-gzip',
  'small-json',
  'large-protobuf',
  'large-gzip',
  'large-json',
] as const;

export type Options = Record<keyof typeof NUMBERS, number> & {
  parts: string[];
  cases: (typeof CASES)[number][];
  rates: number[];
  fullHistory?: boolean;
  serveFlags: string[];
  json: string;
};

function positiveInteger(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number above 0.');
}

export function parseOptions(parts: string[], defaultParts: string[]): Options {
  const command = new Command('npm run bench --')
    .description("Measure Spanhouse beside the OpenTelemetry Collector's ClickHouse exporter")
    .addOption(new Option('--parts <names...>', 'what to measure').choices(parts).default(defaultParts))
    .addOption(new Option('--cases <names...>', 'workloads of the ingest part').choices(CASES).default(CASES))
    .option(
      '--rates <numbers>',
      'requests a second in the everyday part',
      (text) => text.split(',').map(positiveInteger),
      [5, 20, 200],
    )
    .option('--quick', 'tiny sizes, to check that the benchmark runs; its figures mean little')
    .option('--full-history', 'copy every span into the long history, at ten times the time and disk')
    .option('--serve-flags <flags>', 'more flags for `spanhouse serve`', (text) => text.split(' '), [] as string[])
    .option('--json <file>', 'where to write the results', '.cache/bench.json');
  for (const [name, [description, full]] of Object.entries(NUMBERS)) {
    const flag = name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
    command.option(`--${flag} <number>`, description, positiveInteger, full);
  }

  const { quick, ...options } = command.parse().opts();
  for (const [name, [, , size]] of Object.entries(NUMBERS)) {
    if (quick && command.getOptionValueSource(name) === 'default') options[name] = size;
  }
  return options as Options;
}
