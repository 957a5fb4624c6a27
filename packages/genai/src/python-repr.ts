// Python libraries often send `repr(value)` where JSON was meant. This reads the part of that syntax which they use.
import type { Json } from '@spanhouse/model';

/** A constructor's name, for an object that was written as a call. */
export const CLASS_KEY = '__class__';

const MAX_DEPTH = 40;
const LOOKS_LIKE_REPR = /^[[(]*(?:\{'|[A-Z]\w*\(\s*\w+=)/;
const SPACE = /\s*/y;
const NAME = /[A-Za-z_][\w.]*/y;
const KEYWORD = /([A-Za-z_]\w*)=/y;
const NUMBER = /-?\d+(?:\.\d+)?(?:e[+-]?\d+)?/y;
/** An enum's member, such as `<Role.USER: 'user'>`, or an object with no repr of its own. */
const ANGLED = /<(?:[\w.]+: '([^']{0,100})'|[^<>]{0,200}(?:<[^<>]{0,100}>[^<>]{0,200})?)>/y;
const ESCAPE = /\\(?:x([\da-f]{2})|u([\da-f]{4})|U(000[\da-f]{5})|(.))/gs;
const ESCAPED = new Map(Object.entries({ n: '\n', t: '\t', r: '\r' }));
const CONSTANTS = new Map<string, Json>(Object.entries({ None: null, True: true, False: false }));

class ReprReader {
  at = 0;

  constructor(private readonly text: string) {}

  value(depth: number): Json {
    if (depth > MAX_DEPTH) throw new SyntaxError('too deep');
    this.match(SPACE);
    if (this.skip('[')) return this.items(']', () => this.value(depth + 1));
    if (this.skip('(')) return this.items(')', () => this.value(depth + 1));
    if (this.skip('{')) return Object.fromEntries(this.items('}', () => this.entry(depth + 1)));
    const first = this.text[this.at];
    if (first === "'" || first === '"') return this.string(first);
    const angled = this.match(ANGLED);
    if (angled) return angled[1] ?? angled[0];
    const number = this.match(NUMBER);
    if (number) return Number(number[0]);
    const name = this.match(NAME)?.[0];
    if (name === undefined) throw new SyntaxError('no value');
    if (!this.skip('(')) return CONSTANTS.has(name) ? (CONSTANTS.get(name) as Json) : name;
    return Object.fromEntries([[CLASS_KEY, name], ...this.items(')', (index) => this.argument(index, depth + 1))]);
  }

  private entry(depth: number): [string, Json] {
    const key = this.value(depth);
    if (!this.skip(':') || typeof key === 'object') throw new SyntaxError('no key');
    return [String(key), this.value(depth)];
  }

  /** A private field goes by its public name. */
  private argument(index: number, depth: number): [string, Json] {
    return [this.match(KEYWORD)?.[1]?.replace(/^_/, '') ?? String(index), this.value(depth)];
  }

  private items<Item>(close: string, read: (index: number) => Item): Item[] {
    const items: Item[] = [];
    while (!this.skip(close)) {
      items.push(read(items.length));
      if (!this.skip(',') && this.text[this.at] !== close) throw new SyntaxError('no comma');
    }
    return items;
  }

  private string(quote: string): string {
    const { text } = this;
    const start = this.at + 1;
    let end = start;
    while (end < text.length && text[end] !== quote) end += text[end] === '\\' ? 2 : 1;
    if (end >= text.length) throw new SyntaxError('no closing quote');
    this.at = end + 1;
    return text.slice(start, end).replace(ESCAPE, (_, byte?: string, short?: string, long?: string, letter = '') => {
      const code = byte ?? short ?? long;
      return code ? String.fromCodePoint(Number.parseInt(code, 16)) : (ESCAPED.get(letter) ?? letter);
    });
  }

  private skip(token: string): boolean {
    this.match(SPACE);
    const isThere = this.text[this.at] === token;
    if (isThere) this.at++;
    return isThere;
  }

  private match(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text);
    if (found) this.at = pattern.lastIndex;
    return found;
  }
}

/** Parses a string that is the repr of a dict or an object, or of a list of them. Anything else comes back as it is. */
export function parseIfRepr(value: Json): Json {
  if (typeof value !== 'string' || !LOOKS_LIKE_REPR.test(value)) return value;
  const reader = new ReprReader(value);
  try {
    const parsed = reader.value(0);
    return value.slice(reader.at).trim() === '' ? parsed : value;
  } catch {
    return value;
  }
}
