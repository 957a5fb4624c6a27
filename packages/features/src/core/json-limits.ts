import { randomUUID } from 'node:crypto';
import type { Json } from '@spanhouse/model';

/** In front of the digits of an integer that a `number` would round. No sender can know it. */
export const LONG_INTEGER = `long-${randomUUID()}:`;

export function isDeeperThan(value: Json | undefined, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((item) => isDeeperThan(item, levels - 1));
}

export const tooDeep = (levels: number): string => `nests more than ${levels} levels deep (--max-value-depth)`;
