import { RequestError } from '@spanhouse/model';
import { actorOf, type Call, defineOperation, type Operation } from '../core/operation.ts';
import { FileReply } from '../core/replies.ts';
import { stateOf } from '../core/services.ts';
import * as routes from './contract.ts';
import type { DatasetEditor } from './draft.ts';
import { openItemFile } from './files/read.ts';
import { writeItemFile } from './files/write.ts';
import { addItems, addTraces } from './from-traces.ts';
import { importItems } from './import.ts';
import { findItem, noSuchItem, pageItems, pinDataset, readDatasets, readVersions, scanItems } from './reads.ts';
import { describeDataset, ensureDataset, removeDataset, removeItem, updateItem } from './writes.ts';

const LARGE = { maxBodyBytes: routes.MAX_REQUEST_BYTES };
const FILE = { maxBodyBytes: routes.MAX_FILE_BYTES, isLong: true } as const;
const PREVIEW_ITEMS = 5;
const CONTENT_TYPES = { csv: 'text/csv', json: 'application/json', jsonl: 'application/jsonl' };

const editorOf = (call: Pick<Call, 'project' | 'caller'> & { params: { name: string } }): DatasetEditor => ({
  project: call.project,
  name: call.params.name,
  actor: actorOf(call),
});

function numbersIn(cursor: string | undefined, pattern: RegExp): number[] {
  if (cursor === undefined) return [];
  if (pattern.test(cursor)) return cursor.split('.').map(Number);
  throw new RequestError('bad_request', 'cursor is not the next_cursor of this list');
}

export const operations: Operation[] = [
  defineOperation(routes.createDataset, async ({ project, body }, services) => {
    const { dataset, isNew } = await ensureDataset(services, project, body);
    if (isNew) return dataset;
    throw new RequestError('conflict', `there is already a dataset named ${JSON.stringify(body.name)}`);
  }),
  defineOperation(routes.listDatasets, async ({ project, query: { limit, cursor = '' } }, services) => {
    const rows = await readDatasets(services, project, Buffer.from(cursor, 'base64url').toString(), limit + 1);
    const last = rows.length > limit ? rows[limit - 1] : undefined;
    return { data: rows.slice(0, limit), next_cursor: last ? Buffer.from(last.name).toString('base64url') : null };
  }),
  defineOperation(routes.getDataset, ({ project, params }, services) => pinDataset(services, project, params.name)),
  defineOperation(routes.updateDataset, ({ project, params, body }, services) =>
    describeDataset(services, project, { ...params, ...body }),
  ),
  defineOperation(routes.deleteDataset, async ({ project, params }, services) => {
    await removeDataset(services, project, params.name);
    return { deleted: true as const };
  }),
  defineOperation(routes.listDatasetVersions, async ({ project, params, query }, services) => {
    const { id, version } = await pinDataset(services, project, params.name);
    const [below = version + 1] = numbersIn(query.cursor, /^\d{1,10}$/);
    const data = await readVersions(services, id, below, query.limit);
    const oldest = data.at(-1)?.version ?? 1;
    return { data, next_cursor: oldest > 1 ? String(oldest) : null };
  }),
  defineOperation(
    routes.addDatasetItems,
    (call, services) => addItems(call, services, editorOf(call), [call.body].flat()),
    LARGE,
  ),
  defineOperation(routes.listDatasetItems, async ({ project, params, query }, services) => {
    const [version = query.version, after] = numbersIn(query.cursor, /^\d{1,10}\.\d{1,15}$/);
    const dataset = await pinDataset(services, project, params.name, version);
    const { items, next } = await pageItems(services, dataset, {
      after,
      limit: query.limit,
      includeArchived: query.include_archived,
      text: query.q,
      sourceTraceId: query.source_trace_id,
    });
    return { data: items, next_cursor: next === null ? null : `${dataset.version}.${next}`, version: dataset.version };
  }),
  defineOperation(routes.getDatasetItem, async ({ project, params, query }, services) => {
    const item = await findItem(services, await pinDataset(services, project, params.name, query.version), params.id);
    if (!item) throw noSuchItem(params.id);
    return item;
  }),
  defineOperation(
    routes.updateDatasetItem,
    (call, services) => updateItem(services, editorOf(call), call.params.id, call.body),
    LARGE,
  ),
  defineOperation(routes.deleteDatasetItem, async (call, services) => ({
    deleted: true as const,
    version: await removeItem(services, editorOf(call), call.params.id),
  })),
  defineOperation(routes.addDatasetTraces, (call, services) => addTraces(call, services, editorOf(call), call.body), {
    isLong: true,
  }),
  defineOperation(
    routes.previewDatasetFile,
    async ({ body, query }) => {
      const file = await openItemFile(body, query);
      const items = [];
      for await (const { id, input, expected, metadata } of file.items) {
        if (items.push({ id, input, expected, metadata }) === PREVIEW_ITEMS) break;
      }
      return { ...file.report(), items };
    },
    FILE,
  ),
  defineOperation(
    routes.importDatasetItems,
    async (call, services) => {
      stateOf(services);
      const file = await openItemFile(call.body, call.query);
      const options = { replace: call.query.replace, signal: call.caller.signal };
      return { ...(await importItems(services, editorOf(call), file.items, options)), ...file.report() };
    },
    FILE,
  ),
  defineOperation(
    routes.exportDatasetItems,
    async ({ project, params, query: { version, format } }, services) => {
      const dataset = await pinDataset(services, project, params.name, version);
      const content = await writeItemFile(() => scanItems(services, dataset, { includeArchived: true }), format);
      const filename = `${dataset.name.replaceAll('/', '-')}-v${dataset.version}.${format}`;
      return new FileReply(filename, `${CONTENT_TYPES[format]}; charset=utf-8`, content);
    },
    { isLong: true },
  ),
];
