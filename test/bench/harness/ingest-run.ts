import { type ClickHouseSystem, type System, untilQueryable } from '../systems/system.ts';
import type { WorkloadName } from '../workloads/index.ts';
import { LoadGenerator } from './load.ts';
import { type Encoding, makePayloads, type Payload, SPANS_PER_REQUEST, type Traffic } from './payloads.ts';
import { type ByProcess, cpuSeconds, minus, peakResidentMb } from './processes.ts';
import { sum, timeMs } from './statistics.ts';

const WARM_UP_SHARE = 0.1;

export const INGEST_NOTE =
  'Each run starts on empty storage and warms up with a tenth as many spans. Time runs until every span is queryable ' +
  '(for Spanhouse, counted in `traces`), and CPU until merges end. CPU is that of every process but the load generator.';

export interface Load {
  warmUp: Payload[];
  measured: Payload[];
}

export interface IngestRun {
  spans: number;
  megabytes: number;
  seconds: number;
  retries: number;
  cpu: ByProcess;
  peakMb: ByProcess;
}

/** The warm-up is the start of the same stream, so the measured spans share its prompts and follow it in time. */
export function makeLoad(workload: WorkloadName, encoding: Encoding, spans: number, traffic: Traffic): Load {
  const warmUpRequests = Math.ceil((spans * WARM_UP_SHARE) / SPANS_PER_REQUEST);
  const payloads = makePayloads(workload, encoding, spans + warmUpRequests * SPANS_PER_REQUEST, traffic);
  return { warmUp: payloads.slice(0, warmUpRequests), measured: payloads.slice(warmUpRequests) };
}

export const spansIn = (payloads: readonly Payload[]): number => sum(payloads.map(({ spans }) => spans));

export const spansPerCpuSecond = ({ spans, cpu }: Pick<IngestRun, 'spans' | 'cpu'>): number =>
  spans / sum(Object.values(cpu));

export async function cpuAtRest(system: System | ClickHouseSystem): Promise<ByProcess> {
  const read = (): ByProcess => cpuSeconds(system.pids);
  return 'database' in system ? system.database.afterMerges(read) : read();
}

/** `onWarm` is called between the warm-up and the measured spans, while the system is at rest. */
export async function runIngest(
  system: System | ClickHouseSystem,
  load: Load,
  onWarm?: () => void,
): Promise<IngestRun> {
  const generator = new LoadGenerator(system.url);
  const deliver = async (payloads: Payload[]): Promise<void> => {
    await generator.saturate(payloads);
    await untilQueryable(system, generator.spans);
  };

  await deliver(load.warmUp);
  if ('database' in system) await system.database.mergeFully();
  await cpuAtRest(system);
  onWarm?.();
  generator.retries = 0;

  const before = cpuSeconds(system.pids);
  const seconds = (await timeMs(() => deliver(load.measured))) / 1000;
  return {
    spans: spansIn(load.measured),
    megabytes: sum(load.measured.map(({ bytes }) => bytes)) / 1e6,
    seconds,
    retries: generator.retries,
    cpu: minus(await cpuAtRest(system), before),
    peakMb: peakResidentMb(system.pids),
  };
}

/** Runs the contenders in turn, in the opposite order every other round, so that neither gains from going first. */
export async function inTurn<A, B>(
  repeats: number,
  first: () => Promise<A>,
  second: () => Promise<B>,
): Promise<[A[], B[]]> {
  const results: [A[], B[]] = [[], []];
  const turns = [async () => results[0].push(await first()), async () => results[1].push(await second())];
  for (let round = 0; round < repeats; round++, turns.reverse()) {
    for (const turn of turns) await turn();
  }
  return results;
}
