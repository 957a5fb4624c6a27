import type { IngestRun } from './ingest-run.ts';
import type { Figure } from './report.ts';

/** The most that the Node process may hold at saturation. */
export const NODE_MEMORY_MB = 512;

/** Where the CPU went: one figure for each process. */
export const cpuByProcess = (label: string, runs: readonly IngestRun[]): Figure[] =>
  Object.keys(runs[0]!.cpu).map((name) => ({
    measure: `${label}: ${name}`,
    unit: 'CPU µs/span',
    samples: runs.map(({ cpu, spans }) => (cpu[name]! / spans) * 1e6),
  }));

/** Makes figures that read the same thing from our runs and from a rival's, which were made in turn. */
export const comparing =
  <Run>(ours: readonly Run[], rival: string, theirs: readonly Run[]) =>
  (measure: string, unit: string, read: (run: Run) => number, target?: Figure['target']): Figure => ({
    measure,
    unit,
    samples: ours.map(read),
    against: { name: rival, samples: theirs.map(read), paired: true },
    target,
  });
