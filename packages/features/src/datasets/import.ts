// A file goes in as one version, over many short transactions, so that it keeps nobody else from the second store.
// Its lease on the dataset keeps other writers out; when its process dies, the next writer clears the draft away.
import { randomUUID } from 'node:crypto';
import { errorMessage, RequestError } from '@spanhouse/model';
import { copyRulesOf } from '../copies/index.ts';
import type { Services } from '../core/services.ts';
import { type DatasetChange, MAX_ITEMS } from './contract.ts';
import { claimDataset, type DatasetEditor, Draft, discardDraft, lockDataset } from './draft.ts';
import type { FileItem } from './files/columns.ts';
import { BadFile, quote } from './files/source.ts';
import { hashOf, type ItemDraft } from './item.ts';
import { countIn, dbOf, itemsOf } from './reads.ts';
import type { Db } from './tables.ts';
import { dropDataset, ensureDataset, transact } from './writes.ts';

const LEASE_MS = 60_000;
const BATCH_ITEMS = 1000;
const BATCH_CHARACTERS = 4 * 1024 * 1024;

/** `seen` gets each id. A row without one is named after its content, so that importing a file again changes nothing. */
async function* batchesOf(items: AsyncIterable<FileItem>, seen: Map<string, number>): AsyncGenerator<ItemDraft[]> {
  let batch: ItemDraft[] = [];
  let size = 0;
  for await (const item of items) {
    const content = JSON.stringify([item.input, item.expected, item.metadata]);
    let id = item.id ?? hashOf(content).slice(0, 16);
    const repeats = seen.get(id) ?? 0;
    if (repeats > 0 && item.id !== null) throw new BadFile(`${item.where}: an earlier row has the id ${quote(id)} too`);
    seen.set(id, repeats + 1);
    if (repeats > 0) id = `${id}-${repeats + 1}`;
    if (repeats > 0) seen.set(id, 1);
    if (seen.size > MAX_ITEMS) throw new RequestError('too_large', `a dataset may have ${MAX_ITEMS} items at most`);
    size += content.length;
    if (batch.push({ ...item, id }) < BATCH_ITEMS && size < BATCH_CHARACTERS) continue;
    yield batch;
    [batch, size] = [[], 0];
  }
  yield batch;
}

async function* idsOf(db: Db, draft: Draft): AsyncGenerator<string[]> {
  for (let after = 0; ;) {
    const rows = await itemsOf(db, draft.dataset, { includeArchived: true })
      .select(['id', 'position'])
      .where('position', '>', after)
      .orderBy('position')
      .limit(BATCH_ITEMS)
      .execute();
    const last = rows.at(-1);
    if (!last) return;
    yield rows.map(({ id }) => id);
    after = last.position;
  }
}

export async function importItems(
  services: Services,
  editor: DatasetEditor,
  items: AsyncIterable<FileItem>,
  { replace, signal }: { replace: boolean; signal: AbortSignal },
): Promise<DatasetChange> {
  const { project, name, actor } = editor;
  const rules = await copyRulesOf(services, project);
  const { isNew } = await ensureDataset(services, project, { name });
  const importId = randomUUID();
  const setLease = (tx: Db, id: string, holder: string | null): Promise<unknown> =>
    tx
      .updateTable('datasets')
      .set({ import_id: holder, import_until: Date.now() + LEASE_MS })
      .where('id', '=', id)
      .execute();
  const draft = await transact(services, async (tx) => {
    const row = await claimDataset(tx, editor);
    await setLease(tx, row.id, importId);
    return Draft.of(row, rules);
  });
  const { id } = draft.dataset;
  const step = <T>(work: (tx: Db) => Promise<T>): Promise<T> =>
    transact(services, async (tx) => {
      if (signal.aborted) throw new RequestError('unavailable', 'the import was cancelled, and nothing was stored');
      if ((await lockDataset(tx, editor)).import_id !== importId) {
        throw new RequestError(
          'conflict',
          'the dataset was changed while the import stood still, and nothing was stored',
        );
      }
      await setLease(tx, id, importId);
      return work(tx);
    });

  try {
    const seen = new Map<string, number>();
    for await (const batch of batchesOf(items, seen)) await step((tx) => draft.put(tx, batch));
    for await (const ids of replace ? idsOf(dbOf(services), draft) : []) {
      const missing = ids.filter((one) => !seen.has(one));
      await step((tx) => draft.remove(tx, missing));
    }
    return await step(async (tx) => {
      await setLease(tx, id, null);
      return draft.publish(tx, actor, await countIn(tx, { id, version: draft.version }));
    });
  } catch (error) {
    await transact(services, async (tx) => {
      const row = await lockDataset(tx, editor);
      if (row.import_id !== importId) return;
      await (isNew && row.version === 0 ? dropDataset(tx, project, id) : discardDraft(tx, row));
    }).catch((cause: unknown) =>
      services.logger.warn(
        { project, cause: errorMessage(cause) },
        'a failed import is left for the next change to clear',
      ),
    );
    throw error;
  }
}
