import type { Feature } from '../core/feature.ts';
import { operations } from './operations.ts';

export { readSpanDetail } from './detail/span-detail.ts';
export { diffTexts } from './diff/texts.ts';
export { TRACE_LIST } from './lists.ts';

export const traces: Feature = { operations };
