// The routes with which the older SDKs tie a trace to an item of a run.
import { validate } from '@spanhouse/features/core';
import { type Dataset, getDataset } from '@spanhouse/features/datasets/contract';
import * as experiments from '@spanhouse/features/experiments/contract';
import { runIdOf, startRun } from '@spanhouse/features/langfuse-runs';
import { RequestError } from '@spanhouse/model';
import { AnyJson, Instant, Name, SpanId, TraceId } from '@spanhouse/model/api';
import { z } from 'zod';
import { datasetOfItem, versionOf } from './datasets.ts';
import { type Client, type Exchange, type LangfuseRoute, Paging, pageOf, sliceOf } from './route.ts';
import { asObject } from './scores.ts';

type Experiment = experiments.Experiment;

const NewRunItem = z.object({
  runName: Name,
  runDescription: z.string().nullish(),
  metadata: AnyJson.optional(),
  datasetItemId: z.string(),
  traceId: TraceId,
  observationId: SpanId.nullish(),
  datasetVersion: Instant.nullish(),
});

const showRun = (dataset: Dataset, { id, name, metadata, created_at, finished_at }: Experiment): object => ({
  id,
  name,
  description: typeof metadata.description === 'string' ? metadata.description : null,
  metadata,
  datasetId: dataset.id,
  datasetName: dataset.name,
  createdAt: created_at,
  updatedAt: finished_at ?? created_at,
});

const showRunItem = (
  run: Pick<Experiment, 'id' | 'name' | 'created_at'>,
  result: experiments.ExperimentResult,
): object => ({
  id: `${run.id}/${result.item_id}`,
  datasetRunId: run.id,
  datasetRunName: run.name,
  datasetItemId: result.item_id,
  traceId: result.trace_id,
  observationId: result.span_id,
  createdAt: run.created_at,
  updatedAt: run.created_at,
});

async function findRun({ client, params: { name, run } }: Exchange): Promise<[Dataset, Experiment]> {
  const dataset = await client.call(getDataset, { params: { name } });
  const { data } = await client.call(experiments.listExperiments, { query: { dataset: name, name: run, limit: 1 } });
  if (!data[0]) throw new RequestError('not_found', `the dataset has no run named ${JSON.stringify(run)}`);
  return [dataset, data[0]];
}

const resultsOf = (client: Client, { id }: Experiment): Promise<experiments.ExperimentResult[]> =>
  client.all(experiments.listExperimentResults, { params: { id } });

export const runRoutes: LangfuseRoute[] = [
  {
    method: 'POST',
    path: '/dataset-run-items',
    scope: 'write',
    async handle({ client, request }) {
      const sent = validate(NewRunItem, request.body, 'field');
      const dataset = await datasetOfItem(client, sent.datasetItemId);
      const id = await startRun(client.services, client.project, {
        runId: runIdOf(client.project, dataset.id, sent.runName),
        name: sent.runName,
        dataset: { name: dataset.name, version: await versionOf(client, dataset, sent.datasetVersion) },
        metadata: { ...asObject(sent.metadata), ...(sent.runDescription && { description: sent.runDescription }) },
      });
      const result = await client.call(experiments.putExperimentResult, {
        params: { id, item_id: sent.datasetItemId },
        body: { trace_id: sent.traceId, span_id: sent.observationId },
      });
      return showRunItem({ id, name: sent.runName, created_at: new Date().toISOString() }, result);
    },
  },
  {
    method: 'GET',
    path: '/datasets/:name/runs',
    scope: 'read',
    async handle({ client, params, request }) {
      const paging = validate(Paging, request.query, 'parameter');
      const dataset = await client.call(getDataset, { params });
      const all = await client.all(experiments.listExperiments, { query: { dataset: dataset.name } });
      const runs = sliceOf(all, paging).map((run) => showRun(dataset, run));
      return pageOf(runs, paging, all.length);
    },
  },
  {
    method: 'GET',
    path: '/datasets/:name/runs/:run',
    scope: 'read',
    async handle(exchange) {
      const [dataset, run] = await findRun(exchange);
      const results = await resultsOf(exchange.client, run);
      return { ...showRun(dataset, run), datasetRunItems: results.map((result) => showRunItem(run, result)) };
    },
  },
  {
    method: 'DELETE',
    path: '/datasets/:name/runs/:run',
    scope: 'write',
    async handle(exchange) {
      const [, { id }] = await findRun(exchange);
      await exchange.client.call(experiments.deleteExperiment, { params: { id } });
      return { message: 'The run is deleted' };
    },
  },
];
