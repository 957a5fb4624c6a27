import type { Feature } from '../core/feature.ts';
import { operations } from './operations.ts';

export { UpdateApplier } from './applier.ts';

export const plainSpans: Feature = { operations };
