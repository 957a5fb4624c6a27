import { randomUUID } from 'node:crypto';
import { validate } from '@spanhouse/features/core';
import { countItems, datasetsWithItem, pageItems, versionAt } from '@spanhouse/features/datasets';
import * as datasets from '@spanhouse/features/datasets/contract';
import { RequestError } from '@spanhouse/model';
import { AnyJson, Instant, TraceId } from '@spanhouse/model/api';
import { z } from 'zod';
import { type Client, type LangfuseRoute, Paging, pageOf, sliceOf, unless } from './route.ts';

const json = AnyJson.optional();
const text = z.string().nullish();
const NewDataset = z.object({
  name: z.string(),
  description: text,
  metadata: json,
  inputSchema: json,
  expectedOutputSchema: json,
});
const NewItem = z.object({
  datasetName: z.string(),
  id: text,
  input: json,
  expectedOutput: json,
  metadata: json,
  sourceTraceId: text,
  sourceObservationId: text,
  status: z.enum(['ACTIVE', 'ARCHIVED']).nullish(),
});
const ItemFilter = Paging.extend({
  datasetName: z.string(),
  version: Instant.optional(),
  sourceTraceId: TraceId.optional(),
  sourceObservationId: z.string().optional(),
});

const showDataset = ({ project }: Client, dataset: datasets.Dataset): object => ({
  id: dataset.id,
  name: dataset.name,
  description: dataset.description,
  metadata: dataset.metadata,
  inputSchema: dataset.input_schema,
  expectedOutputSchema: dataset.expected_schema,
  projectId: project,
  createdAt: dataset.created_at,
  updatedAt: dataset.updated_at,
});

const showItem = (dataset: datasets.Dataset, item: datasets.DatasetItem): object => ({
  id: item.id,
  status: item.archived ? 'ARCHIVED' : 'ACTIVE',
  input: item.input,
  expectedOutput: item.expected,
  metadata: item.metadata,
  sourceTraceId: item.source_trace_id,
  sourceObservationId: item.source_span_id,
  datasetId: dataset.id,
  datasetName: dataset.name,
  createdAt: item.created_at,
  updatedAt: item.updated_at,
  mediaReferences: [],
});

/** The SDKs leave out or send as null what is to stay as it is. */
const given = (fields: object): object =>
  Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== null && value !== undefined));

/** The SDKs name a version by a time. */
export const versionOf = async (client: Client, dataset: datasets.Dataset, nanos?: bigint | null): Promise<number> =>
  nanos ? versionAt(client.services, dataset.id, Number(nanos / 1_000_000n)) : dataset.version;

/** Langfuse's item ids are unique in a project, so its requests do not name the dataset. */
export async function datasetOfItem({ services, project }: Client, id: string): Promise<datasets.Dataset> {
  const found = datasets.ItemId.safeParse(id).success ? await datasetsWithItem(services, project, id) : [];
  if (!found[0]) throw new RequestError('not_found', `no dataset has an item with the id ${JSON.stringify(id)}`);
  if (found.length === 1) return found[0];
  const names = found.map(({ name }) => JSON.stringify(name)).slice(0, 5);
  throw new RequestError(
    'bad_request',
    `the id ${JSON.stringify(id)} is in several datasets, and this request names none: ${names.join(', ')}`,
  );
}

export const datasetRoutes: LangfuseRoute[] = [
  {
    method: 'POST',
    path: '/v2/datasets',
    scope: 'write',
    async handle({ client, request }) {
      const { name, description, metadata, inputSchema, expectedOutputSchema } = validate(
        NewDataset,
        request.body,
        'field',
      );
      const about = given({ description, metadata, input_schema: inputSchema, expected_schema: expectedOutputSchema });
      const created = await client.call(datasets.createDataset, { body: { name, ...about } }).catch(unless('conflict'));
      return showDataset(
        client,
        created ?? (await client.call(datasets.updateDataset, { params: { name }, body: about })),
      );
    },
  },
  {
    method: 'GET',
    path: '/v2/datasets',
    scope: 'read',
    async handle({ client, request }) {
      const paging = validate(Paging, request.query, 'parameter');
      const all = await client.all(datasets.listDatasets);
      return pageOf(
        sliceOf(all, paging).map((dataset) => showDataset(client, dataset)),
        paging,
        all.length,
      );
    },
  },
  {
    method: 'GET',
    path: '/v2/datasets/:name',
    scope: 'read',
    handle: async ({ client, params }) => showDataset(client, await client.call(datasets.getDataset, { params })),
  },
  {
    method: 'POST',
    path: '/dataset-items',
    scope: 'write',
    async handle({ client, request }) {
      const sent = validate(NewItem, request.body, 'field');
      const params = { name: sent.datasetName, id: sent.id || randomUUID() };
      const dataset = await client.call(datasets.getDataset, { params });
      const old = sent.id
        ? await client.call(datasets.getDatasetItem, { params }).catch(unless('not_found'))
        : undefined;
      const body = {
        id: params.id,
        input: sent.input ?? old?.input ?? null,
        expected: sent.expectedOutput ?? old?.expected,
        metadata: sent.metadata ?? old?.metadata,
        archived: sent.status ? sent.status === 'ARCHIVED' : old?.archived,
        trace_id: sent.sourceTraceId ?? old?.source_trace_id,
        span_id: sent.sourceObservationId ?? old?.source_span_id,
      };
      const { version } = await client.call(datasets.addDatasetItems, { params, body });
      return showItem(dataset, await client.call(datasets.getDatasetItem, { params, query: { version } }));
    },
  },
  {
    method: 'GET',
    path: '/dataset-items',
    scope: 'read',
    async handle({ client, request }) {
      const { datasetName, version, sourceTraceId, sourceObservationId, ...paging } = validate(
        ItemFilter,
        request.query,
        'parameter',
      );
      const params = { name: datasetName };
      const dataset = await client.call(datasets.getDataset, { params });
      const pinned = { id: dataset.id, version: await versionOf(client, dataset, version) };
      // Our list goes by cursor, and the SDKs count pages. This call puts the read in the audit log.
      await client.call(datasets.listDatasetItems, { params, query: { version: pinned.version, limit: 1 } });
      const filter = { sourceTraceId, sourceSpanId: sourceObservationId };
      const { limit, page } = paging;
      const { items } = await pageItems(client.services, pinned, { ...filter, limit, offset: (page - 1) * limit });
      return pageOf(
        items.map((item) => showItem(dataset, item)),
        paging,
        await countItems(client.services, pinned, filter),
      );
    },
  },
  {
    method: 'GET',
    path: '/dataset-items/:id',
    scope: 'read',
    async handle({ client, params: { id = '' } }) {
      const dataset = await datasetOfItem(client, id);
      return showItem(dataset, await client.call(datasets.getDatasetItem, { params: { name: dataset.name, id } }));
    },
  },
  {
    method: 'DELETE',
    path: '/dataset-items/:id',
    scope: 'write',
    async handle({ client, params: { id = '' } }) {
      const { name } = await datasetOfItem(client, id);
      await client.call(datasets.deleteDatasetItem, { params: { name, id } });
      return { message: 'The item is deleted' };
    },
  },
];
