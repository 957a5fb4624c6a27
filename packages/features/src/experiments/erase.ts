import type { Kysely } from 'kysely';
import { runSoon } from './lifecycle.ts';
import type { Db } from './tables.ts';

/** Removes results whose trace, or whose item's trace, was erased. `keys` are from `idOf`. */
export async function eraseResults(db: Kysely<never>, project: string, keys: string[]): Promise<void> {
  const tx = db as unknown as Db;
  for (const key of [...keys].sort()) {
    const [id = '', repetition, ...itemId] = key.split('/');
    const experiment = tx.updateTable('experiments').where((eb) => eb.and({ project, id }));
    const row = await experiment
      .set((eb) => ({ revision: eb('revision', '+', 1) }))
      .returning(['status', 'planned', 'result_count'])
      .executeTakeFirst();
    const { numDeletedRows } = await tx
      .deleteFrom('experiment_results')
      .where((eb) => eb.and({ experiment_id: id, item_id: itemId.join('/'), repetition: Number(repetition) }))
      .executeTakeFirstOrThrow();
    if (!row || numDeletedRows === 0n) continue;
    await experiment.set({ result_count: row.result_count - 1, planned: Math.max(row.planned - 1, 0) }).execute();
    // It may have been the last one that was unfinished.
    if (row.status === 'running') await runSoon(tx, { project, id });
  }
}
