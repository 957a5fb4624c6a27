// Removes the copies of erased traces. ClickHouse's list of erased ids is the only record of an erasure, so a sweep
// that is late, repeated or follows a restore from a backup comes to the same end.
import { enqueue, type JobKind } from '@spanhouse/state';
import { erasedAmong } from '@spanhouse/store';
import type { Kysely } from 'kysely';
import type { Feature } from '../core/feature.ts';
import { type Services, stateOf } from '../core/services.ts';
import type { CopyTables } from './tables.ts';

const KIND = 'erase_copies';
const TRACES_PER_STEP = 1000;
/** Catches an erasure whose own sweep could not be queued, and traces that joined an erased session later. */
const SWEEP_EVERY_MS = 10 * 60_000;

export const eraseCopiesLater = <T>(db: Kysely<T>, project: string, inMs = 0): Promise<void> =>
  enqueue(db, { kind: KIND, project, key: '', inMs });

/** Gives whether the project has any copies. */
async function eraseCopies(services: Services, project: string, signal: AbortSignal): Promise<boolean> {
  const state = stateOf(services);
  const erasers = Object.assign(
    {},
    ...services.features.map((feature) => feature.copies),
  ) as Required<Feature>['copies'];
  let after = '';
  let hasErased = false;
  for (;;) {
    const page = await state
      .db<CopyTables>()
      .selectFrom('trace_copies')
      .select('source_trace_id')
      .distinct()
      .where('project', '=', project)
      .where('source_trace_id', '>', after)
      .orderBy('source_trace_id')
      .limit(TRACES_PER_STEP)
      .execute();
    const ids = page.map((row) => row.source_trace_id);
    if (ids.length === 0) break;
    after = ids.at(-1) as string;
    const erased = await erasedAmong(services.db, project, ids, signal);
    if (erased.length === 0) continue;
    hasErased = true;
    await state.transaction<CopyTables, void>(async (tx) => {
      const rows = await tx
        .deleteFrom('trace_copies')
        .where('project', '=', project)
        .where('source_trace_id', 'in', erased)
        .returning(['kind', 'key'])
        .execute();
      for (const [kind, erase] of Object.entries(erasers)) {
        const keys = rows.filter((row) => row.kind === kind).map((row) => row.key);
        for (let at = 0; at < keys.length; at += TRACES_PER_STEP) {
          await erase(tx as unknown as Kysely<never>, project, keys.slice(at, at + TRACES_PER_STEP));
        }
      }
    });
  }
  if (hasErased) await state.purgeDeleted();
  return after !== '';
}

export const sweepJob = (services: Services): JobKind => ({
  kind: KIND,
  concurrency: 2,
  run: async ({ project, signal }) =>
    (await eraseCopies(services, project, signal)) ? { againInMs: SWEEP_EVERY_MS } : undefined,
});
