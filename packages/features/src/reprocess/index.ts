import type { Feature } from '../core/feature.ts';
import { operations } from './operations.ts';

export { reprocessSpans } from './job.ts';
export { reprocessAsThread } from './thread.ts';

export const reprocessing: Feature = { operations };
