import { comparing } from '../harness/figures.ts';
import { inTurn } from '../harness/ingest-run.ts';
import { LoadGenerator } from '../harness/load.ts';
import { makePayloads, recycle } from '../harness/payloads.ts';
import { type ByProcess, cpuSeconds, minus } from '../harness/processes.ts';
import { type Figure, progress, type Section } from '../harness/report.ts';
import { median, sum, timeMs } from '../harness/statistics.ts';
import type { Options } from '../options.ts';
import { COLLECTOR_NOTE, startCollectorSystem } from '../systems/collector.ts';
import { startDirect } from '../systems/spanhouse.ts';
import { type System, untilQueryable, withSystem } from '../systems/system.ts';

const SPANS_PER_REQUEST = 10;
/** As many as there are senders, so that none waits for a connection. */
const SENDERS = 512;

type Run = { cores: ByProcess; replyMs: number };

async function atRate(perSecond: number, options: Options): Promise<Figure[]> {
  const seconds = options.everydaySeconds;
  const warmUpSeconds = seconds / 3;
  const spans = perSecond * (seconds + warmUpSeconds + 1) * SPANS_PER_REQUEST;
  const payloads = makePayloads('agent', 'protobuf', spans, { ...options, spansPerRequest: SPANS_PER_REQUEST });
  const measure = async (system: System): Promise<Run> => {
    const generator = new LoadGenerator(system.url, SENDERS);
    const source = payloads.values() as Iterator<never, never>;
    await generator.pace(source, perSecond, warmUpSeconds);
    const before = cpuSeconds(system.pids);
    let latencies: number[] = [];
    const ms = await timeMs(async () => {
      latencies = await generator.pace(source, perSecond, seconds);
    });
    const used = Object.entries(minus(cpuSeconds(system.pids), before));
    const cores = Object.fromEntries(used.map(([name, cpu]) => [name, (cpu * 1000) / ms]));
    await untilQueryable(system, generator.spans);
    progress(`${perSecond} requests a second: ${JSON.stringify(cores)}`);
    return { cores, replyMs: median(latencies) };
  };
  const [ours, theirs] = await inTurn(
    options.repeats,
    () => withSystem(() => startDirect(options.serveFlags), measure),
    () => withSystem(startCollectorSystem, measure),
  );
  const compare = comparing(ours, 'Collector', theirs);
  const label = `${perSecond} requests/s`;
  return [
    compare(`${label}: CPU`, 'cores', ({ cores }) => sum(Object.values(cores)), { atMost: 3 }),
    compare(`${label}: of that, ClickHouse`, 'cores', ({ cores }) => cores.clickhouse!),
    compare(`${label}: reply, p50`, 'ms', (run) => run.replyMs),
  ];
}

/** Senders that each wait for a reply before they send again. */
async function waiting(senders: number, spansPerRequest: number, options: Options): Promise<Figure> {
  const payloads = recycle(makePayloads('agent', 'protobuf', 10_240, { ...options, spansPerRequest }));
  const seconds = Math.min(10, options.everydaySeconds / 6);
  const rate = await withSystem(
    () => startDirect(options.serveFlags),
    async (system) => {
      const generator = new LoadGenerator(system.url, senders);
      const ms = await timeMs(() => generator.saturate(payloads, seconds));
      return (generator.spans / spansPerRequest / ms) * 1000;
    },
  );
  return { measure: `${senders} waiting, ${spansPerRequest} spans a request`, unit: 'requests/s', samples: [rate] };
}

/** The CPU that small requests at a modest rate take, beside the Collector. */
export async function everyday(options: Options): Promise<Section> {
  const figures: Figure[] = [];
  for (const rate of options.rates) figures.push(...(await atRate(rate, options)));
  const method =
    `Requests of ${SPANS_PER_REQUEST} agent spans on a fixed schedule for ${options.everydaySeconds} s, after a third as ` +
    'long to warm up. CPU is that of every process but the load generator.';
  return { figures, notes: [method, COLLECTOR_NOTE] };
}

export async function waitingSenders(options: Options): Promise<Section> {
  const figures: Figure[] = [];
  for (const spans of [1, SPANS_PER_REQUEST, 512]) {
    for (const senders of [1, 4]) figures.push(await waiting(senders, spans, options));
  }
  return { figures, notes: ['Each sender sends its next request when the last is answered.'] };
}
