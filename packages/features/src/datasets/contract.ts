import {
  AnyJson,
  Count,
  Deleted,
  defineRoute,
  filterFields,
  JsonObject,
  Name,
  numberParam,
  pageFields,
  pageOf,
  repeated,
  SavedTime,
  SearchText,
  SpanId,
  Text,
  TraceId,
} from '@spanhouse/model/api';
import { z } from 'zod';

export const MAX_DATASETS = 1000;
export const MAX_ITEMS = 250_000;
export const MAX_ITEM_BYTES = 2 * 1024 * 1024;
export const MAX_ITEMS_PER_REQUEST = 10_000;
export const MAX_REQUEST_BYTES = 32 * 1024 * 1024;
export const MAX_TRACES_PER_REQUEST = 1000;
export const MAX_FILE_BYTES = 512 * 1024 * 1024;
export const FILE_FORMATS = ['csv', 'json', 'jsonl'] as const;
export type FileFormat = (typeof FILE_FORMATS)[number];

const Version = z
  .int()
  .min(0)
  .max(2 ** 31 - 2);
export const ItemId = Name;
const flag = z.union([z.boolean(), z.stringbool()]).default(false);

export const Dataset = z.object({
  id: z.string().describe('New when a name is used again'),
  name: z.string(),
  description: Text,
  metadata: AnyJson,
  input_schema: JsonObject.nullable(),
  expected_schema: JsonObject.nullable(),
  version: Version.describe('The latest. A new dataset has version 0, which is empty'),
  item_count: Count.describe('In the latest version, without archived items'),
  created_at: SavedTime,
  updated_at: SavedTime,
});
export type Dataset = z.infer<typeof Dataset>;

export const DatasetItem = z.object({
  id: z.string(),
  input: AnyJson,
  expected: AnyJson.describe('Null when there is none'),
  metadata: AnyJson,
  archived: z.boolean().describe('Experiments leave it out'),
  source_trace_id: Text.describe('The item is erased with this trace'),
  source_span_id: Text,
  position: Count.describe('Items are listed in this order, and keep their place when they are replaced'),
  version: Version.describe('The version that last changed it'),
  content_hash: z.string().describe('Of the input and the expected value, whatever the order of their keys'),
  created_at: SavedTime,
  updated_at: SavedTime,
});
export type DatasetItem = z.infer<typeof DatasetItem>;

export const NewItem = z.strictObject({
  id: z
    .union([ItemId, z.int().transform(String)])
    .nullish()
    .describe('An item with a known id is replaced'),
  input: AnyJson.optional(),
  expected: AnyJson.optional(),
  metadata: AnyJson.optional(),
  archived: z.boolean().optional(),
  trace_id: TraceId.nullish().describe('Without an input, the input and the output are copied from this trace'),
  span_id: SpanId.nullish(),
});
export type NewItem = z.output<typeof NewItem>;

const changeCounts = { added: Count, updated: Count, removed: Count };

export const DatasetChange = z.object({
  name: z.string(),
  version: Version.describe('A request that changes nothing makes no version'),
  item_count: Count,
  ...changeCounts,
  unchanged: Count,
});
export type DatasetChange = z.infer<typeof DatasetChange>;

export const DatasetVersion = z.object({
  version: Version,
  item_count: Count,
  ...changeCounts,
  erased: Count.describe('Items that it has lost since, because their traces were erased'),
  created_by: z.string(),
  created_at: SavedTime,
});
export type DatasetVersion = z.infer<typeof DatasetVersion>;

const about = {
  description: z.string().max(4000).nullish(),
  metadata: AnyJson.optional(),
  input_schema: JsonObject.nullish().describe('A JSON Schema that every input must satisfy'),
  expected_schema: JsonObject.nullish().describe('The same for expected values, where items have one'),
};
const ofDataset = z.object({ name: Name });
const ofItem = z.object({ name: Name, id: ItemId });
const paging = { limit: pageFields.limit, cursor: pageFields.cursor };
const atVersion = { version: numberParam(Version).optional().describe('The default is the latest') };

export const createDataset = defineRoute({
  method: 'POST',
  path: '/datasets',
  scope: 'write',
  summary: 'Create an empty dataset',
  body: z.strictObject({ name: Name, ...about }),
  response: Dataset,
});

export const listDatasets = defineRoute({
  method: 'GET',
  path: '/datasets',
  scope: 'read',
  summary: 'Every dataset, by name',
  query: z.strictObject({
    limit: numberParam(z.int().min(1).max(MAX_DATASETS)).default(MAX_DATASETS),
    cursor: pageFields.cursor,
  }),
  response: pageOf(Dataset),
});

export const getDataset = defineRoute({
  method: 'GET',
  path: '/datasets/:name',
  scope: 'read',
  summary: 'One dataset',
  params: ofDataset,
  response: Dataset,
});

export const updateDataset = defineRoute({
  method: 'PATCH',
  path: '/datasets/:name',
  scope: 'write',
  summary: "Change a dataset's description, metadata or schemas",
  description: 'A schema that an item of the latest version does not satisfy is refused.',
  params: ofDataset,
  body: z.strictObject(about),
  response: Dataset,
});

export const deleteDataset = defineRoute({
  method: 'DELETE',
  path: '/datasets/:name',
  scope: 'write',
  summary: 'Delete a dataset with all its versions',
  params: ofDataset,
  response: Deleted,
});

export const listDatasetVersions = defineRoute({
  method: 'GET',
  path: '/datasets/:name/versions',
  scope: 'read',
  summary: "A dataset's versions, newest first",
  params: ofDataset,
  query: z.strictObject(paging),
  response: pageOf(DatasetVersion),
});

export const addDatasetItems = defineRoute({
  method: 'POST',
  path: '/datasets/:name/items',
  scope: 'write',
  summary: 'Add or replace items, as one new version',
  description: 'If one item is refused, none is stored.',
  params: ofDataset,
  body: z.union([z.array(NewItem).max(MAX_ITEMS_PER_REQUEST), NewItem]),
  response: DatasetChange.extend({ ids: z.array(z.string()).describe('In the order of the request') }),
});

export const listDatasetItems = defineRoute({
  method: 'GET',
  path: '/datasets/:name/items',
  scope: 'read',
  readsContent: true,
  summary: 'The items of a version',
  description: 'A page of large items can be short. The cursor stays with the version of the first page.',
  params: ofDataset,
  query: z.strictObject({
    ...atVersion,
    ...paging,
    include_archived: flag,
    q: SearchText.optional().describe('Text in the id or the content'),
    source_trace_id: TraceId.optional(),
  }),
  response: pageOf(DatasetItem).extend({ version: Version }),
});

export const getDatasetItem = defineRoute({
  method: 'GET',
  path: '/datasets/:name/items/:id',
  scope: 'read',
  readsContent: true,
  summary: 'One item',
  params: ofItem,
  query: z.strictObject(atVersion),
  response: DatasetItem,
});

export const updateDatasetItem = defineRoute({
  method: 'PATCH',
  path: '/datasets/:name/items/:id',
  scope: 'write',
  summary: 'Change some fields of an item, as a new version',
  params: ofItem,
  body: NewItem.pick({ input: true, expected: true, metadata: true, archived: true }),
  response: DatasetItem,
});

export const deleteDatasetItem = defineRoute({
  method: 'DELETE',
  path: '/datasets/:name/items/:id',
  scope: 'write',
  summary: 'Remove an item, as a new version',
  description: 'Earlier versions keep it.',
  params: ofItem,
  response: Deleted.extend({ version: Version }),
});

export const addDatasetTraces = defineRoute({
  method: 'POST',
  path: '/datasets/:name/traces',
  scope: 'write',
  summary: 'Add the newest traces that pass a filter, as one new version',
  description: 'A trace that the dataset already has is left as it is there. Go on while next_cursor is set.',
  params: ofDataset,
  body: z.strictObject({
    filter: z.strictObject({ ...filterFields, q: SearchText.optional() }),
    limit: z.int().min(1).max(MAX_TRACES_PER_REQUEST).default(100),
    cursor: pageFields.cursor,
    expected: z.enum(['output', 'none']).default('output').describe("Whether a trace's output is the expected value"),
  }),
  response: DatasetChange.extend({
    skipped: z.array(z.object({ trace_id: z.string(), reason: z.string() })),
    next_cursor: Text,
  }),
});

export const ColumnChoice = z.object({
  id: Text,
  input: z.array(z.string()),
  expected: z.array(z.string()),
  metadata: z.array(z.string()),
});
export type ColumnChoice = z.infer<typeof ColumnChoice>;

export const FileReport = z.object({
  format: z.enum(FILE_FORMATS),
  encoding: z.string(),
  delimiter: Text,
  columns: z.array(z.string()),
  chosen: ColumnChoice,
  warnings: z.array(z.string()).describe('What was guessed or left out'),
});
export type FileReport = z.infer<typeof FileReport>;

const columns = repeated(z.string().max(1000), 1000);
export const FileOptions = z.strictObject({
  format: z.enum(FILE_FORMATS).optional().describe('By default it is told from the content'),
  encoding: z.string().max(40).optional(),
  delimiter: z.string().min(1).max(3).optional().describe('One character, or "tab"'),
  header_line: numberParam(z.int().min(1).max(1000)).optional(),
  id: z.string().max(1000).optional().describe('The column of ids. An empty name chooses none, here and below'),
  input: columns.describe('By default every column that has no other use'),
  expected: columns,
  metadata: columns,
  json: columns.describe('Columns of a CSV file whose cells are JSON'),
});
export type FileOptions = z.output<typeof FileOptions>;

export const previewDatasetFile = defineRoute({
  method: 'POST',
  path: '/dataset-previews',
  scope: 'write',
  summary: 'The columns and the first items of a file, without storing any',
  description: 'The body is the file, or its first megabytes.',
  query: FileOptions,
  takesFile: true,
  response: FileReport.extend({
    items: z.array(z.object({ id: Text, input: AnyJson, expected: AnyJson, metadata: AnyJson })),
  }),
});

export const importDatasetItems = defineRoute({
  method: 'POST',
  path: '/datasets/:name/import',
  scope: 'write',
  summary: 'Add the items of a CSV, JSON or JSON Lines file, as one new version',
  description: 'The body is the file. If one row is refused, none is stored. A dataset that is missing is created.',
  params: ofDataset,
  query: FileOptions.extend({ replace: flag.describe('Also remove the items that the file does not have') }),
  takesFile: true,
  response: DatasetChange.extend(FileReport.shape),
});

export const exportDatasetItems = defineRoute({
  method: 'GET',
  path: '/datasets/:name/export',
  scope: 'read',
  readsContent: true,
  summary: 'The items of a version as a file, archived ones included',
  params: ofDataset,
  query: z.strictObject({ ...atVersion, format: z.enum(FILE_FORMATS).default('jsonl') }),
  response: z.string(),
  contentType: 'application/octet-stream',
});
