import type { Feature } from '../core/feature.ts';
import { operations } from './operations.ts';

export { KeyRing } from './key-ring.ts';
export * from './keys.ts';

export const access: Feature = { operations };
