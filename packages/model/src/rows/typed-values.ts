import type { AttributeObject, AttributeValue, Json } from '../attributes.ts';
import { parseJsonExact, toBase64 } from '../json.ts';

/*
 * A value is stored as the text that SQL users compare with, and its type as a code beside it: `s` string, `i` integer,
 * `d` double, `b` boolean, `x` bytes in base64, `n` empty, `j` a list or map in JSON. Where JSON would blur a type
 * (a whole double, a long integer, NaN, bytes), the code is the leaves' codes in brackets instead of `j`.
 */

type Scalar = Exclude<AttributeValue, AttributeValue[] | AttributeObject>;

const isScalar = (value: AttributeValue): value is Scalar =>
  typeof value !== 'object' || value === null || value instanceof Uint8Array;

export function valueText(value: AttributeValue): string {
  if (typeof value === 'string') return value;
  if (value === null) return '';
  if (value instanceof Uint8Array) return toBase64(value);
  return typeof value === 'object' ? jsonText(value) : value.toString();
}

function jsonText(value: AttributeValue): string {
  if (value === null) return 'null';
  if (Array.isArray(value)) return `[${value.map(jsonText).join(',')}]`;
  if (!isScalar(value)) {
    const members = Object.entries(value).map(([key, item]) => `${JSON.stringify(key)}:${jsonText(item)}`);
    return `{${members.join(',')}}`;
  }
  const isBare = typeof value === 'bigint' || typeof value === 'boolean' || Number.isFinite(value);
  return isBare ? value.toString() : JSON.stringify(valueText(value));
}

export function typeCode(value: AttributeValue): string {
  if (typeof value === 'string') return 's';
  if (typeof value === 'bigint') return 'i';
  if (typeof value === 'number') return 'd';
  if (typeof value === 'boolean') return 'b';
  if (isScalar(value)) return value === null ? 'n' : 'x';
  return isBlurredByJson(value) ? `[${leafCodes(value)}]` : 'j';
}

function isBlurredByJson(value: AttributeValue): boolean {
  if (!isScalar(value)) return (Array.isArray(value) ? value : Object.values(value)).some(isBlurredByJson);
  if (typeof value === 'number') return Number.isInteger(value) || !Number.isFinite(value);
  return typeof value === 'bigint' ? !Number.isSafeInteger(Number(value)) : value instanceof Uint8Array;
}

const leafCodes = (value: AttributeValue): string =>
  isScalar(value) ? typeCode(value) : Object.values(value).map(leafCodes).join('');

function restoreScalar(text: string, code: string): Scalar {
  if (code === 'i') return BigInt(text);
  if (code === 'd') return Number(text);
  if (code === 'b') return text === 'true';
  if (code === 'x') return Buffer.from(text, 'base64');
  return code === 'n' ? null : text;
}

function mapLeaves(json: Json, restore: (leaf: string | number | boolean | null) => Scalar): AttributeValue {
  if (json === null || typeof json !== 'object') return restore(json);
  if (Array.isArray(json)) return json.map((item) => mapLeaves(item, restore));
  return Object.fromEntries(Object.entries(json).map(([key, item]) => [key, mapLeaves(item, restore)]));
}

/** Turns stored texts back into values, taking one type code for each in the order they were written. */
export class TypedValues {
  private pos = 0;

  constructor(private readonly codes: string) {}

  next(text: string): AttributeValue {
    const code = this.codes.charAt(this.pos++);
    if (code === 'j') {
      return mapLeaves(parseJsonExact(text), (leaf) => (Number.isInteger(leaf) ? BigInt(leaf as number) : leaf));
    }
    if (code !== '[') return restoreScalar(text, code);
    const value = mapLeaves(parseJsonExact(text), (leaf) => restoreScalar(String(leaf), this.codes.charAt(this.pos++)));
    this.pos++;
    return value;
  }

  attributes(entries: Iterable<readonly [key: string, text: string]>): Map<string, AttributeValue> {
    return new Map(Array.from(entries, ([key, text]) => [key, this.next(text)]));
  }
}
