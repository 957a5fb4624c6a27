import { fileURLToPath } from 'node:url';

export const SURFACE_DIR = fileURLToPath(new URL('../fixtures/surface', import.meta.url));

export interface Member {
  optional: boolean;
  /** Its alternatives. An allowed value is in quotes. */
  types: string[];
}

/** By section, such as `view spans` or `reply GET /api/v1/me`, and then by name. */
export type Surface = Map<string, Map<string, Member>>;

const WIDTH = 120;

/** Each section's title is followed by its members, as `name:type|type`, with `?` after the name if optional. */
export function printSurface(surface: Surface): string {
  const lines: string[] = [];
  for (const [title, members] of surface) {
    lines.push(title);
    for (const [name, { optional, types }] of members) {
      const word = ` ${name}${optional ? '?' : ''}:${types.join('|')}`;
      const last = lines.at(-1)!;
      if (last.startsWith(' ') && last.length + word.length <= WIDTH) lines[lines.length - 1] += word;
      else lines.push(` ${word}`);
    }
  }
  return `${lines.join('\n')}\n`;
}

export function parseSurface(text: string): Surface {
  const parseMember = (word: string): [string, Member] => {
    const [, name, mark, types] = /^([^:?]+)(\?)?:(.+)$/.exec(word)!;
    return [name!, { optional: Boolean(mark), types: types!.split('|') }];
  };
  return new Map(
    text.split(/\n(?=\S)/).map((section) => {
      const [title, ...lines] = section.split('\n');
      return [title!, new Map((lines.join(' ').match(/\S+/g) ?? []).map(parseMember))];
    }),
  );
}

const isValue = (type: string) => type.startsWith('"');
const parentOf = (name: string) => name.slice(0, Math.max(name.lastIndexOf('.'), 0));

/** What may be sent can only widen. */
function inputBreak(then: Member, now: Member): string | undefined {
  if (then.optional && !now.optional) return 'is now required';
  const takes = (type: string) => ['any', type, isValue(type) && 'string'].some((wider) => now.types.includes(wider));
  const lost = then.types.filter((type) => !takes(type));
  return lost.length > 0 ? `no longer takes ${lost.join('|')}` : undefined;
}

/** What is read keeps its type, though a list of values may grow. */
function outputBreak(then: Member, now: Member): string | undefined {
  if (!then.optional && now.optional) return 'may now be absent';
  const gained = now.types.filter((type) => !then.types.includes(type) && !isValue(type));
  const lost = then.types.filter((type) => !now.types.includes(type));
  return gained.length + lost.length > 0 ? `was ${then.types.join('|')} and is ${now.types.join('|')}` : undefined;
}

/** Each way in which something written for `released` would fail on `current`. */
export function breaks(released: Surface, current: Surface): string[] {
  const found: string[] = [];
  for (const [title, before] of released) {
    const after = current.get(title);
    if (!after) {
      found.push(`${title} is gone`);
      continue;
    }
    const isInput = !/^(reply|view) /.test(title);
    for (const [name, then] of before) {
      const now = after.get(name);
      const problem = now ? (isInput ? inputBreak : outputBreak)(then, now) : 'is gone';
      if (problem) found.push(`${title}: ${name} ${problem}`);
    }
    const parents = new Set(['', ...[...before.keys()].map(parentOf)]);
    for (const [name, { optional }] of after) {
      if (isInput && !optional && !before.has(name) && parents.has(parentOf(name)))
        found.push(`${title}: ${name} is new and required`);
    }
  }
  return found;
}
