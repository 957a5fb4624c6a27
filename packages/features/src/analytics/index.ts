import type { Feature } from '../core/feature.ts';
import { operations } from './operations.ts';

export { rowKindOf } from './aggregate.ts';
export { SOURCES } from './sources.ts';

export const analytics: Feature = { operations };
