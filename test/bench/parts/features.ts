import { Agent, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { startProvider } from '../../services/providers/index.ts';
import { type Spanhouse, startSpanhouse } from '../../services/spanhouse.ts';
import { BASE_MS, chat, newTraceId, span, traceRequest } from '../../services/spans.ts';
import { until } from '../../services/wait.ts';
import { inTurn } from '../harness/ingest-run.ts';
import { CONNECTIONS, LoadGenerator } from '../harness/load.ts';
import { makePayloads } from '../harness/payloads.ts';
import { cpuSeconds, minus } from '../harness/processes.ts';
import type { Figure, Section } from '../harness/report.ts';
import { sum, timeMs } from '../harness/statistics.ts';
import type { Options } from '../options.ts';
import { startDirect, stopServer } from '../systems/spanhouse.ts';
import { untilQueryable, withSystem } from '../systems/system.ts';

const [CONCURRENCY, PROVIDER_MS] = [50, 200];
const USERS_PER_REQUEST = 5000;

type Ask = (index: number) => [path: string, body?: object];

async function requestsPerSecond(url: string, ask: Ask, seconds: number): Promise<number> {
  const agent = new Agent({ keepAlive: true });
  const deadline = performance.now() + seconds * 1000;
  let count = 0;
  const once = ([path, body]: ReturnType<Ask>) =>
    new Promise<void>((resolve, reject) => {
      const options = body ? { method: 'POST', headers: { 'content-type': 'application/json' } } : {};
      request(url + path, { agent, ...options }, async (reply) =>
        reply.statusCode === 200 ? reply.resume().on('end', resolve) : reject(new Error(await text(reply))),
      )
        .on('error', reject)
        .end(JSON.stringify(body));
    });
  const connection = async (): Promise<void> => {
    while (performance.now() < deadline) await once(ask(count++));
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, connection));
  agent.destroy();
  return count / seconds;
}

async function addRollout(server: Pick<Spanhouse, 'api'>, guard?: object): Promise<void> {
  const content = [{ role: 'system', content: 'Answer the customer kindly. '.repeat(40) }];
  for (const labels of [['production'], []]) await server.api('/prompts', { name: 'support', content, labels });
  const rollout = [1, 2].map((version) => ({ version, weight: 50 }));
  await server.api('/prompts/support/labels/production', { rollout, guard }, 'PUT');
}

async function requestPath(
  server: Spanhouse,
  { budgetUsers: users, repeats, idleSeconds }: Options,
): Promise<Figure[]> {
  await addRollout(server);
  for (let from = 0; from < users; from += USERS_PER_REQUEST) {
    const call = (_: unknown, at: number) =>
      span(newTraceId(), { at: Date.now() - BASE_MS, attributes: chat(4000, 0, { 'user.id': `u${from + at}` }) });
    await server.send(traceRequest(Array.from({ length: Math.min(USERS_PER_REQUEST, users - from) }, call)));
  }
  await server.api('/budgets/each', { limit_usd: 1, per: 'user_id' }, 'PUT');
  const isCounted = async () => (await server.api('/policy/check', { user_id: `u${users - 1}` })).spent_usd === 0.01;
  await until('the budget to count every user', isCounted, 120_000);

  const rate = (ask: Ask) => () => requestsPerSecond(server.url, ask, idleSeconds / 12);
  const asks: Record<string, Ask> = {
    'a prompt in a rollout': (index) => [`/api/v1/prompts/support?subject=u${index}`],
    [`the policy check, ${users} users`]: (index) => [
      '/api/v1/policy/check',
      { user_id: `u${(index * 7919) % users}` },
    ],
  };
  const figures: Figure[] = [];
  for (const [measure, ask] of Object.entries(asks)) {
    // To warm up.
    await rate(ask)();
    const [samples, health] = await inTurn(
      repeats,
      rate(ask),
      rate(() => ['/healthz']),
    );
    figures.push({
      measure,
      unit: 'requests/s',
      samples,
      against: { name: '/healthz', samples: health, paired: true },
      target: { atLeast: 0.5 },
    });
  }
  return figures;
}

async function experiment(server: Spanhouse, { experimentItems: count }: Options): Promise<Figure> {
  const items = Array.from({ length: count }, (_, at) => ({ input: `n${at}`, expected: `n${at}` }));
  await server.api('/datasets', { name: 'cases' });
  await server.api('/datasets/cases/items', items);
  await server.api('/evaluators', { name: 'right', kind: 'exact_match' });
  const task = { kind: 'prompt', content: '{{input}}', model: 'gpt-4o' };
  const ms = await timeMs(async () => {
    const draft = { name: 'bench', dataset: 'cases', task, evaluators: ['right'], concurrency: CONCURRENCY };
    const { id } = await server.api('/experiments', draft);
    const isDone = async () => (await server.api(`/experiments/${id}`)).scores[0].passed === count;
    await until('every item to pass', isDone, 600_000, 500);
  });
  const ideal = (count * PROVIDER_MS) / CONCURRENCY / 1000;
  return {
    measure: `an experiment of ${count} items`,
    unit: 's',
    samples: [ms / 1000],
    against: { name: 'ideal', samples: [ideal] },
    target: { atMost: 1.25 },
  };
}

/** The same spans into a project that is watched in every way, and into one that is not. */
async function ingestion(options: Options): Promise<Figure> {
  const payloads = makePayloads('agent', 'protobuf', options.agentSpans / 2, options);
  const run = (isWatched: boolean) => () =>
    withSystem(startDirect, async (system) => {
      const api = async (path: string, body?: unknown, method = 'POST') => {
        const init = { method, body: JSON.stringify(body), headers: { 'content-type': 'application/json' } };
        const reply = await fetch(`${system.url}/api/v1${path}`, init);
        if (!reply.ok) throw new Error(await reply.text());
      };
      if (isWatched) {
        await addRollout({ api }, { checks: [{ metric: 'error_rate', tolerance: 0.02 }] });
        await api('/alerts', { name: 'errors', metric: 'error_rate', above: 0.5 });
        await api('/budgets/each', { limit_usd: 1, per: 'user_id' }, 'PUT');
        await api('/evaluators', { name: 'loops', kind: 'no_loop' });
        await api('/rules', { name: 'loops', evaluator: 'loops', sample_rate: 0.001 });
      }
      const generator = new LoadGenerator(system.url);
      const before = cpuSeconds(system.pids);
      await generator.saturate(payloads);
      await untilQueryable(system, generator.spans);
      return generator.spans / sum(Object.values(minus(cpuSeconds(system.pids), before)));
    });
  const [samples, bare] = await inTurn(options.repeats, run(true), run(false));
  return {
    measure: 'with a rule, an alert, a budget and a guard',
    unit: 'spans/CPU-s',
    samples,
    against: { name: 'none', samples: bare, paired: true },
  };
}

export async function features(options: Options): Promise<Section> {
  const provider = await startProvider(({ text }) => ({ text, delayMs: PROVIDER_MS }));
  const connections = { mock: { kind: 'openai-compatible', base_url: provider.url, max_concurrency: CONCURRENCY } };
  const server = await startSpanhouse({ args: options.serveFlags, config: { connections } });
  const figures: Figure[] = [];
  try {
    figures.push(await experiment(server, options), ...(await requestPath(server, options)));
  } finally {
    await Promise.all([stopServer(server), provider.stop()]);
  }
  figures.push(await ingestion(options));
  const method = `The provider is a mock that answers in ${PROVIDER_MS} ms, at a concurrency of ${CONCURRENCY}. Requests come from ${CONNECTIONS} connections.`;
  return { figures, notes: [method] };
}
