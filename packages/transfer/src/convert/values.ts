import type { Json } from '@spanhouse/model';
import { foldToSpanId, parseIsoTime } from '@spanhouse/model/api';

export type JsonObject = { [key: string]: Json };
type Field = Json | undefined;

/** A fault that costs one span or log record. The message names a field but not its value, which may be content. */
export class BadRecord extends Error {}

export const isObject = (value: Field): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value);
export const objectOf = (value: Field): JsonObject => (isObject(value) ? value : {});
export const textOf = (value: Field): string | undefined =>
  typeof value === 'number' || (typeof value === 'string' && value !== '') ? String(value) : undefined;

/** An absent list is empty. */
export function objectsIn(record: JsonObject, key: string): JsonObject[] {
  const list = record[key] ?? [];
  if (Array.isArray(list) && list.every(isObject)) return list;
  throw new BadRecord(`"${key}" must be a list of objects`);
}

export function requiredText(record: JsonObject, key: string): string {
  const text = textOf(record[key]);
  if (text === undefined) throw new BadRecord(`it has no "${key}"`);
  return text;
}

/** Nanoseconds since 1970, with every digit of the text. */
export function isoNanos(record: JsonObject, key: string): string {
  const nanos = parseIsoTime(requiredText(record, key));
  if (nanos === null) throw new BadRecord(`"${key}" must be an ISO 8601 time`);
  return String(nanos);
}

const UUID = /^[\da-f]{8}(?:-?[\da-f]{4}){3}-?[\da-f]{12}$/i;
const digitsOf = (uuid: string): string => uuid.replaceAll('-', '').toLowerCase();
const digest = (id: string): string => foldToSpanId(new TextEncoder().encode(id).join());

// Imported data is found again by these ids, so they must never change. A UUID becomes what the API makes of it.

export const stableTraceId = (id: string): string =>
  UUID.test(id) ? digitsOf(id) : digest(id) + digest(digest(id) + id);

export const stableSpanId = (id: string): string =>
  /^[\da-f]{16}$/i.test(id) ? id.toLowerCase() : UUID.test(id) ? foldToSpanId(digitsOf(id)) : digest(id);

/** The number of an OTLP enum's name, or 0. */
export const indexIn = (names: readonly string[], name = ''): number => Math.max(0, names.indexOf(name.toLowerCase()));
