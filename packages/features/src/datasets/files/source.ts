import { type Json, RequestError } from '@spanhouse/model';
import { MAX_ITEM_BYTES } from '../contract.ts';

/** The file is at fault. The message says where, and what to do. */
export class BadFile extends RequestError {
  constructor(message: string) {
    super('bad_request', message);
  }
}

/** Room for an item of the largest size that is written with escapes and indentation. */
export const MAX_RECORD_CHARACTERS = 4 * MAX_ITEM_BYTES;

/** A row of a table or a record of a JSON file. */
export interface FileRecord {
  line: number;
  fields: Map<string, Json>;
}

export interface Peeked<T> {
  head: T[];
  /** The head is all there is. */
  isWhole: boolean;
  /** The head and the rest. An error that was met while looking ahead is thrown here, in its place. */
  all: AsyncGenerator<T>;
}

/** Reads ahead until the sizes of the values add up to `size`. */
export async function peek<T>(
  source: AsyncIterator<T>,
  size: number,
  sizeOf: (value: T) => number,
): Promise<Peeked<T>> {
  const head: T[] = [];
  let failure: { error: unknown } | undefined;
  let isWhole = false;
  try {
    for (let seen = 0; seen < size && !isWhole;) {
      const next = await source.next();
      if (next.done) isWhole = true;
      else seen += sizeOf(head[head.push(next.value) - 1] as T);
    }
  } catch (error) {
    if (head.length === 0 || !(error instanceof BadFile)) throw error;
    failure = { error };
  }
  async function* all(): AsyncGenerator<T> {
    yield* head;
    if (failure) throw failure.error;
    if (!isWhole) yield* { [Symbol.asyncIterator]: () => source };
  }
  return { head, isWhole, all: all() };
}

export const countLines = (text: string): number => text.match(/\r\n?|\n/g)?.length ?? 0;

/** Part of a user's text, for a message. */
export const quote = (text: string): string => JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);
