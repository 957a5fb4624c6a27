import { RequestError } from '@spanhouse/model';

export const QUOTE = 0x22;
export const COMMA = 0x2c;
export const COLON = 0x3a;
export const OPEN_ARRAY = 0x5b;
export const CLOSE_ARRAY = 0x5d;
export const OPEN_OBJECT = 0x7b;
export const CLOSE_OBJECT = 0x7d;
const BACKSLASH = 0x5c;
const LETTER_U = 0x75;
export const END = -1;

const ESCAPES = new Uint8Array(256);
for (const [letter, character] of Object.entries({ b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' })) {
  ESCAPES[letter.charCodeAt(0)] = character.charCodeAt(0);
}
for (const byte of Buffer.from('"\\/')) ESCAPES[byte] = byte;

export const HEX_VALUES = new Int8Array(256).fill(-1);
for (let value = 0; value < 16; value++) {
  HEX_VALUES[value.toString(16).charCodeAt(0)] = HEX_VALUES[value.toString(16).toUpperCase().charCodeAt(0)] = value;
}

export const IN_WORD = new Uint8Array(256);
for (let byte = 0; byte < 128; byte++) IN_WORD[byte] = /[\w.+-]/.test(String.fromCharCode(byte)) ? 1 : 0;

// Python's encoder writes NaN and Infinity bare.
const WORD = /^(?:-?(?:\d+(?:\.\d+)?(?:[eE][+-]?\d+)?|Infinity)|NaN|true|false|null)$/;

/** Reads JSON tokens from bytes. Unlike `JSON.parse`, it builds no objects and rounds no numbers. */
export class Scanner {
  pos = 0;
  private readonly view: DataView;

  constructor(readonly bytes: Buffer) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  }

  /** Skips white space and returns the next byte without consuming it. */
  peek(): number {
    const { bytes } = this;
    while (this.pos < bytes.length) {
      const byte = bytes[this.pos] as number;
      if (byte > 0x20 || (byte !== 0x20 && byte !== 0x0a && byte !== 0x0d && byte !== 0x09)) return byte;
      this.pos++;
    }
    return END;
  }

  accept(byte: number): boolean {
    if (this.peek() !== byte) return false;
    this.pos++;
    return true;
  }

  expect(byte: number): void {
    if (!this.accept(byte)) throw this.syntaxError(`'${String.fromCharCode(byte)}'`);
  }

  /** A number, `true`, `false` or `null`, as it is written. */
  word(): string {
    const start = this.pos;
    let end = start;
    while (end < this.bytes.length && IN_WORD[this.bytes[end] as number]) end++;
    const word = this.bytes.toString('latin1', start, end);
    if (!WORD.test(word)) throw this.syntaxError('a value');
    this.pos = end;
    return word;
  }

  /** Moves past a string whose opening quote has been read, and returns where its closing quote is. */
  skipString(): number {
    const { bytes } = this;
    for (let pos = this.pos; pos < bytes.length; pos++) {
      const byte = bytes[pos];
      if (byte === QUOTE) {
        this.pos = pos + 1;
        return pos;
      }
      if (byte === BACKSLASH) pos++;
    }
    this.pos = bytes.length;
    throw this.syntaxError('a closing quote');
  }

  /** Unescapes a string, whose opening quote has been read, into `target` at `start`. Returns where it ends there. */
  copyString(target: Buffer, targetView: DataView, start: number): number {
    const { bytes, view } = this;
    const { length } = bytes;
    let pos = this.pos;
    let out = start;
    while (pos < length) {
      // Four bytes at a time: `stops` has a high bit set from the first quote or backslash among them.
      while (pos + 4 <= length) {
        const word = view.getInt32(pos, true);
        const quotes = word ^ 0x22222222;
        const backslashes = word ^ 0x5c5c5c5c;
        const stops = (((quotes - 0x01010101) & ~quotes) | ((backslashes - 0x01010101) & ~backslashes)) & 0x80808080;
        targetView.setInt32(out, word, true);
        if (stops !== 0) {
          const plain = (31 - Math.clz32(stops & -stops)) >> 3;
          pos += plain;
          out += plain;
          break;
        }
        pos += 4;
        out += 4;
      }
      if (pos >= length) break;
      const byte = bytes[pos++] as number;
      if (byte === QUOTE) {
        this.pos = pos;
        return out;
      }
      if (byte !== BACKSLASH) {
        target[out++] = byte;
      } else if (pos < length && ESCAPES[bytes[pos] as number]) {
        target[out++] = ESCAPES[bytes[pos++] as number] as number;
      } else {
        this.pos = pos - 1;
        out = writeCodePoint(target, out, this.escapedCodePoint());
        pos = this.pos;
      }
    }
    this.pos = length;
    throw this.syntaxError('a closing quote');
  }

  /** Skips any value without recursion, so that its depth does not matter. */
  skipValue(): void {
    let depth = 0;
    do {
      const byte = this.peek();
      if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth++;
      else if (depth > 0 && (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY)) depth--;
      else if (byte !== QUOTE && !(depth > 0 && (byte === COMMA || byte === COLON))) {
        this.word();
        continue;
      }
      this.pos++;
      if (byte === QUOTE) this.skipString();
    } while (depth > 0);
  }

  syntaxError(expected: string): RequestError {
    const where = this.pos < this.bytes.length ? `at byte ${this.pos}` : 'but the text ends';
    return new RequestError('bad_request', `invalid JSON: expected ${expected} ${where}`);
  }

  /** Half a surrogate pair, which cutting a string short leaves behind, becomes U+FFFD. */
  private escapedCodePoint(): number {
    const unit = this.codeUnitAt(this.pos);
    if (unit < 0) throw this.syntaxError('an escape sequence');
    this.pos += 6;
    if (unit < 0xd800 || unit > 0xdfff) return unit;
    const low = unit < 0xdc00 ? this.codeUnitAt(this.pos) : -1;
    if (low < 0xdc00 || low > 0xdfff) return 0xfffd;
    this.pos += 6;
    return 0x10000 + ((unit - 0xd800) << 10) + (low - 0xdc00);
  }

  private codeUnitAt(at: number): number {
    const { bytes } = this;
    if (at + 6 > bytes.length || bytes[at] !== BACKSLASH || bytes[at + 1] !== LETTER_U) return -1;
    let unit = 0;
    for (let digit = at + 2; digit < at + 6; digit++) {
      const value = HEX_VALUES[bytes[digit] as number] as number;
      if (value < 0) return -1;
      unit = (unit << 4) | value;
    }
    return unit;
  }
}

function writeCodePoint(target: Buffer, at: number, point: number): number {
  if (point < 0x80) {
    target[at] = point;
    return at + 1;
  }
  const trailing = point < 0x800 ? 1 : point < 0x10000 ? 2 : 3;
  target[at] = (0xff80 >> trailing) | (point >> (6 * trailing));
  for (let index = 1; index <= trailing; index++)
    target[at + index] = 0x80 | ((point >> (6 * (trailing - index))) & 0x3f);
  return at + trailing + 1;
}
