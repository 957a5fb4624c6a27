import { RequestError } from '@spanhouse/model';
import { savedTime } from '@spanhouse/model/api';
import { type SelectQueryBuilder, sql } from 'kysely';
import { type Services, stateOf } from '../core/services.ts';
import type { Dataset, DatasetItem, DatasetVersion } from './contract.ts';
import type { DatasetRow, DatasetTables, Db, ItemRow } from './tables.ts';

/** A page ends early once its items are this large. */
const PAGE_BYTES = 8 * 1024 * 1024;
const IDS_PER_STATEMENT = 500;

/** One version of one dataset. A `Dataset` is one too: its latest. */
export interface PinnedDataset {
  id: string;
  version: number;
}

export interface ItemFilter {
  includeArchived?: boolean;
  text?: string;
  sourceTraceId?: string;
  sourceSpanId?: string;
}

export interface ItemPageRequest extends ItemFilter {
  limit: number;
  /** The `position` of the last item of the page before. */
  after?: number;
  /** For a client that counts pages. Such a page is never short. */
  offset?: number;
}

export interface ItemPage {
  items: DatasetItem[];
  /** The `after` of the next page, or null after the last. */
  next: number | null;
}

export const dbOf = (services: Services): Db => stateOf(services).db<DatasetTables>();

export const noSuchDataset = (name: string): RequestError =>
  new RequestError('not_found', `there is no dataset named ${JSON.stringify(name)}`);

export const noSuchItem = (id: string): RequestError =>
  new RequestError('not_found', `the dataset has no item with the id ${JSON.stringify(id)}`);

export const toDataset = (row: DatasetRow): Dataset => ({
  id: row.id,
  name: row.name,
  ...JSON.parse(row.about),
  version: row.version,
  item_count: row.item_count,
  created_at: savedTime(row.created_at),
  updated_at: savedTime(row.updated_at),
});

export const toItem = (row: ItemRow): DatasetItem => ({
  id: row.id,
  ...JSON.parse(row.body),
  archived: row.archived === 1,
  source_trace_id: row.source_trace_id,
  source_span_id: row.source_span_id,
  position: row.position,
  version: row.from_version,
  content_hash: row.content_hash,
  created_at: savedTime(row.created_at),
  updated_at: savedTime(row.updated_at),
});

/** By name, or by an id that was kept, which a later dataset of the same name does not have. */
export async function findDataset(
  services: Services,
  project: string,
  which: string | { id: string },
): Promise<Dataset | undefined> {
  const [column, value] = typeof which === 'string' ? (['name', which] as const) : (['id', which.id] as const);
  const row = await dbOf(services)
    .selectFrom('datasets')
    .selectAll()
    .where('project', '=', project)
    .where(column, '=', value)
    .executeTakeFirst();
  return row && toDataset(row);
}

/** The dataset with the `version` and `item_count` of one version, by default the latest. A miss is `not_found`. */
export async function pinDataset(
  services: Services,
  project: string,
  name: string,
  version?: number,
): Promise<Dataset> {
  const dataset = await findDataset(services, project, name);
  if (!dataset) throw noSuchDataset(name);
  if (version === undefined || version === dataset.version) return dataset;
  if (version > dataset.version) {
    throw new RequestError('not_found', `the dataset has no version ${version}; its latest is ${dataset.version}`);
  }
  const [found] = await readVersions(services, dataset.id, version + 1, 1);
  return { ...dataset, version, item_count: found?.item_count ?? 0 };
}

export async function readDatasets(
  services: Services,
  project: string,
  after = '',
  limit?: number,
): Promise<Dataset[]> {
  const all = dbOf(services)
    .selectFrom('datasets')
    .selectAll()
    .where('project', '=', project)
    .where('name', '>', after)
    .orderBy('name');
  return (await (limit ? all.limit(limit) : all).execute()).map(toDataset);
}

export async function readVersions(
  services: Services,
  datasetId: string,
  below: number,
  limit: number,
): Promise<DatasetVersion[]> {
  const rows = await dbOf(services)
    .selectFrom('dataset_versions')
    .selectAll()
    .where('dataset_id', '=', datasetId)
    .where('version', '<', below)
    .orderBy('version', 'desc')
    .limit(limit)
    .execute();
  return rows.map(({ dataset_id: _, ...row }) => ({ ...row, created_at: savedTime(row.created_at) }));
}

/** The version that was the latest at a time. */
export async function versionAt(services: Services, datasetId: string, timeMs: number): Promise<number> {
  const { version } = await dbOf(services)
    .selectFrom('dataset_versions')
    .select((eb) => eb.fn.max<number | null>('version').as('version'))
    .where('dataset_id', '=', datasetId)
    .where('created_at', '<=', timeMs)
    .executeTakeFirstOrThrow();
  return version ?? 0;
}

export function itemsOf(
  db: Db,
  { id, version }: PinnedDataset,
  { includeArchived, text, sourceTraceId, sourceSpanId }: ItemFilter = {},
): SelectQueryBuilder<DatasetTables, 'dataset_items', object> {
  let items = db
    .selectFrom('dataset_items')
    .where('dataset_id', '=', id)
    .where('from_version', '<=', version)
    .where('to_version', '>', version);
  if (!includeArchived) items = items.where('archived', '=', 0);
  if (sourceTraceId) items = items.where('source_trace_id', '=', sourceTraceId);
  if (sourceSpanId) items = items.where('source_span_id', '=', sourceSpanId);
  if (!text) return items;
  // The body is JSON, so the text is looked for as JSON writes it.
  const escaped = JSON.stringify(text).slice(1, -1).replace(/[!%_]/g, '!$&');
  return items.where(sql<boolean>`lower(id || ' ' || body) LIKE lower(${`%${escaped}%`}) ESCAPE '!'`);
}

export async function countIn(db: Db, dataset: PinnedDataset, filter?: ItemFilter): Promise<number> {
  const { count } = await itemsOf(db, dataset, filter)
    .select((eb) => eb.fn.countAll<number>().as('count'))
    .executeTakeFirstOrThrow();
  return count;
}

export const countItems = (services: Services, dataset: PinnedDataset, filter?: ItemFilter): Promise<number> =>
  countIn(dbOf(services), dataset, filter);

export async function pageItems(
  services: Services,
  dataset: PinnedDataset,
  request: ItemPageRequest,
): Promise<ItemPage> {
  const { limit, after = 0, offset } = request;
  const items = itemsOf(dbOf(services), dataset, request).orderBy('position');
  const sizes = await items
    .select(['position', 'bytes'])
    .where('position', '>', after)
    .limit(limit + 1)
    .offset(offset ?? 0)
    .execute();
  let bytes = 0;
  const fitting = sizes.slice(0, limit).filter((row, at) => {
    bytes += row.bytes;
    return at === 0 || bytes <= PAGE_BYTES || offset !== undefined;
  });
  const [first, last] = [fitting[0], fitting.at(-1)];
  if (!first || !last) return { items: [], next: null };
  const rows = await items
    .selectAll()
    .where('position', '>=', first.position)
    .where('position', '<=', last.position)
    .execute();
  return { items: rows.map(toItem), next: sizes.length > fitting.length ? last.position : null };
}

/** Every item of a version, a page at a time. */
export async function* scanItems(
  services: Services,
  dataset: PinnedDataset,
  filter: ItemFilter = {},
): AsyncGenerator<DatasetItem[]> {
  for (let after: number | null = 0; after !== null;) {
    const page: ItemPage = await pageItems(services, dataset, { ...filter, after, limit: 1000 });
    yield page.items;
    after = page.next;
  }
}

/** By id, archived or not. An item that the version lacks, or has lost to an erasure, is missing from the map. */
export async function readItems(
  services: Services,
  dataset: PinnedDataset,
  ids: readonly string[],
): Promise<Map<string, DatasetItem>> {
  const found = new Map<string, DatasetItem>();
  for (let at = 0; at < ids.length; at += IDS_PER_STATEMENT) {
    const rows = await itemsOf(dbOf(services), dataset, { includeArchived: true })
      .selectAll()
      .where('id', 'in', ids.slice(at, at + IDS_PER_STATEMENT))
      .execute();
    for (const row of rows) found.set(row.id, toItem(row));
  }
  return found;
}

export const findItem = async (
  services: Services,
  dataset: PinnedDataset,
  id: string,
): Promise<DatasetItem | undefined> => (await readItems(services, dataset, [id])).get(id);

/** The datasets of a project whose latest version has an item with this id, by name. */
export async function datasetsWithItem(services: Services, project: string, id: string): Promise<Dataset[]> {
  const rows = await dbOf(services)
    .selectFrom('dataset_items as item')
    .innerJoin('datasets', 'datasets.id', 'item.dataset_id')
    .selectAll('datasets')
    .where('item.id', '=', id)
    .where('project', '=', project)
    .whereRef('from_version', '<=', 'version')
    .whereRef('to_version', '>', 'version')
    .orderBy('name')
    .execute();
  return rows.map(toDataset);
}
