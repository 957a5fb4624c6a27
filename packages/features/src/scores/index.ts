import type { Feature } from '../core/feature.ts';
import { operations } from './operations.ts';

export { scoresOnTrace, scoresWhere } from './queries.ts';
export { create as writeScores } from './writes.ts';

export const scores: Feature = { operations };
