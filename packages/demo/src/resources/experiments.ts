import { exists, type Resources } from './api.ts';
import { TRIAGE_DATASET, TRIAGE_ITEMS } from './datasets.ts';

type Ticket = { queue: string; priority: string };

const EVALUATORS = [
  { name: 'right-ticket', kind: 'json_match', threshold: 1, description: 'Both the queue and the priority are right.' },
  {
    name: 'valid-ticket',
    kind: 'json_schema',
    config: { schema: { type: 'object', required: ['queue', 'priority'] } },
    description: 'The answer is a ticket.',
  },
];

/** Each answers with a made-up ticket, or with an error. They are external, so that no provider is needed. */
const RUNS: { name: string; ms: number; cost: number; answer(right: Ticket, at: number): Ticket | Error }[] = [
  {
    name: 'triage with the first prompt',
    ms: 640,
    cost: 0.00021,
    answer: (right, at) =>
      at === 17 ? new Error('The model did not answer within 30 s') : { ...right, priority: 'normal' },
  },
  {
    name: 'triage with priorities explained',
    ms: 780,
    cost: 0.00034,
    answer: (right, at) =>
      at === 10 ? { ...right, queue: 'product' } : at === 8 ? { ...right, priority: 'normal' } : right,
  },
];

export const experiments: Resources = {
  name: 'experiments',
  async add(api) {
    const { data } = await api<{ data: unknown[] }>('GET', `/experiments?dataset=${TRIAGE_DATASET}&limit=1`);
    if (data.length > 0) return 0;
    for (const draft of EVALUATORS) {
      if (!(await exists(api, `/evaluators/${draft.name}`))) await api('POST', '/evaluators', draft);
    }
    const evaluators = EVALUATORS.map(({ name }) => name);
    for (const { name, ms, cost, answer } of RUNS) {
      const draft = { name, dataset: TRIAGE_DATASET, task: { kind: 'external' }, evaluators };
      const { id } = await api<{ id: string }>('POST', '/experiments', draft);
      const submitted = TRIAGE_ITEMS.map(({ id: item, input, expected }, at) => {
        const output = answer(expected, at);
        const figures = { duration_ms: ms + ((at * 137) % 400), cost_usd: cost + input.email.length / 1e6 };
        const result = output instanceof Error ? { error: output.message } : { output, ...figures };
        // The demo sends just as many traces as it was asked for.
        return api('PUT', `/experiments/${id}/results/${item}`, { ...result, make_trace: false });
      });
      await Promise.all(submitted);
    }
    return RUNS.length;
  },
};
