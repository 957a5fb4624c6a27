import { type Json, parseJsonExact } from '@spanhouse/model';

export const textOf = (value: Json): string => (typeof value === 'string' ? value : JSON.stringify(value));

export const isObject = (value: Json | undefined): value is Record<string, Json> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Text is parsed, and any other value is JSON already. Undefined for text that is not JSON. */
export function jsonOf(value: Json, parse: (text: string) => Json = parseJsonExact): Json | undefined {
  if (typeof value !== 'string') return value;
  try {
    return parse(value);
  } catch {
    return undefined;
  }
}

/** The value that a text holds, if it is JSON, else the text. */
export function parsedOrText(value: Json): Json {
  const parsed = jsonOf(value);
  return parsed === undefined ? value : parsed;
}

const sortKeys = (_: string, value: Json): Json =>
  isObject(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;

/** The same text for values that differ only in the order of their keys. */
export const canonicalJson = (value: Json): string => JSON.stringify(value, sortKeys);
