import type { Feature } from '../core/feature.ts';
import { operations } from './operations.ts';

export { readPriceOverrides } from './table.ts';

export const prices: Feature = { operations };
