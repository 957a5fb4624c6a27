import type { State } from '../state.ts';
import type { StateTables } from '../tables.ts';

export const ANNOUNCE_EVERY_MS = 10_000;
const ALIVE_FOR_MS = 3 * ANNOUNCE_EVERY_MS;

export async function announceWorker(state: State, id: string): Promise<void> {
  await state
    .db<StateTables>()
    .insertInto('workers')
    .values({ id, seen_at: Date.now() })
    .onConflict((row) => row.column('id').doUpdateSet({ seen_at: Date.now() }))
    .execute();
}

/** Also forgets the workers that were killed. */
export async function withdrawWorker(state: State, id: string): Promise<void> {
  await state
    .db<StateTables>()
    .deleteFrom('workers')
    .where((eb) => eb('id', '=', id).or('seen_at', '<', Date.now() - ALIVE_FOR_MS))
    .execute();
}

/** With none, jobs wait. Whatever shows a job's progress should say so. */
export async function countWorkers(state: State): Promise<number> {
  const alive = await state
    .db<StateTables>()
    .selectFrom('workers')
    .select('id')
    .where('seen_at', '>', Date.now() - ALIVE_FOR_MS)
    .execute();
  return alive.length;
}
