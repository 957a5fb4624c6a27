import type { Feature } from '../core/feature.ts';
import type { Services } from '../core/services.ts';
import type { NewExperiment } from './contract.ts';
import { type Creator, create } from './create.ts';
import { eraseResults } from './erase.ts';
import { followJob } from './follow.ts';
import { dbOf, findRow } from './lifecycle.ts';
import { operations } from './operations.ts';
import { runJob } from './run.ts';
import { COPY_KIND, migrations } from './tables.ts';

export { submitResult } from './submit.ts';

/** Finds the experiment with this alias or makes it, once, and gives its id. Routes take the alias in place of the id. */
export async function ensureExperiment(
  services: Services,
  creator: Required<Creator>,
  draft: NewExperiment,
): Promise<string> {
  return ((await findRow(services, creator.project, creator.alias)) ?? (await create(services, creator, draft))).id;
}

/** By id or alias, or the newest without a dataset that has a name; with the trace of its result for one item. */
export async function findExperimentOfItem(
  services: Services,
  project: string,
  which: { id: string } | { name: string },
  itemId: string,
): Promise<{ id: string; isOpen: boolean; traceId: string | null } | undefined> {
  const db = dbOf(services);
  const row =
    'id' in which
      ? await findRow(services, project, which.id)
      : await db
          .selectFrom('experiments')
          .selectAll()
          .where((eb) => eb.and({ project, name: which.name }))
          .where('dataset', 'is', null)
          .orderBy('id', 'desc')
          .limit(1)
          .executeTakeFirst();
  if (!row) return undefined;
  const result = await db
    .selectFrom('experiment_results')
    .select('trace_id')
    .where((eb) => eb.and({ experiment_id: row.id, item_id: itemId, repetition: 1 }))
    .executeTakeFirst();
  return { id: row.id, isOpen: row.is_open === 1, traceId: result?.trace_id ?? null };
}

export const experiments: Feature = {
  operations,
  migrations,
  jobs: (services) => [runJob(services), followJob(services)],
  copies: { [COPY_KIND]: eraseResults },
};
