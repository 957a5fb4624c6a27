import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, tmpdir, totalmem } from 'node:os';
import { dirname, join } from 'node:path';
import { formatTable, judge, progress, type Section } from './harness/report.ts';
import { type Options, parseOptions } from './options.ts';
import { ceiling } from './parts/ceiling.ts';
import { everyday, waitingSenders } from './parts/everyday.ts';
import { features } from './parts/features.ts';
import { longHistory } from './parts/history.ts';
import { idle } from './parts/idle.ts';
import { ingest } from './parts/ingest.ts';
import { kafka } from './parts/kafka.ts';
import { latency } from './parts/latency.ts';
import { phoenix } from './parts/phoenix.ts';
import { queries } from './parts/queries.ts';
import { requestSize } from './parts/request-size.ts';
import { sessions } from './parts/sessions.ts';
import { soak } from './parts/soak.ts';

const PARTS: Record<string, (options: Options) => Promise<Section>> = {
  ingest,
  everyday,
  waiting: waitingSenders,
  sessions,
  ceiling,
  kafka,
  queries,
  history: longHistory,
  'request-size': requestSize,
  latency,
  idle,
  features,
  soak,
  phoenix,
};

const names = Object.keys(PARTS);
const options = parseOptions(
  names,
  names.filter((name) => name !== 'phoenix'),
);
if (process.platform !== 'linux') throw new Error('The benchmark reads CPU and memory from /proc, so it needs Linux.');

// An interrupted run must not leave servers or gigabytes behind. The services stop their processes on exit.
const scratch = mkdtempSync(join(tmpdir(), 'spanhouse-bench-'));
process.env.TMPDIR = scratch;
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));
process.once('exit', () => rmSync(scratch, { recursive: true, force: true, maxRetries: 10 }));

const machine = {
  cpu: cpus()[0]?.model,
  cores: availableParallelism(),
  memoryGiB: Math.round(totalmem() / 2 ** 30),
  node: process.version,
  loadAtStart: loadavg()[0],
};
const results: Record<string, object> = {};
console.log(`${machine.cpu}, ${machine.cores} cores, ${machine.memoryGiB} GiB, Node ${machine.node}`);
mkdirSync(dirname(options.json), { recursive: true });

// A part that fails does not cost the others their results. A missed target is a result, not a failure.
for (const name of options.parts) {
  progress(`Measuring: ${name}`);
  try {
    const { figures, notes } = await PARTS[name]!(options);
    const judged = figures.map(judge);
    results[name] = { figures: judged, notes };
    console.log(`\n## ${name}\n\n${formatTable(judged)}\n\n${notes.map((note) => `- ${note}`).join('\n')}`);
  } catch (error) {
    console.error(`The ${name} part failed:`, error);
    results[name] = { error: String(error) };
    process.exitCode = 1;
  }
  writeFileSync(options.json, `${JSON.stringify({ machine, options, results }, null, 2)}\n`);
}
console.log(`\nThe same as JSON: ${options.json}`);
