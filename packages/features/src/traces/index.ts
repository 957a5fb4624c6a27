import type { Feature } from '../core/feature.ts';
import { operations } from './operations.ts';

export { diffTexts } from '@spanhouse/model/text-diff';
export { describeTrace } from './detail/detail.ts';
export { loadTrace, locateOrFail } from './detail/load.ts';
export { MAX_MESSAGE_LOGS, readSpanDetail, readStoredSpans } from './detail/span-detail.ts';
export { readTraces, TRACE_LIST } from './lists.ts';

export const traces: Feature = { operations };
