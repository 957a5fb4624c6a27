import { addDatasetItems, createDataset, listDatasets } from '@spanhouse/features/datasets/contract';
import {
  type ComparedItem,
  compareExperiments,
  createExperiment,
  type Experiment,
  type ExperimentResult,
  getExperiment,
  listComparedItems,
  listExperimentResults,
  listExperiments,
} from '@spanhouse/features/experiments/contract';
import { type Json, RequestError } from '@spanhouse/model';
import { AnyJson } from '@spanhouse/model/api';
import { z } from 'zod';
import { brief, clip, pageThatFits, pick } from '../bounds.ts';
import { defineTool } from '../tool.ts';
import { connection, cursor } from './fields.ts';

const ROWS_PER_READ = 10;

const excerpt = (value: Json): string | null =>
  value === null ? null : clip(typeof value === 'string' ? value : JSON.stringify(value), 250);

const progressOf = (experiment: Experiment): object => ({
  ...pick(experiment, 'id', 'name', 'dataset', 'dataset_version', 'status', 'status_reason', 'total', 'done'),
  ...pick(experiment, 'failed', 'cost_usd', 'scores'),
});

const outcomeOf = ({ output, error, trace_id }: ExperimentResult): object => ({
  output: excerpt(output),
  error,
  trace_id,
});

const showResult = (result: ExperimentResult): unknown =>
  brief(
    {
      item_id: result.item_id,
      input: excerpt(result.input),
      expected: excerpt(result.expected),
      ...outcomeOf(result),
      scores: result.scores.map((score) => pick(score, 'name', 'status', 'value', 'reason')),
    },
    300,
  );

const showRegression = ({ item_id, scores, a: [a], b: [b] }: ComparedItem): unknown =>
  brief({ item_id, input: a && excerpt(a.input), scores, a: a && outcomeOf(a), b: b && outcomeOf(b) }, 300);

export const experimentTools = [
  defineTool({
    name: 'add_to_dataset',
    description:
      "Add test cases to a dataset, which is created if need be. An item gives a trace_id, to copy that trace's input " +
      'and output, or its own input. Give expected when the traced output was wrong. A known id is replaced.',
    scope: 'write',
    effect: 'replaces',
    input: z.strictObject({
      dataset: z.string(),
      items: z.array(
        z.strictObject({
          id: z.string().optional(),
          trace_id: z.string().optional(),
          span_id: z.string().optional(),
          input: AnyJson.optional().describe("An object gives a prompt's variables"),
          expected: AnyJson.optional(),
          metadata: AnyJson.optional(),
        }),
      ),
    }),
    async run({ dataset: name, items }, call) {
      await call(createDataset, { body: { name } }).catch((error) => {
        if (!(error instanceof RequestError && error.code === 'conflict')) throw error;
      });
      return brief(await call(addDatasetItems, { params: { name }, body: items }));
    },
  }),
  defineTool({
    name: 'run_experiment',
    description:
      'Start running a stored prompt on every item of a dataset, scored by stored evaluators. It calls a model and ' +
      'costs money. It answers at once, so follow it with get_experiments.',
    scope: 'write',
    effect: 'spends',
    input: z.strictObject({
      name: z.string(),
      dataset: z.string(),
      prompt: z.string(),
      version: z.int().optional().describe('Of the prompt. The default is the one labelled production'),
      connection,
      model: z.string().optional(),
      evaluators: z.array(z.string()).optional(),
      repetitions: z.int().optional(),
      max_cost_usd: z.number().default(1).describe('It pauses at this cost, counting models that have a known price'),
    }),
    async run({ prompt, version, connection, model, ...settings }, call) {
      const task = { kind: 'prompt', prompt, version, connection, model } as const;
      return brief(progressOf(await call(createExperiment, { body: { ...settings, task } })));
    },
  }),
  defineTool({
    name: 'get_experiments',
    description:
      'List the datasets and the newest experiments, or with id get the progress and scores of one experiment, and ' +
      'its results that did not pass.',
    scope: 'read',
    input: z.strictObject({ id: z.string().optional(), dataset: z.string().optional(), cursor }),
    async run({ id, dataset, cursor }, call) {
      if (id !== undefined) {
        const experiment = await call(getExperiment, { params: { id } });
        return pageThatFits(
          ROWS_PER_READ,
          (limit) => call(listExperimentResults, { params: { id }, query: { only: 'not_passed', limit, cursor } }),
          showResult,
          brief({ ...progressOf(experiment), task: excerpt(experiment.task as Json) }) as object,
        );
      }
      const { data } = await call(listDatasets, {});
      const datasets = clip(data.map(({ name, item_count }) => `${name} (${item_count} items)`).join(', '), 3000);
      return pageThatFits(
        ROWS_PER_READ,
        (limit) => call(listExperiments, { query: { dataset, limit, cursor } }),
        (experiment) => brief({ ...progressOf(experiment), evaluators: experiment.evaluators }),
        { datasets },
      );
    },
  }),
  defineTool({
    name: 'compare_experiments',
    description:
      'Whether experiment b is better or worse than a, for each score and for errors, cost and latency, with the ' +
      'items that regressed. Go by verdict, since a delta alone may be chance.',
    scope: 'read',
    input: z.strictObject({ a: z.string(), b: z.string(), cursor }),
    async run({ cursor, ...sides }, call) {
      const { a, b, scores, errors, cost, latency, ...rest } = await call(compareExperiments, { query: sides });
      const facts = (side: Experiment): unknown => brief(pick(side, 'name', 'status', 'total', 'done', 'failed'));
      const differences = [...scores, errors, cost, latency].map(({ test: _, uncorrected_p_value: _p, ...one }) =>
        brief(one),
      );
      return pageThatFits(
        ROWS_PER_READ,
        (limit) => call(listComparedItems, { query: { ...sides, change: 'regressed', limit, cursor } }),
        showRegression,
        cursor ? {} : { a: facts(a), b: facts(b), ...rest, differences },
      );
    },
  }),
];
