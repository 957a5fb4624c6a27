import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { type DraftSpan, toTraceRequest } from '@spanhouse/demo';
import { comparing, cpuByProcess } from '../harness/figures.ts';
import { type IngestRun, inTurn, spansIn, spansPerCpuSecond } from '../harness/ingest-run.ts';
import { LoadGenerator } from '../harness/load.ts';
import { makePayloads, type Payload, toPayload } from '../harness/payloads.ts';
import { cpuSeconds, minus, peakResidentMb } from '../harness/processes.ts';
import { progress, type Section } from '../harness/report.ts';
import { median, sum, timeMs } from '../harness/statistics.ts';
import type { Options } from '../options.ts';
import { COLLECTOR_NOTE, startCollectorSystem } from '../systems/collector.ts';
import { startDirect } from '../systems/spanhouse.ts';
import { type ClickHouseSystem, untilQueryable, withSystem } from '../systems/system.ts';
import { codingSessions } from '../workloads/coding.ts';

const SPANS_PER_REQUEST = 32;
const OPENED_SPANS = 30;

type Run = IngestRun & { diskMb: number; openMs: number };

function makeSessions({ codingSessions: count, seed }: Options) {
  const texts: string[] = [];
  const payloads: Payload[] = [];
  const calls: string[] = [];
  let batch: DraftSpan[] = [];
  const flush = (): void => {
    payloads.push(toPayload(toTraceRequest(batch), 'protobuf'));
    batch = [];
  };
  for (const span of codingSessions(count, seed, (text) => texts.push(text))) {
    if (span.name.startsWith('chat')) calls.push(`/api/v1/traces/${span.traceId}/spans/${span.spanId}`);
    if (batch.push(span) === SPANS_PER_REQUEST) flush();
  }
  if (batch.length > 0) flush();
  const opened = calls.filter((_, index) => index % Math.ceil(calls.length / OPENED_SPANS) === 0);
  return { payloads, opened, floorMb: gzipSync(texts.join('')).length / 1e6 };
}

/** Long runs of a coding agent, which sends the whole conversation with every call. */
export async function sessions(options: Options): Promise<Section> {
  const { payloads, opened, floorMb } = makeSessions(options);
  const warmUp = makePayloads('agent', 'protobuf', 5120, options);
  const megabytes = sum(payloads.map(({ bytes }) => bytes)) / 1e6;

  const measure = async (system: ClickHouseSystem): Promise<Run> => {
    const generator = new LoadGenerator(system.url);
    const deliver = (sent: Payload[]): Promise<void> =>
      generator.saturate(sent).then(() => untilQueryable(system, generator.spans));
    await deliver(warmUp);
    const [before, diskBefore] = [cpuSeconds(system.pids), await system.database.bytesOnDisk()];
    const seconds = (await timeMs(() => deliver(payloads))) / 1000;
    await sleep(options.restSeconds * 1000);
    const run = {
      spans: spansIn(payloads),
      megabytes,
      seconds,
      retries: generator.retries,
      cpu: minus(cpuSeconds(system.pids), before),
      peakMb: peakResidentMb(system.pids),
      diskMb: ((await system.database.bytesOnDisk()) - diskBefore) / 1e6,
    };
    progress(
      `sessions: ${Object.keys(run.cpu)[0]} ${Math.round(spansPerCpuSecond(run))} spans per CPU-second, ${run.diskMb} MB`,
    );
    const times: number[] = [];
    for (const path of 'node' in run.cpu ? opened : []) times.push(await timeMs(() => open(system.url + path)));
    return { ...run, openMs: median(times) };
  };
  const [ours, theirs] = await inTurn(
    options.repeats,
    () => withSystem(() => startDirect(options.serveFlags), measure),
    () => withSystem(startCollectorSystem, measure),
  );

  const compare = comparing(ours, 'Collector', theirs);
  return {
    figures: [
      { measure: 'sent', unit: 'MB', samples: [megabytes] },
      compare('disk', 'MB', (run) => run.diskMb, { atMost: 0.2 }),
      {
        measure: 'disk',
        unit: 'MB',
        samples: ours.map((run) => run.diskMb),
        against: { name: 'floor', samples: [floorMb] },
      },
      compare('efficiency', 'spans/CPU-s', spansPerCpuSecond, { atLeast: 2.5 }),
      compare('rate', 'spans/s', (run) => run.spans / run.seconds, { atLeast: 1 }),
      ...cpuByProcess('Spanhouse', ours),
      ...cpuByProcess('Collector', theirs),
      { measure: 'one span, through the API', unit: 'ms', samples: ours.map((run) => run.openMs) },
      compare('peak memory, ClickHouse', 'MB', (run) => run.peakMb.clickhouse!),
    ],
    notes: [
      `${options.codingSessions} sessions side by side, in requests of ${SPANS_PER_REQUEST} spans. CPU and disk are read ` +
        `${options.restSeconds} s after the last span, and nothing forces a merge. The floor is the gzip of each text once.`,
      COLLECTOR_NOTE,
    ],
  };
}

async function open(url: string): Promise<void> {
  const response = await fetch(url);
  if (!response.ok) throw new Error(`${url} said ${response.status}`);
  await response.arrayBuffer();
}
