import { Deleted, defineRoute, Name, SavedTime, TraceId } from '@spanhouse/model/api';
import { z } from 'zod';

export const MAX_STARS = 1000;
export const MAX_VIEWS = 200;

export const listStars = defineRoute({
  method: 'GET',
  path: '/stars',
  scope: 'read',
  summary: "The ids of the project's starred traces",
  description: 'GET /traces?starred=true lists the traces themselves.',
  response: z.object({ data: z.array(z.string()) }),
});

const oneStar = { path: '/stars/:trace_id', scope: 'write', params: z.object({ trace_id: TraceId }) } as const;

export const starTrace = defineRoute({
  ...oneStar,
  method: 'PUT',
  summary: 'Star a trace',
  description: `A project has up to ${MAX_STARS} stars. A star does not keep its trace past retention.`,
  response: z.object({ trace_id: z.string() }),
});

export const unstarTrace = defineRoute({ ...oneStar, method: 'DELETE', summary: 'Remove a star', response: Deleted });

const ViewQuery = z.string().max(8192).describe('The query string of the trace list in the web UI');

export const SavedView = z.object({
  name: z.string(),
  query: ViewQuery,
  updated_at: SavedTime,
  updated_by: z.string(),
});
export type SavedView = z.infer<typeof SavedView>;

export const listViews = defineRoute({
  method: 'GET',
  path: '/views',
  scope: 'read',
  summary: "The project's saved views of the trace list, by name",
  response: z.object({ data: z.array(SavedView) }),
});

const oneView = { path: '/views/:name', params: z.object({ name: Name }) } as const;

export const getView = defineRoute({
  ...oneView,
  method: 'GET',
  scope: 'read',
  summary: 'Get a saved view',
  response: SavedView,
});

export const saveView = defineRoute({
  ...oneView,
  method: 'PUT',
  scope: 'write',
  summary: 'Save a view, or replace the one of that name',
  description: `A project has up to ${MAX_VIEWS} views.`,
  body: z.strictObject({ query: ViewQuery }),
  response: SavedView,
});

export const deleteView = defineRoute({
  ...oneView,
  method: 'DELETE',
  scope: 'write',
  summary: 'Delete a saved view',
  response: Deleted,
});
