import type { Operation } from './operation.ts';

/** What a folder of this package adds to the product. */
export interface Feature {
  operations: readonly Operation[];
}
