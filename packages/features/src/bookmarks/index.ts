import type { Feature } from '../core/feature.ts';
import { operations } from './operations.ts';
import { deleteStars, STAR } from './stars.ts';
import { migrations } from './tables.ts';

export { starredIds } from './stars.ts';

/** Starred traces and saved views, which everyone in a project shares. */
export const bookmarks: Feature = { operations, migrations, copies: { [STAR]: deleteStars } };
