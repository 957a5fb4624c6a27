import type { Migrations } from '@spanhouse/state';

export interface BookmarkTables {
  stars: { project: string; trace_id: string };
  /** `saved` is a `SavedView` as JSON. */
  saved_views: { project: string; name: string; saved: string };
}

export const migrations: Migrations = {
  name: 'bookmarks',
  steps: [
    `CREATE TABLE stars (project text NOT NULL, trace_id text NOT NULL, PRIMARY KEY (project, trace_id));
     CREATE TABLE saved_views (
       project text NOT NULL, name text NOT NULL, saved text NOT NULL, PRIMARY KEY (project, name)
     )`,
  ],
};
