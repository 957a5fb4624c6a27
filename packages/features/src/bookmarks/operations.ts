import { RequestError } from '@spanhouse/model';
import { savedTime } from '@spanhouse/model/api';
import { lock } from '@spanhouse/state';
import { actorOf, defineOperation, type Operation } from '../core/operation.ts';
import { settledReaderOf } from '../core/reading.ts';
import { type Services, stateOf } from '../core/services.ts';
import {
  deleteView,
  getView,
  listStars,
  listViews,
  MAX_VIEWS,
  type SavedView,
  saveView,
  starTrace,
  unstarTrace,
} from './contract.ts';
import { star, starredIds, unstar } from './stars.ts';
import type { BookmarkTables } from './tables.ts';

const noView = (name: string): RequestError =>
  new RequestError('not_found', `there is no view ${JSON.stringify(name)}`);

async function viewsOf(services: Services, project: string): Promise<SavedView[]> {
  const db = stateOf(services).db<BookmarkTables>();
  const rows = await db.selectFrom('saved_views').select('saved').where('project', '=', project).execute();
  // The two databases sort text differently.
  return rows.map(({ saved }) => JSON.parse(saved) as SavedView).sort((a, b) => a.name.localeCompare(b.name, 'en'));
}

export const operations: Operation[] = [
  defineOperation(listStars, async ({ project }, services) => ({ data: await starredIds(services, project) })),

  defineOperation(starTrace, async (call, services) => {
    await star(services, await settledReaderOf(call, services), call.params.trace_id);
    return call.params;
  }),

  defineOperation(unstarTrace, async ({ project, params }, services) => {
    await stateOf(services).transaction<BookmarkTables, void>((tx) => unstar(tx, project, params.trace_id));
    return { deleted: true as const };
  }),

  defineOperation(listViews, async ({ project }, services) => ({ data: await viewsOf(services, project) })),

  defineOperation(getView, async ({ project, params }, services) => {
    const view = (await viewsOf(services, project)).find(({ name }) => name === params.name);
    if (!view) throw noView(params.name);
    return view;
  }),

  defineOperation(saveView, async (call, services) => {
    const { project, params, body } = call;
    const view = { ...params, ...body, updated_at: savedTime(Date.now()), updated_by: actorOf(call) };
    const saved = JSON.stringify(view);
    await stateOf(services).transaction<BookmarkTables, void>(async (tx) => {
      await lock(tx, `views:${project}`);
      const names = await tx.selectFrom('saved_views').select('name').where('project', '=', project).execute();
      if (names.filter(({ name }) => name !== view.name).length >= MAX_VIEWS) {
        throw new RequestError('conflict', `a project can have ${MAX_VIEWS} saved views; delete one first`);
      }
      await tx
        .insertInto('saved_views')
        .values({ project, name: view.name, saved })
        .onConflict((row) => row.columns(['project', 'name']).doUpdateSet({ saved }))
        .execute();
    });
    return view;
  }),

  defineOperation(deleteView, async ({ project, params: { name } }, services) => {
    const deleted = await stateOf(services)
      .db<BookmarkTables>()
      .deleteFrom('saved_views')
      .where('project', '=', project)
      .where('name', '=', name)
      .returning('name')
      .executeTakeFirst();
    if (!deleted) throw noView(name);
    return { deleted: true as const };
  }),
];
