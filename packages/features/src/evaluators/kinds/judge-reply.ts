import type { Json } from '@spanhouse/model';
import { isObject, jsonOf } from '../../core/json-values.ts';

export interface Ruling {
  label: string;
  reason: string;
}

const STARTS_OBJECT = /\{\s*"/g;
const MAX_STARTS = 100;

function objectEnd(text: string, start: number): number | undefined {
  for (let at = start, depth = 0, isInString = false; at < text.length; at++) {
    const character = text[at];
    if (isInString && character === '\\') at++;
    else if (character === '"') isInString = !isInString;
    else if (!isInString && character === '{') depth++;
    else if (!isInString && character === '}' && --depth === 0) return at + 1;
  }
  return undefined;
}

/** The outermost JSON objects in a text. */
function objectsIn(text: string): Record<string, Json>[] {
  const objects: Record<string, Json>[] = [];
  let from = 0;
  let tries = 0;
  for (const { index } of text.matchAll(STARTS_OBJECT)) {
    if (index < from) continue;
    // What was not read might hold another label.
    if (++tries > MAX_STARTS) return [];
    const end = objectEnd(text, index);
    // Models write line breaks inside strings, where JSON has none.
    const object = end && jsonOf(text.slice(index, end).replace(/[\n\r\t]/g, ' '));
    if (!end || !isObject(object)) continue;
    objects.push(object);
    from = end;
  }
  return objects;
}

const fieldOf = (object: Record<string, Json>, name: string): string => {
  const value = Object.entries(object).find(([key]) => key.toLowerCase() === name)?.[1];
  return typeof value === 'object' ? '' : String(value ?? '').trim();
};

/**
 * Finds the answer in a fence, in prose or after a model's thinking. A reply with two different labels has none: one
 * of them may be a quote of the judged text.
 */
export function parseRuling(reply: string, labels: readonly string[]): Ruling | null {
  const answer = reply.trimStart().startsWith('<think>') ? (reply.split('</think>').slice(1).at(-1) ?? '') : reply;
  const rulings = objectsIn(answer)
    .filter((object) => fieldOf(object, 'label'))
    .map((object) => ({
      label: labels.find((known) => known.toLowerCase() === fieldOf(object, 'label').toLowerCase()),
      reason: fieldOf(object, 'reason') || fieldOf(object, 'reasoning'),
    }));
  const last = rulings.at(-1);
  if (last?.label === undefined || rulings.some(({ label }) => label !== last.label)) return null;
  return { label: last.label, reason: last.reason };
}
