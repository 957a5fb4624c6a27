// The part of the deployment that runs experiments and rules: PostgreSQL, an API process and a worker, behind Kafka.
import { deepStrictEqual } from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Random } from '@spanhouse/demo';
import { startPostgres } from '../services/postgres.ts';
import { startProvider } from '../services/providers/index.ts';
import { startSpanhouse } from '../services/spanhouse.ts';
import { newTraceId, span, traceRequest } from '../services/spans.ts';
import { until } from '../services/wait.ts';

/** The ledger leaves it out. */
export const EVALUATION_PROJECT = 'evaluation';
const [ITEMS, REPETITIONS, TRACES] = [100, 2, 10];
/** What is promised: a kill delays an experiment by less than a minute. */
const FINISH_WITHIN_MS = 60_000;

export type Evaluation = Awaited<ReturnType<typeof startEvaluation>>;

export async function startEvaluation(stores: string[]) {
  const [postgres, provider] = await Promise.all([
    startPostgres(),
    startProvider(({ text }) => ({ text, delayMs: 100 })),
  ]);
  const serve = (role: string) =>
    startSpanhouse({
      args: ['--role', role, '--ingest-workers', '1', '--postgres-url', postgres.url, ...stores],
      config: { connections: { mock: { kind: 'openai-compatible', base_url: provider.url } } },
      headers: { 'x-spanhouse-project': EVALUATION_PROJECT },
    });
  let [server, worker] = await Promise.all([serve('receiver,api'), serve('worker')]);
  const items = Array.from({ length: ITEMS }, (_, at) => ({ id: `i${at}`, input: `n${at}`, expected: `n${at}` }));
  await server.api('/datasets', { name: 'cases' });
  await server.api('/datasets/cases/items', items);
  await server.api('/evaluators', { name: 'right', kind: 'exact_match' });
  await server.api('/evaluators', { name: 'live', kind: 'contains', config: { values: ['yes'] } });
  await server.api('/rules', { name: 'live', evaluator: 'live', quiet_seconds: 1 });
  let sent = 0;

  return {
    /** Throws unless each item and repetition ends with one result, and each live trace with one score. */
    async killWorker(random: Random): Promise<void> {
      const task = { kind: 'prompt', content: '{{input}}', model: 'mock' };
      const draft = { name: 'killed', dataset: 'cases', task, evaluators: ['right'], repetitions: REPETITIONS };
      const spans = Array.from({ length: TRACES }, () =>
        span(newTraceId(), { attributes: { 'openinference.span.kind': 'CHAIN', 'output.value': 'yes' } }),
      );
      await server.send(traceRequest(spans));
      sent += TRACES;
      const { id } = await server.api('/experiments', draft);
      // The moment of the fault. The calls alone take 2.5 s.
      await sleep(random.int(0, 2500));
      await worker.stop('SIGKILL');
      worker = await serve('worker');

      const isDone = async () => (await server.api(`/experiments/${id}`)).status === 'done';
      await until('the experiment to finish', isDone, FINISH_WITHIN_MS, 500);
      const { data } = await server.api(`/experiments/${id}/results?limit=1000`);
      deepStrictEqual(
        data.map(({ item_id, repetition, output, scores }: any) => [item_id, repetition, output, scores.length]),
        items.flatMap((item) => [1, 2].map((repetition) => [item.id, repetition, item.expected, 1])),
      );
      const counts = async () => {
        const [{ scores }] = await server.sql("SELECT count() AS scores FROM scores WHERE name = 'live'");
        deepStrictEqual([scores, (await server.api('/rules/live')).counts.scored], [sent, sent]);
        return true;
      };
      await until('each live trace to be scored once', counts, 120_000, 500);
    },
    async stop(): Promise<void> {
      await Promise.all([server.stop('SIGKILL'), worker.stop('SIGKILL')]);
      await Promise.all([postgres.stop(), provider.stop()]);
    },
  };
}
