import { setTimeout as sleep } from 'node:timers/promises';
import { comparing } from '../harness/figures.ts';
import { type ByProcess, cpuSeconds, minus, residentMb } from '../harness/processes.ts';
import type { Section } from '../harness/report.ts';
import type { Options } from '../options.ts';
import { startCollectorSystem } from '../systems/collector.ts';
import { startDirect } from '../systems/spanhouse.ts';
import { type System, withSystem } from '../systems/system.ts';

type Run = { cpu: ByProcess; memory: ByProcess };

/** What each system uses with no traffic. */
export async function idle({ idleSeconds, serveFlags }: Options): Promise<Section> {
  const watch = async ({ pids }: System): Promise<Run> => {
    // Start-up leaves compiling and garbage collection behind it.
    await sleep(idleSeconds * 1000);
    const before = cpuSeconds(pids);
    await sleep(idleSeconds * 1000);
    return { cpu: minus(cpuSeconds(pids), before), memory: residentMb(pids) };
  };
  const ours = await withSystem(() => startDirect(serveFlags), watch);
  const theirs = await withSystem(startCollectorSystem, watch);

  const compare = comparing([ours], 'Collector', [theirs]);
  const percent = (seconds: number | undefined): number => (seconds! / idleSeconds) * 100;
  return {
    figures: [
      compare('CPU, server', '% of a core', ({ cpu }) => percent(cpu.node ?? cpu.collector)),
      compare('CPU, ClickHouse', '% of a core', ({ cpu }) => percent(cpu.clickhouse)),
      compare('memory, server', 'MB', ({ memory }) => (memory.node ?? memory.collector)!),
      compare('memory, ClickHouse', 'MB', ({ memory }) => memory.clickhouse!),
    ],
    notes: [`${idleSeconds} s, from as long after a start on empty storage. Memory is resident size.`],
  };
}
