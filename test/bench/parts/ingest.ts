import { comparing, cpuByProcess, NODE_MEMORY_MB } from '../harness/figures.ts';
import {
  INGEST_NOTE,
  type IngestRun,
  inTurn,
  type Load,
  makeLoad,
  runIngest,
  spansIn,
  spansPerCpuSecond,
} from '../harness/ingest-run.ts';
import type { Encoding } from '../harness/payloads.ts';
import { type Figure, progress, type Section, type Target } from '../harness/report.ts';
import type { Options } from '../options.ts';
import { COLLECTOR_NOTE, startCollectorSystem } from '../systems/collector.ts';
import { startDirect } from '../systems/spanhouse.ts';
import { type ClickHouseSystem, withSystem } from '../systems/system.ts';
import type { WorkloadName } from '../workloads/index.ts';

type Run = IngestRun & { diskPerSpan: number; mergedDiskPerSpan: number };

function speedTarget(workload: WorkloadName, encoding: Encoding): Target | undefined {
  if (workload === 'small' || encoding === 'json') return { atLeast: 1 };
  return workload === 'agent' ? { atLeast: 1.5 } : undefined;
}

async function measure(system: ClickHouseSystem, load: Load): Promise<Run> {
  const run = await runIngest(system, load);
  const stored = run.spans + spansIn(load.warmUp);
  const diskPerSpan = (await system.database.bytesOnDisk()) / stored;
  await system.database.mergeFully();
  return { ...run, diskPerSpan, mergedDiskPerSpan: (await system.database.bytesOnDisk()) / stored };
}

async function measureCase(name: string, options: Options): Promise<Figure[]> {
  const [workload, encoding] = name.split('-') as [WorkloadName, Encoding];
  progress(`${name}: generating`);
  const load = makeLoad(workload, encoding, options[`${workload}Spans`], options);
  const turn = (label: string, start: () => Promise<ClickHouseSystem>) => async (): Promise<Run> => {
    const run = await withSystem(start, (system) => measure(system, load));
    progress(`${name}: ${label} ${Math.round(spansPerCpuSecond(run))} spans per CPU-second`);
    return run;
  };
  const [ours, theirs] = await inTurn(
    options.repeats,
    turn('Spanhouse', () => startDirect(options.serveFlags)),
    turn('Collector', startCollectorSystem),
  );

  const compare = comparing(ours, 'Collector', theirs);
  const diskTarget = workload === 'agent' ? undefined : { atMost: 1 };
  return [
    { measure: `${name}: span size`, unit: 'bytes', samples: [(ours[0]!.megabytes * 1e6) / ours[0]!.spans] },
    compare(`${name}: efficiency`, 'spans/CPU-s', spansPerCpuSecond, speedTarget(workload, encoding)),
    compare(`${name}: rate`, 'spans/s', (run) => run.spans / run.seconds, { atLeast: 1 }),
    compare(`${name}: volume`, 'MB/s', (run) => run.megabytes / run.seconds),
    ...cpuByProcess(`${name}: Spanhouse`, ours),
    ...cpuByProcess(`${name}: Collector`, theirs),
    compare(`${name}: disk`, 'bytes/span', (run) => run.diskPerSpan, diskTarget),
    compare(`${name}: disk, fully merged`, 'bytes/span', (run) => run.mergedDiskPerSpan),
    {
      measure: `${name}: peak memory, Node`,
      unit: 'MB',
      samples: ours.map((run) => run.peakMb.node!),
      target: { atMost: NODE_MEMORY_MB },
    },
    { measure: `${name}: peak memory, Collector`, unit: 'MB', samples: theirs.map((run) => run.peakMb.collector!) },
    compare(`${name}: peak memory, ClickHouse`, 'MB', (run) => run.peakMb.clickhouse!),
    compare(`${name}: requests sent again`, 'requests', (run) => run.retries),
  ];
}

/** Speed, disk and peak memory at saturation, beside the Collector. */
export async function ingest(options: Options): Promise<Section> {
  const figures: Figure[] = [];
  for (const name of options.cases) figures.push(...(await measureCase(name, options)));
  const sizes =
    'Span size and MB/s are before compression. Disk is the active parts of all tables. It depends on how close in ' +
    `time traces are, and these spans' own clocks give ${options.siteRate} a second.`;
  return { figures, notes: [INGEST_NOTE, COLLECTOR_NOTE, sizes] };
}
