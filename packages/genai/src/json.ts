import { type AttributeValue, type Json, parseJsonExact, valueToJson } from '@spanhouse/model';

export type JsonObject = { [key: string]: Json };

/** Deeper JSON stays text: whoever serialises it again would run out of stack. */
const MAX_DEPTH = 100;
const LOOKS_LIKE_JSON = /^\s*[[{"]/;
const utf8 = new TextDecoder();

export function isObject(value: Json | undefined): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function asList(value: Json | undefined): Json[] {
  if (value === undefined || value === null) return [];
  return Array.isArray(value) ? value : [value];
}

export function asString(value: Json | undefined): string | null {
  return typeof value === 'string' && value !== '' ? value : null;
}

export function stringify(value: Json): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** The value at a path of object keys. */
export function dig(value: Json | undefined, ...path: string[]): Json | undefined {
  let current = value;
  for (const key of path) current = isObject(current) ? current[key] : undefined;
  return current;
}

function isShallow(value: Json, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return true;
  return depth > 0 && Object.values(value).every((item) => isShallow(item, depth - 1));
}

/** Parses a string that holds JSON. Anything else, cut-off JSON included, comes back as it is. */
export function parseIfJson(value: Json): Json {
  if (typeof value !== 'string' || !LOOKS_LIKE_JSON.test(value)) return value;
  try {
    const parsed = parseJsonExact(value);
    return isShallow(parsed, MAX_DEPTH) ? parsed : value;
  } catch {
    return value;
  }
}

/** An attribute as JSON, whether it was sent structured, as a JSON string or as that string's bytes. */
export function decode(value: AttributeValue | undefined): Json {
  if (value === undefined) return null;
  return parseIfJson(value instanceof Uint8Array ? utf8.decode(value) : valueToJson(value));
}

const PYTHON_WORDS: Record<string, string> = { "'": '"', None: 'null', True: 'true', False: 'false' };

/** The same for a small object of counts and plain words, which may also be the `repr` of a Python dict. */
export function decodeCounts(value: AttributeValue | undefined): Json {
  if (typeof value !== 'string' || !value.startsWith("{'")) return decode(value);
  return parseIfJson(value.replace(/'|\b(?:None|True|False)\b/g, (word) => PYTHON_WORDS[word] ?? word));
}

/** Makes a function that finds the first plain string under one of `keys` in JSON text, without parsing it. */
export function stringScanner(...keys: string[]): (json: AttributeValue | undefined) => string | null {
  const pattern = new RegExp(`"(?:${keys.join('|')})": ?"([^"\\\\]{1,256})"`);
  return (json) => (typeof json === 'string' ? (pattern.exec(json)?.[1] ?? null) : null);
}

/** The same for a count, which may also be in the `repr` of a Python dict. */
export function countScanner(key: string): (json: AttributeValue | undefined) => string | null {
  const pattern = new RegExp(`['"]${key}['"]: ?(\\d+)[,}]`);
  return (json) => (typeof json === 'string' ? (pattern.exec(json)?.[1] ?? null) : null);
}

/** Parses only the last object under `key` in JSON text. It suits objects with no braces inside their strings. */
export function scanObject(json: AttributeValue | undefined, key: string): Json {
  if (typeof json !== 'string') return null;
  const at = json.lastIndexOf(`"${key}":`);
  if (at < 0) return null;
  let start = at + key.length + 3;
  if (json[start] === ' ') start++;
  if (json[start] !== '{') return null;
  for (let index = start, depth = 0; index < json.length; index++) {
    if (json[index] === '{') depth++;
    else if (json[index] === '}' && --depth === 0) return parseIfJson(json.slice(start, index + 1));
  }
  return null;
}
