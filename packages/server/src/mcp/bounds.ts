// A reply goes into a model's context, so each one is small.
//
// Invariants:
// - No reply is longer than MAX_REPLY_BYTES. A token is at least one byte, so that bounds its tokens in any script.
// - What is left out is said to be, and the pages of a list or a text join up with no gap or overlap.
import { RequestError } from '@spanhouse/model';
import type { Page } from '@spanhouse/model/api';

export const MAX_REPLY_BYTES = 20_000;
/** Left for the field names, the cursor and the notes around what is measured. */
const FRAME_BYTES = 1500;
const MAX_LIST_ITEMS = 10;

const asText = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value));
const bytesOf = (value: unknown): number => Buffer.byteLength(asText(value));

/** The longest start of the text that fits, in whole characters. */
const startOf = (text: string, bytes: number): string =>
  text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(bytes)).read);

export function clip(text: string, bytes: number): string {
  const start = startOf(text, bytes);
  return start.length === text.length ? text : `${start}… (${text.length - start.length} more characters)`;
}

export function clipToEnd(text: string, bytes: number): string {
  if (bytesOf(text) <= bytes) return text;
  const end = Buffer.from(text.slice(-bytes))
    .subarray(-bytes)
    .toString()
    .replace(/^\uFFFD+/, '');
  return `(${text.length - end.length} earlier characters) …${end}`;
}

/** Figures rounded, texts and lists cut short, and nothing that is null or empty. Not for values that must be exact. */
export function brief(value: unknown, textBytes = 200): unknown {
  if (typeof value === 'string') return clip(value, textBytes);
  if (typeof value === 'number') return Number(Math.abs(value) >= 1000 ? value.toFixed() : value.toPrecision(4));
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) {
    const items = value.slice(0, MAX_LIST_ITEMS).map((item) => brief(item, textBytes));
    return value.length > MAX_LIST_ITEMS ? [...items, `(${value.length - MAX_LIST_ITEMS} more)`] : items;
  }
  const entries = Object.entries(value).filter(([, one]) => one != null && !(Array.isArray(one) && one.length === 0));
  return Object.fromEntries(entries.map(([key, one]) => [key, brief(one, textBytes)]));
}

export const pick = <T extends object, K extends keyof T>(row: T, ...keys: K[]): Pick<T, K> =>
  Object.fromEntries(keys.map((key) => [key, row[key]])) as Pick<T, K>;

/** The first rows that fit in a reply beside `rest`. One that never could is cut, so that a page always moves on. */
export function rowsThatFit(rows: readonly unknown[], rest: unknown = ''): unknown[] {
  let room = MAX_REPLY_BYTES - FRAME_BYTES - bytesOf(rest);
  const kept: unknown[] = [];
  for (const row of rows) {
    const bytes = bytesOf(JSON.stringify(row)) + 1;
    // Half, because JSON's quotes and backslashes are escaped once more.
    if (bytes > room) return kept.length > 0 ? kept : [clip(JSON.stringify(row), Math.max(room >> 1, 100))];
    room -= bytes;
    kept.push(row);
  }
  return kept;
}

/** A cursor points past the whole page, so a page that does not fit is asked for again, shorter. */
export async function pageThatFits<Row>(
  limit: number,
  read: (limit: number) => Promise<Page<Row>>,
  show: (row: Row) => unknown,
  rest: object = {},
): Promise<object> {
  const { data, next_cursor } = await read(limit);
  const rows = rowsThatFit(data.map(show), [rest, next_cursor]);
  if (rows.length < data.length && rows.length < limit) return pageThatFits(rows.length, read, show, rest);
  return { ...rest, data: rows, next_cursor: next_cursor ?? undefined };
}

/** A line that says where the page lies, then the text as it is. */
export function textPage(text: string, offset: number): string {
  if (offset > text.length) throw new RequestError('bad_request', `offset: the text has ${text.length} characters`);
  const page = startOf(text.slice(offset), MAX_REPLY_BYTES - FRAME_BYTES);
  const end = offset + page.length;
  return `${JSON.stringify({ characters: text.length, offset, next_offset: end < text.length ? end : undefined })}\n${page}`;
}

/** The last guard, for an error's message and whatever a tool did not foresee. */
export const asReply = (value: unknown): string => clip(asText(value), MAX_REPLY_BYTES - 50);
