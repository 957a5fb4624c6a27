import type { Json } from '@spanhouse/model';

const sortKeys = (_: string, value: unknown): unknown =>
  value && typeof value === 'object' && !Array.isArray(value)
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;

/** The same text for values that differ only in the order of their keys. */
export const canonicalJson = (value: Json): string => JSON.stringify(value, sortKeys);
