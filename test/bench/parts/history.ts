import { ok } from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import { History } from '../harness/history.ts';
import { cpuAtRest, inTurn } from '../harness/ingest-run.ts';
import { LoadGenerator } from '../harness/load.ts';
import { makePayloads, type Payload, restamp } from '../harness/payloads.ts';
import { cpuSeconds, minus } from '../harness/processes.ts';
import type { Figure, Section } from '../harness/report.ts';
import { sum, timeMs } from '../harness/statistics.ts';
import type { Options } from '../options.ts';
import { startDirect } from '../systems/spanhouse.ts';
import { type ClickHouseSystem, withSystem } from '../systems/system.ts';

const TIMES = 100;
const ERASED_TRACES = 100_000;
const SAMPLES = 15;
/** The writer looks at the size of history once a minute. */
const NOTICE_MS = 66_000;

async function timeRoute({ url }: ClickHouseSystem, path: string): Promise<number[]> {
  const get = async (): Promise<void> => {
    const response = await fetch(`${url}/api/v1${path}`);
    ok(response.ok, await response.text());
  };
  const times: number[] = [];
  for (let round = 0; round <= SAMPLES; round++) times.push(await timeMs(get));
  return times.slice(1);
}

/** In a project of its own, so that the queries read the same rows each time. */
async function cpuPerSpan(system: ClickHouseSystem, fresh: Payload[], round: number): Promise<number> {
  const project = `round-${round}`;
  const generator = new LoadGenerator(system.url, undefined, project);
  const payloads = fresh.map((payload) => restamp(payload, round));
  const before = cpuSeconds(system.pids);
  await generator.saturate(payloads);
  const cpu = sum(Object.values(minus(await cpuAtRest(system), before)));
  const settled = await system.database.number(
    `SELECT sum(span_count) FROM spanhouse.traces WHERE project = '${project}'`,
  );
  ok(settled === generator.spans, `${settled} of ${generator.spans} spans are in the totals`);
  return (cpu * 1e6) / generator.spans;
}

/**
 * What a span and a query cost with a hundred times the history, and then with many traces erased. A server with each
 * history takes spans in turn, since the machine's speed drifts by more than the difference.
 */
export function longHistory(options: Options): Promise<Section> {
  const daySpans = options.querySpans / 30;
  const day = makePayloads('agent', 'protobuf', daySpans, { ...options, siteRate: daySpans / 86_400 });
  const fresh = makePayloads('agent', 'protobuf', options.agentSpans / 4, options);

  const measure = async (short: ClickHouseSystem, long: ClickHouseSystem): Promise<Section> => {
    for (const system of [short, long]) {
      await new LoadGenerator(system.url).saturate(day);
      await cpuAtRest(system);
    }
    const { database } = long;
    const traceId = await database.run('SELECT any(trace_id) FROM spanhouse.traces');
    await (await History.of(database)).extendTo(TIMES, { thin: true });
    await sleep(NOTICE_MS);
    const routes = {
      'the sessions of a day': '/sessions?since=24h',
      'the newest 50 traces': '/traces?limit=50',
      'a trace by id': `/traces/${traceId}`,
      'cost by model, a day': '/analytics?since=24h&group_by=model',
    };
    const timeRoutes = async (system: ClickHouseSystem): Promise<number[][]> => {
      const times: number[][] = [];
      for (const path of Object.values(routes)) times.push(await timeRoute(system, path));
      return times;
    };

    const [shortTimes, longTimes] = [await timeRoutes(short), await timeRoutes(long)];
    let round = 0;
    const [shortCpu, longCpu] = await inTurn(
      options.repeats,
      () => cpuPerSpan(short, fresh, ++round),
      () => cpuPerSpan(long, fresh, ++round),
    );
    // Their rows are gone from disk by the time that it matters, so only the ids are needed.
    await database.run(
      `INSERT INTO spanhouse.erased_ids SELECT 'default', lower(hex(MD5(toString(number)))) FROM numbers(${ERASED_TRACES})`,
    );
    await cpuAtRest(long);
    const erasedTimes = await timeRoutes(long);

    const compared = (label: string, times: number[][], name: string, before: number[][]): Figure[] =>
      Object.keys(routes).map((measure, index) => ({
        measure: `${measure}: ${label}`,
        unit: 'ms',
        samples: times[index]!,
        against: { name, samples: before[index]! },
      }));
    return {
      figures: [
        {
          measure: `a span: ${TIMES} days`,
          unit: 'CPU µs',
          samples: longCpu,
          against: { name: '1 day:', samples: shortCpu },
          target: { atMost: 1.2 },
        },
        ...compared(`${TIMES} days`, longTimes, '1 day:', shortTimes),
        ...compared(`${ERASED_TRACES} erased`, erasedTimes, 'none:', longTimes),
      ],
      notes: [
        `A day is ${Math.round(daySpans)} agent spans. The earlier days have every trace, with one span of each.`,
      ],
    };
  };
  const start = (): Promise<ClickHouseSystem> => startDirect([...options.serveFlags, '--retention-days', '0']);
  return withSystem(start, (short) => withSystem(start, (long) => measure(short, long)));
}
