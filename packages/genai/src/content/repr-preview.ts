// Finds a speaker's words in a Python repr, which may be cut off or lie inside a string of JSON.
import type { Side } from './messages.ts';

const WINDOW = 1200;
const REPR = /^[[(]*(?:\{'|[A-Z]\w*\(\s*\w+=|<[\w.]+ object at )|^\w+='[^']*' \w+=/;
const SPEAKERS: Record<Side, readonly string[]> = {
  input: ["'user'", 'HumanMessage('],
  output: ["'assistant'", 'AIMessage('],
};
/** Python takes double quotes for a text that has an apostrophe, and JSON then escapes those. */
const WORDS = /\b_?(?:text|content)(?:=|': )(?:'((?:[^'\\]|\\.)+)|\\?"((?:[^"\\]|\\[^"])+))/g;

export const isRepr = (text: string): boolean => REPR.test(text);

export function speechInRepr(content: Buffer, side: Side): string {
  for (const speaker of SPEAKERS[side]) {
    const at = content.lastIndexOf(speaker);
    if (at < 0) continue;
    const after = content.toString('utf8', at, at + WINDOW);
    const isRoleLast = /[)}]/.test(after.charAt(speaker.length));
    const found = [...(isRoleLast ? content.toString('utf8', Math.max(0, at - WINDOW), at) : after).matchAll(WORDS)];
    const [, single, double] = found.at(isRoleLast ? -1 : 0) ?? [];
    return (single ?? double ?? '').replace(/\\+[nrt]/g, ' ').replace(/\\+(?=['"])/g, '');
  }
  return '';
}
