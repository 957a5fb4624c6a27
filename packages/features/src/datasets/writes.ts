import { randomUUID } from 'node:crypto';
import { RequestError } from '@spanhouse/model';
import { lock } from '@spanhouse/state';
import { copyRulesOf, forgetCopies } from '../copies/index.ts';
import { type Services, stateOf } from '../core/services.ts';
import { type Dataset, type DatasetChange, type DatasetItem, MAX_DATASETS, type NewItem } from './contract.ts';
import { claimDataset, type DatasetEditor, Draft, lockDataset } from './draft.ts';
import { compileItemCheck, type ItemDraft } from './item.ts';
import { findItem, itemsOf, noSuchItem, pinDataset, scanItems, toDataset, toItem } from './reads.ts';
import { COPY_KIND, type DatasetTables, type Db } from './tables.ts';

const MAX_ABOUT_BYTES = 64 * 1024;

type About = Pick<Dataset, 'description' | 'metadata' | 'input_schema' | 'expected_schema'>;
const NOTHING: About = { description: null, metadata: null, input_schema: null, expected_schema: null };

export const transact = <T>(services: Services, work: (tx: Db) => Promise<T>): Promise<T> =>
  stateOf(services).transaction<DatasetTables, T>(work);

function aboutWith(old: About, changes: Partial<About>): About {
  const fields = Object.keys(NOTHING) as (keyof About)[];
  const about = Object.fromEntries(fields.map((key) => [key, changes[key] === undefined ? old[key] : changes[key]]));
  if (Buffer.byteLength(JSON.stringify(about)) <= MAX_ABOUT_BYTES) return about as About;
  throw new RequestError('too_large', `a dataset's metadata and schemas may have ${MAX_ABOUT_BYTES} bytes together`);
}

/** Gives the dataset of this name, after creating it if there was none. `fields` apply only to a new one. */
export async function ensureDataset(
  services: Services,
  project: string,
  { name, ...fields }: { name: string } & Partial<About>,
): Promise<{ dataset: Dataset; isNew: boolean }> {
  const about = aboutWith(NOTHING, fields);
  await compileItemCheck(about);
  return transact(services, async (tx) => {
    await lock(tx, `datasets/${project}`);
    const ofProject = tx.selectFrom('datasets').where('project', '=', project);
    const old = await ofProject.selectAll().where('name', '=', name).executeTakeFirst();
    if (old) return { dataset: toDataset(old), isNew: false };
    if ((await ofProject.select('id').execute()).length >= MAX_DATASETS) {
      throw new RequestError('bad_request', `a project may have ${MAX_DATASETS} datasets at most`);
    }
    const now = Date.now();
    const empty = { version: 0, item_count: 0, last_position: 0, import_id: null, import_until: 0 };
    const row = { id: randomUUID(), project, name, ...empty, created_at: now, updated_at: now };
    const stored = { ...row, about: JSON.stringify(about) };
    await tx.insertInto('datasets').values(stored).execute();
    return { dataset: toDataset(stored), isNew: true };
  });
}

/** Changes the fields that are given. */
export async function describeDataset(
  services: Services,
  project: string,
  { name, ...fields }: { name: string } & Partial<About>,
): Promise<Dataset> {
  const checked = await pinDataset(services, project, name);
  const hasSchema = Boolean(fields.input_schema ?? fields.expected_schema);
  const check = await compileItemCheck(aboutWith(checked, fields));
  for await (const items of hasSchema ? scanItems(services, checked, { includeArchived: true }) : []) {
    for (const item of items) {
      const fault = check(item);
      if (fault) throw new RequestError('bad_request', `the item ${JSON.stringify(item.id)}: ${fault}`);
    }
  }
  return transact(services, async (tx) => {
    const row = await claimDataset(tx, { project, name });
    if (hasSchema && (row.id !== checked.id || row.version !== checked.version)) {
      throw new RequestError('conflict', 'the dataset changed while its items were checked; try again');
    }
    const changes = { about: JSON.stringify(aboutWith(toDataset(row), fields)), updated_at: Date.now() };
    await tx.updateTable('datasets').set(changes).where('id', '=', row.id).execute();
    return toDataset({ ...row, ...changes });
  });
}

export async function dropDataset(tx: Db, project: string, id: string): Promise<void> {
  await tx.deleteFrom('datasets').where('id', '=', id).execute();
  await forgetCopies(tx, project, COPY_KIND, `${id}/`);
}

export const removeDataset = (services: Services, project: string, name: string): Promise<void> =>
  transact(services, async (tx) => dropDataset(tx, project, (await lockDataset(tx, { project, name })).id));

/** Makes one version in one transaction. */
async function change(
  services: Services,
  editor: DatasetEditor,
  work: (tx: Db, draft: Draft) => Promise<void>,
): Promise<DatasetChange & { id: string }> {
  const rules = await copyRulesOf(services, editor.project);
  return transact(services, async (tx) => {
    const draft = await Draft.of(await claimDataset(tx, editor), rules);
    await work(tx, draft);
    return { id: draft.dataset.id, ...(await draft.publish(tx, editor.actor)) };
  });
}

/** Of several items with one id, the last counts. */
export async function putDrafts(services: Services, editor: DatasetEditor, items: ItemDraft[]): Promise<DatasetChange> {
  const distinct = [...new Map(items.map((item) => [item.id, item])).values()];
  const { id: _, ...made } = await change(services, editor, (tx, draft) => draft.put(tx, distinct));
  return made;
}

export const toDraft = (item: NewItem, where: string): ItemDraft => ({
  id: item.id ?? randomUUID(),
  input: item.input ?? null,
  expected: item.expected ?? null,
  metadata: item.metadata ?? null,
  archived: item.archived ?? false,
  traceId: item.trace_id ?? null,
  spanId: item.span_id ?? null,
  where,
});

/** Changes the fields that are given, such as a corrected `expected`, in a new version. */
export async function updateItem(
  services: Services,
  editor: DatasetEditor,
  id: string,
  fields: Pick<NewItem, 'input' | 'expected' | 'metadata' | 'archived'>,
): Promise<DatasetItem> {
  const given = Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined));
  const made = await change(services, editor, async (tx, draft) => {
    const row = await itemsOf(tx, draft.dataset, { includeArchived: true })
      .selectAll()
      .where('id', '=', id)
      .executeTakeFirst();
    if (!row) throw noSuchItem(id);
    await draft.put(tx, [toDraft({ ...toItem(row), ...given }, 'the item')]);
  });
  const item = await findItem(services, made, id);
  if (!item) throw noSuchItem(id);
  return item;
}

/** Gives the version that lacks it. */
export async function removeItem(services: Services, editor: DatasetEditor, id: string): Promise<number> {
  const { version } = await change(services, editor, async (tx, draft) => {
    if ((await draft.remove(tx, [id])) === 0) throw noSuchItem(id);
  });
  return version;
}
