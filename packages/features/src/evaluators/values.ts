import type { Json } from '@spanhouse/model';
import { isObject } from '../core/json-values.ts';

/** Keeps both ends, and says how much is missing between them. */
export function shorten(text: string, max: number): string {
  if (text.length <= max) return text;
  const half = Math.floor(max / 2);
  return `${text.slice(0, half)}[… ${text.length - 2 * half} characters left out …]${text.slice(-half)}`.toWellFormed();
}

export const quote = (value: Json): string => shorten(JSON.stringify(value), 200);

/**
 * Pairs as many of `wanted` as possible, each with an item of its own, and gives the index in `wanted` for each item
 * that was taken. Taking the first fit could use up the only item that a later one fits.
 */
export function pairUp<Wanted, Item>(
  wanted: readonly Wanted[],
  items: readonly Item[],
  fits: (one: Wanted, item: Item) => boolean,
): Map<number, number> {
  const options = wanted.map((one) => items.flatMap((item, at) => (fits(one, item) ? at : [])));
  const takenBy = new Map<number, number>();
  const place = (index: number, tried: Set<number>): boolean => {
    const mine = options[index] ?? [];
    const found =
      mine.find((at) => !takenBy.has(at)) ??
      mine.find((at) => !tried.has(at) && place(takenBy.get(at) as number, tried.add(at)));
    if (found !== undefined) takenBy.set(found, index);
    return found !== undefined;
  };
  for (const index of wanted.keys()) place(index, new Set());
  return takenBy;
}

/** Where `part` is not a recursive subset of `whole`, or null. Each item of a list needs one of its own, in any order. */
export function mismatchOf(part: Json, whole: Json, path = '$'): string | null {
  const differs = (): string => `${path} is ${quote(whole)}, not ${quote(part)}`;
  if (Array.isArray(part)) {
    if (!Array.isArray(whole)) return differs();
    if (part.every((item, at) => at < whole.length && !mismatchOf(item, whole[at] as Json))) return null;
    const paired = new Set(pairUp(part, whole, (item, other) => !mismatchOf(item, other)).values());
    const lacking = part.findIndex((_, at) => !paired.has(at));
    return lacking < 0 ? null : `${path} lacks ${quote(part[lacking] as Json)}`;
  }
  if (!isObject(part)) return part === whole ? null : differs();
  if (!isObject(whole)) return differs();
  for (const [key, item] of Object.entries(part)) {
    const at = `${path}.${key}`;
    const mismatch = Object.hasOwn(whole, key) ? mismatchOf(item, whole[key] as Json, at) : `${at} is missing`;
    if (mismatch) return mismatch;
  }
  return null;
}
