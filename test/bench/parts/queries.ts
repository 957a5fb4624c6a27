import { deepStrictEqual, ok } from 'node:assert';
import type { Database } from '../harness/database.ts';
import { History } from '../harness/history.ts';
import { LoadGenerator } from '../harness/load.ts';
import { makePayloads, type Payload } from '../harness/payloads.ts';
import { costByModel, type Question, traceTree, wholeTrace } from '../harness/questions.ts';
import { type Figure, progress, type Section } from '../harness/report.ts';
import { median, timeMs } from '../harness/statistics.ts';
import type { Options } from '../options.ts';
import { startCollectorSystem } from '../systems/collector.ts';
import { startDirect } from '../systems/spanhouse.ts';
import { type ClickHouseSystem, untilQueryable, withSystem } from '../systems/system.ts';

const DAY_MS = 86_400_000;
const DAYS = 30;
const LOOKUPS_PER_REPEAT = 30;

/** Times each action on each input but the first, which warms up. They take turns, and turns at going first. */
async function timeInTurn<T>(inputs: readonly T[], actions: ((input: T) => Promise<unknown>)[]): Promise<number[][]> {
  const times = actions.map((): number[] => []);
  for (const [round, input] of inputs.entries()) {
    for (const turn of actions.keys()) {
      const index = (round + turn) % actions.length;
      times[index]!.push(await timeMs(() => actions[index]!(input)));
    }
  }
  return times.map((samples) => samples.slice(1));
}

async function ask(database: Database, sql: string): Promise<void> {
  ok((await database.rows(sql)).length > 0, `no rows from ${sql}`);
}

async function get(url: string): Promise<void> {
  const response = await fetch(url);
  const body = await response.text();
  ok(response.ok, `${url} said ${response.status}: ${body}`);
}

/** Each `draw` gives other traces, so that no cache knows them. All are from the days that were copied whole. */
async function someTraceIds(database: Database, draw: string, repeats: number): Promise<string[]> {
  const rows = await database.rows<{ trace_id: string }>(
    `SELECT trace_id FROM spanhouse.traces WHERE start_time > now() - INTERVAL ${DAYS} DAY
     ORDER BY cityHash64(trace_id, '${draw}') LIMIT ${repeats * LOOKUPS_PER_REPEAT + 1}`,
  );
  return rows.map((row) => row.trace_id);
}

type Routes = { days: number; byId: number[]; newest: number[] };

async function timeRoutes({ database, url }: ClickHouseSystem, days: number, repeats: number): Promise<Routes> {
  const [byId, newest] = await timeInTurn(await someTraceIds(database, `${days} days`, repeats), [
    (id) => get(`${url}/api/v1/traces/${id}`),
    () => get(`${url}/api/v1/traces?limit=50`),
  ]);
  return { days, byId: byId!, newest: newest! };
}

/** Sends one day through the system's own pipeline. */
async function fill(system: ClickHouseSystem, day: Payload[]): Promise<History> {
  const generator = new LoadGenerator(system.url);
  await generator.saturate(day);
  await untilQueryable(system, generator.spans);
  return History.of(system.database);
}

function growth(before: Routes, after: Routes): Figure[] {
  const figure = (measure: string, route: 'byId' | 'newest'): Figure => ({
    measure: `${measure}: ${after.days} days`,
    unit: 'ms',
    samples: after[route],
    against: { name: `${before.days} days:`, samples: before[route] },
    target: { atMost: 2 },
  });
  return [figure('a trace by id', 'byId'), figure('the newest 50 traces', 'newest')];
}

async function compare(
  { database: ours, url }: ClickHouseSystem,
  theirs: Database,
  repeats: number,
): Promise<Figure[]> {
  /** The exporter has a question in several forms, and the fastest counts. */
  const figure = async (
    measure: string,
    questions: Question[],
    atMost: number,
    askOurs = (sql: string) => ask(ours, sql),
  ): Promise<Figure> => {
    const [samples, ...forms] = await timeInTurn(questions, [
      ({ spanhouse }) => askOurs(spanhouse),
      ...questions[0]!.exporter.map(
        (_, form) =>
          ({ exporter }: Question) =>
            ask(theirs, exporter[form]!),
      ),
    ]);
    const fastest = forms.toSorted((a, b) => median(a) - median(b))[0]!;
    return {
      measure,
      unit: 'ms',
      samples: samples!,
      against: { name: 'exporter', samples: fastest, paired: true },
      target: { atMost },
    };
  };
  const cost = async (measure: string, days: number): Promise<Figure> => {
    // Each question starts a second later, so that no cache knows it.
    const questions = Array.from({ length: repeats * 3 + 1 }, (_, index) =>
      costByModel(Date.now() - days * DAY_MS + index * 1000),
    );
    const tokens = async (database: Database, sql: string): Promise<object[]> =>
      (await database.rows<{ cost: unknown }>(sql)).map(({ cost: _, ...row }) => row);
    deepStrictEqual(await tokens(ours, questions[0]!.spanhouse), await tokens(theirs, questions[0]!.exporter[0]!));
    return figure(measure, questions, 0.1);
  };

  const trees = (await someTraceIds(ours, 'API', repeats)).map(traceTree);
  return [
    await figure('a trace by id: the API', trees, 1, (path) => get(url + path)),
    await figure('a trace by id: SQL, with content', (await someTraceIds(ours, 'SQL', repeats)).map(wholeTrace), 1),
    await cost('cost by model: a day', 1),
    await cost('cost by model: 30 days', DAYS),
  ];
}

/** Query times beside the exporter's table, and as the history grows. */
export async function queries(options: Options): Promise<Section> {
  const { querySpans, repeats, seed, fullHistory } = options;
  const siteRate = querySpans / DAYS / (DAY_MS / 1000);
  const day = makePayloads('agent', 'protobuf', querySpans / DAYS, { seed, siteRate });

  const measure = async (ours: ClickHouseSystem): Promise<Section> => {
    const history = await fill(ours, day);
    const routesAt = async (days: number, thin = false): Promise<Routes> => {
      await history.extendTo(days, { thin });
      return timeRoutes(ours, days, repeats);
    };
    const short = await routesAt(DAYS / 10);
    const month = await routesAt(DAYS);
    const spans = await ours.queryableSpans();
    const figures = await withSystem(startCollectorSystem, async (theirs) => {
      await (await fill(theirs, day)).extendTo(DAYS);
      await untilQueryable(theirs, spans);
      progress('queries: timing');
      return compare(ours, theirs.database, repeats);
    });
    figures.push(...growth(short, month));

    const notes = [
      `${spans.toLocaleString('en-US')} agent spans over ${DAYS} days. One day went through each real pipeline; SQL ` +
        "then copied every table's rows to the earlier days under new trace ids.",
      "Caches are warm. The API's times include Node; the exporter's are SQL alone, in the faster of its two forms.",
    ];
    if (options.history > 1) {
      figures.push(...growth(month, await routesAt(DAYS * options.history, !fullHistory)));
      const thin = `The days beyond ${DAYS} have every trace, but only one span and one call of each, without content.`;
      if (!fullHistory) notes.push(`${thin} --full-history copies them whole.`);
    }
    return { figures, notes };
  };
  return withSystem(() => startDirect([...options.serveFlags, '--retention-days', '0']), measure);
}
