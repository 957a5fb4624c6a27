import type { Feature } from '../core/feature.ts';
import { eraseItems } from './erase.ts';
import { operations } from './operations.ts';
import { COPY_KIND, migrations } from './tables.ts';

export { readExchange } from './from-traces.ts';
export { contentHashOf } from './item.ts';
export {
  countItems,
  datasetsWithItem,
  findDataset,
  findItem,
  type ItemFilter,
  type PinnedDataset,
  pageItems,
  pinDataset,
  versionAt,
} from './reads.ts';
export { removeItem } from './writes.ts';

export const datasets: Feature = { operations, migrations, copies: { [COPY_KIND]: eraseItems } };
