import { savedTime } from '@spanhouse/model/api';
import { countWorkers } from '@spanhouse/state';
import type { Feature } from '../core/feature.ts';
import { defineOperation } from '../core/operation.ts';
import { stateOf } from '../core/services.ts';
import { catalogOf } from '../prompts/index.ts';
import { type GuardedRollout, listGuards } from './contract.ts';
import { type GuardTables, migrations } from './tables.ts';
import { guardJob, weightOf } from './watch.ts';

const list = defineOperation(listGuards, async ({ project, query }, services) => {
  const state = stateOf(services);
  await catalogOf(services).sync();
  const looks = await state
    .db<GuardTables>()
    .selectFrom('guard_looks')
    .selectAll()
    .where('project', '=', project)
    .execute();
  const data = (await catalogOf(services).entries(project))
    .filter(({ about }) => query.name === undefined || about.name === query.name)
    .flatMap(({ labels }) => [...labels.values()])
    .flatMap(({ shown }): GuardedRollout[] => {
      const { name, label, guard } = shown;
      if (!guard) return [];
      const last = looks.find(({ guard_id }) => guard_id === guard.id);
      const looked = {
        looked_at: last ? savedTime(last.looked_at) : null,
        comparisons: JSON.parse(last?.found ?? '[]'),
      };
      return [{ name, label, weight: weightOf(shown, guard), guard, ...looked }];
    });
  return { data, next_cursor: null, workers: await countWorkers(state) };
});

/** A label holds its guard, so guards are set through the routes of prompts. */
export const guards: Feature = { operations: [list], migrations, jobs: (services) => [guardJob(services)] };
