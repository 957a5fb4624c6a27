import type { Kysely } from 'kysely';
import type { Db } from './tables.ts';

/** Removes the items that were copied from erased traces, from every version, and corrects the versions' counts. */
export async function eraseItems(anyTx: Kysely<never>, project: string, keys: string[]): Promise<void> {
  const tx = anyTx as unknown as Db;
  const traces = new Map<string, string[]>();
  for (const key of [...keys].sort()) {
    const [datasetId = '', traceId = ''] = key.split('/');
    traces.getOrInsert(datasetId, []).push(traceId);
  }
  for (const [datasetId, traceIds] of traces) {
    const dataset = tx.updateTable('datasets').where('id', '=', datasetId).where('project', '=', project);
    // It also takes the dataset's lock.
    const latest = await dataset.set({ updated_at: Date.now() }).returning('version').executeTakeFirst();
    if (!latest) continue;
    const rows = await tx
      .deleteFrom('dataset_items')
      .where('dataset_id', '=', datasetId)
      .where('source_trace_id', 'in', traceIds)
      .returning(['from_version', 'to_version', 'archived'])
      .execute();
    const counted = rows.filter((row) => row.archived === 0);
    for (const { from_version: from, to_version: to } of counted) {
      await tx
        .updateTable('dataset_versions')
        .set((eb) => ({ item_count: eb('item_count', '-', 1), erased: eb('erased', '+', 1) }))
        .where('dataset_id', '=', datasetId)
        .where('version', '>=', from)
        .where('version', '<', to)
        .execute();
    }
    const lost = counted.filter((row) => row.from_version <= latest.version && row.to_version > latest.version).length;
    await dataset.set((eb) => ({ item_count: eb('item_count', '-', lost) })).execute();
  }
}
