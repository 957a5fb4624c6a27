// The next version of a dataset while it is written. Every step runs in a transaction that holds the dataset's row, and
// an id is given to a draft at most once. Readers see none of it until `publish` raises the dataset's version.
import { RequestError } from '@spanhouse/model';
import { type CopyRules, recordCopies } from '../copies/index.ts';
import { type DatasetChange, MAX_ITEM_BYTES, MAX_ITEMS } from './contract.ts';
import { compileItemCheck, contentHashOf, hashOf, type ItemCheck, type ItemDraft } from './item.ts';
import { noSuchDataset, toDataset } from './reads.ts';
import { COPY_KIND, type DatasetRow, type Db, type ItemRow, OPEN } from './tables.ts';

const ROWS_PER_STATEMENT = 250;
const HEAD = ['id', 'position', 'archived', 'source_trace_id', 'source_span_id', 'state_hash', 'created_at'] as const;
type Head = Pick<ItemRow, (typeof HEAD)[number]>;

/** Who changes which dataset. */
export interface DatasetEditor {
  project: string;
  name: string;
  actor: string;
}

export const contentIsOff = (): RequestError =>
  new RequestError('bad_request', 'this project has store_content: false, so no item can be made from its traces');

/** Holds the dataset's row until the transaction ends, so that its writers take turns across processes. */
export async function lockDataset(tx: Db, { project, name }: Omit<DatasetEditor, 'actor'>): Promise<DatasetRow> {
  const row = await tx
    .updateTable('datasets')
    .set((eb) => ({ version: eb.ref('version') }))
    .where('project', '=', project)
    .where('name', '=', name)
    .returningAll()
    .executeTakeFirst();
  if (!row) throw noSuchDataset(name);
  return row;
}

/** Undoes what an unfinished import wrote. */
export async function discardDraft(tx: Db, { id, version }: DatasetRow): Promise<void> {
  await tx.deleteFrom('dataset_items').where('dataset_id', '=', id).where('from_version', '>', version).execute();
  await tx
    .updateTable('dataset_items')
    .set({ to_version: OPEN })
    .where('dataset_id', '=', id)
    .where('to_version', '=', version + 1)
    .execute();
  await tx.updateTable('datasets').set({ import_id: null, import_until: 0 }).where('id', '=', id).execute();
}

/** `lockDataset` for a change of its own: a running import keeps it out, and a dead one is cleared away. */
export async function claimDataset(tx: Db, editor: Omit<DatasetEditor, 'actor'>): Promise<DatasetRow> {
  const row = await lockDataset(tx, editor);
  if (row.import_id === null) return row;
  if (row.import_until > Date.now()) {
    throw new RequestError('conflict', 'a file is being imported into this dataset; try again when that has ended');
  }
  await discardDraft(tx, row);
  return row;
}

export class Draft {
  private readonly counts = { added: 0, updated: 0, removed: 0, unchanged: 0 };
  private readonly now = Date.now();
  private itemCount: number;
  private lastPosition: number;
  readonly version: number;

  private constructor(
    readonly dataset: DatasetRow,
    private readonly rules: CopyRules,
    private readonly check: ItemCheck,
  ) {
    this.version = dataset.version + 1;
    this.itemCount = dataset.item_count;
    this.lastPosition = dataset.last_position;
  }

  static async of(dataset: DatasetRow, rules: CopyRules): Promise<Draft> {
    return new Draft(dataset, rules, await compileItemCheck(toDataset(dataset)));
  }

  async put(tx: Db, items: readonly ItemDraft[]): Promise<void> {
    const { id: datasetId, project } = this.dataset;
    const traceIds = new Set<string>();
    for (let at = 0; at < items.length; at += ROWS_PER_STATEMENT) {
      const batch = items.slice(at, at + ROWS_PER_STATEMENT);
      const heads = await tx
        .selectFrom('dataset_items')
        .select(HEAD)
        .where('dataset_id', '=', datasetId)
        .where('to_version', '=', OPEN)
        .where(
          'id',
          'in',
          batch.map((item) => item.id),
        )
        .execute();
      const known = new Map(heads.map((head) => [head.id, head]));
      const rows = batch.flatMap((item) => {
        const old = known.get(item.id);
        const row = old && item.keepsExisting ? undefined : this.toRow(item, old);
        const isChange = row !== undefined && row.state_hash !== old?.state_hash;
        this.counts[isChange ? (old ? 'updated' : 'added') : 'unchanged']++;
        if (!isChange) return [];
        this.itemCount += (old?.archived ?? 1) - row.archived;
        if (row.source_trace_id) traceIds.add(row.source_trace_id);
        return [row];
      });
      const replaced = rows.map((row) => row.id).filter((id) => known.has(id));
      await this.close(tx, replaced);
      if (rows.length > 0) await tx.insertInto('dataset_items').values(rows).execute();
    }
    const copies = [...traceIds].map((traceId) => ({ traceId, key: `${datasetId}/${traceId}` }));
    await recordCopies(tx, project, COPY_KIND, copies);
  }

  /** Gives how many of them there were. */
  async remove(tx: Db, ids: readonly string[]): Promise<number> {
    const closed = await this.close(tx, ids);
    this.counts.removed += closed.length;
    this.itemCount -= closed.filter((row) => row.archived === 0).length;
    return closed.length;
  }

  /** A draft that took several transactions gives `itemCount`, since an erasure may have come between them. */
  async publish(tx: Db, actor: string, itemCount = this.itemCount): Promise<DatasetChange> {
    const { id, name, version: before } = this.dataset;
    const { added, updated, removed } = this.counts;
    if (added + updated + removed === 0) return { name, version: before, item_count: itemCount, ...this.counts };
    if (itemCount > MAX_ITEMS) throw new RequestError('too_large', `a dataset may have ${MAX_ITEMS} items at most`);
    const made = { version: this.version, item_count: itemCount };
    const now = Date.now();
    await tx
      .insertInto('dataset_versions')
      .values({ dataset_id: id, ...made, added, updated, removed, erased: 0, created_by: actor, created_at: now })
      .execute();
    await tx
      .updateTable('datasets')
      .set({ ...made, last_position: this.lastPosition, updated_at: now })
      .where('id', '=', id)
      .execute();
    return { name, ...made, ...this.counts };
  }

  private async close(tx: Db, ids: readonly string[]): Promise<{ archived: number }[]> {
    if (ids.length === 0) return [];
    return tx
      .updateTable('dataset_items')
      .set({ to_version: this.version })
      .where('dataset_id', '=', this.dataset.id)
      .where('to_version', '=', OPEN)
      .where('id', 'in', ids)
      .returning('archived')
      .execute();
  }

  private toRow(item: ItemDraft, old: Head | undefined): ItemRow {
    // An edit of a copy is still a copy.
    const traceId = item.traceId ?? old?.source_trace_id ?? null;
    const spanId = item.traceId ? item.spanId : (old?.source_span_id ?? null);
    if (item.traceId && !this.rules.storeContent) throw contentIsOff();
    const given = { input: item.input, expected: item.expected, metadata: item.metadata };
    const content = traceId ? this.rules.scrub(given) : given;
    const fault = this.check(content);
    if (fault) throw new RequestError('bad_request', `${item.where}: ${fault}`);
    const body = JSON.stringify(content);
    const bytes = Buffer.byteLength(body);
    if (bytes > MAX_ITEM_BYTES) {
      throw new RequestError(
        'too_large',
        `${item.where}: an item may have ${MAX_ITEM_BYTES} bytes, and it has ${bytes}`,
      );
    }
    return {
      dataset_id: this.dataset.id,
      position: old?.position ?? ++this.lastPosition,
      from_version: this.version,
      to_version: OPEN,
      id: item.id,
      archived: Number(item.archived),
      source_trace_id: traceId,
      source_span_id: spanId,
      content_hash: contentHashOf(content.input, content.expected),
      state_hash: hashOf(`${item.archived} ${traceId} ${spanId} ${body}`),
      created_at: old?.created_at ?? this.now,
      updated_at: this.now,
      bytes,
      body,
    };
  }
}
