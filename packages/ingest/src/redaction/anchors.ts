import { endianness } from 'node:os';

/** ASCII text that every match of some rule contains, with at least two more bytes after it. */
export interface Anchor {
  text: string;
  ignoresCase?: boolean;
  /** It does not count in the middle of a word, as sk- is in task-list. */
  startsWord?: boolean;
  /** The characters that can stand just before it, and just after. They spare a short anchor most false alarms. */
  between?: readonly [before: string, after: string];
  /** False when the bytes after the anchor, from `from` to `end`, rule a match out. */
  confirm(bytes: Uint8Array, from: number, end: number): boolean;
}

/** One of the four ways in which an anchor can lie across the scanner's windows. */
interface Probe {
  anchor: Anchor;
  codes: Uint8Array;
  /** ORed with a byte before it is compared. */
  fold: number;
  /** Where the window starts, counted from the anchor's start. */
  offset: number;
}

const WINDOW = 4;
const SECTION = 2 * WINDOW - 1;
const CASE_BIT = 0x20;
const LONGEST_ESCAPE = 6;
const ANY_BYTE = Array.from({ length: 256 }, (_, byte) => byte);
const BY_FREQUENCY = 'etaoinsrhldcumfpgwybvkxjqz';
/** Windows that overhang their anchor match more, so each kind has bits of its own: the first and how many. */
const BITS_BY_OVERHANG: Record<string, [number, number]> = {
  '2/0': [0, 1],
  '0/2': [1, 1],
  '1/0': [2, 4],
  '0/1': [6, 4],
  '0/0': [10, 21],
};

/** The offset of the first of four windows: around a short anchor, or over the least English part of a long one. */
function firstOffset(text: string): number {
  if (text.length <= SECTION) return -Math.floor((SECTION - text.length) / 2);
  const rarity = (offset: number): number =>
    [...text.slice(offset, offset + SECTION)].reduce((total, character, index) => {
      const rank = BY_FREQUENCY.indexOf(character.toLowerCase());
      return total + (rank < 0 ? BY_FREQUENCY.length : rank) * (WINDOW - Math.abs(index - WINDOW + 1));
    }, 0);
  const offsets = Array.from({ length: text.length - SECTION + 1 }, (_, offset) => offset);
  return offsets.reduce((best, offset) => (rarity(offset) > rarity(best) ? offset : best));
}

/** False after an escape such as `\n` or `%20`, whose last character only looks like part of a word. */
function isInsideWord(bytes: Uint8Array, at: number, start: number): boolean {
  const letter = at > start ? (bytes[at - 1] as number) | CASE_BIT : 0;
  if (letter < 0x61 || letter > 0x7a) return false;
  for (let before = Math.max(start, at - LONGEST_ESCAPE); before < at; before++) {
    if (bytes[before] === 0x5c || bytes[before] === 0x25) return false;
  }
  return true;
}

/** For each pair of bytes at one place in a window, a mask of the probes that allow it there. */
type PairTables = readonly [first: Int32Array, middle: Int32Array, last: Int32Array];

interface WindowFilter {
  maskOf(window: number): number;
  /** The first window from `from` that some probe allows, or `end`. */
  skip(windows: Int32Array, from: number, end: number): number;
}

/** The loop is twice as quick for having the tables as constants, and for taking two windows a turn. */
function windowFilter(tables: PairTables): WindowFilter {
  const [first, middle, last] = tables;
  const maskOf = (window: number): number =>
    (first[window & 0xffff] as number) & (middle[(window >>> 8) & 0xffff] as number) & (last[window >>> 16] as number);
  return {
    maskOf,
    skip(windows, from, end) {
      let at = from;
      while (at + 1 < end && (maskOf(windows[at] as number) | maskOf(windows[at + 1] as number)) === 0) at += 2;
      while (at < end && maskOf(windows[at] as number) === 0) at++;
      return at;
    },
  };
}

const NO_WINDOWS = new Int32Array(0);

/** Looks for many anchors at once, four bytes at a step. Ordinary text is almost never compared with anything. */
export class AnchorScanner {
  private readonly tables: PairTables = [new Int32Array(1 << 16), new Int32Array(1 << 16), new Int32Array(1 << 16)];
  private readonly filter = windowFilter(this.tables);
  private readonly probesByBit: Probe[][] = Array.from({ length: 32 }, () => []);
  private viewed: Uint8Array | null = null;
  /** The whole of `viewed`'s memory. Probes cover every alignment, so the windows may lie where memory has them. */
  private windows: Int32Array = NO_WINDOWS;
  private viewedOffset = 0;

  constructor(anchors: readonly Anchor[]) {
    for (const anchor of anchors) {
      const fold = anchor.ignoresCase ? CASE_BIT : 0;
      const codes = Uint8Array.from(anchor.text, (character) => character.charCodeAt(0) | fold);
      const first = firstOffset(anchor.text);
      for (let offset = first; offset < first + WINDOW; offset++) this.add({ anchor, codes, fold, offset });
    }
    // The tables are for little-endian windows. Elsewhere every window is verified.
    if (endianness() === 'BE') for (const table of this.tables) table.fill(-1);
  }

  finds(bytes: Uint8Array, start: number, end: number): boolean {
    if (bytes !== this.viewed) {
      this.viewed = bytes;
      this.windows = new Int32Array(bytes.buffer, 0, Math.floor(bytes.buffer.byteLength / WINDOW));
      this.viewedOffset = bytes.byteOffset;
    }
    const { filter, windows, viewedOffset } = this;
    const stop = (viewedOffset + end) >>> 2;
    for (
      let at = filter.skip(windows, (viewedOffset + start) >>> 2, stop);
      at < stop;
      at = filter.skip(windows, at + 1, stop)
    ) {
      const bits = filter.maskOf(windows[at] as number);
      if (this.verify(bits, bytes, at * WINDOW - viewedOffset, start, end)) return true;
    }
    return false;
  }

  /** Lets go of the last request's memory. */
  release(): void {
    this.viewed = null;
    this.windows = NO_WINDOWS;
  }

  private verify(bits: number, bytes: Uint8Array, at: number, start: number, end: number): boolean {
    for (let rest = bits; rest !== 0; rest &= rest - 1) {
      for (const { anchor, codes, fold, offset } of this.probesByBit[31 - Math.clz32(rest & -rest)] as Probe[]) {
        const from = at - offset;
        if (from < start || from + codes.length > end) continue;
        let same = 0;
        while (same < codes.length && ((bytes[from + same] as number) | fold) === codes[same]) same++;
        if (same < codes.length || (anchor.startsWord && isInsideWord(bytes, from, start))) continue;
        if (anchor.confirm(bytes, from + same, end)) return true;
      }
    }
    return false;
  }

  private add(probe: Probe): void {
    const { anchor, codes, fold, offset } = probe;
    const known = anchor.between ? 1 : 0;
    const overhang = `${Math.max(0, -offset - known)}/${Math.max(0, offset + WINDOW - codes.length - known)}`;
    const [first, count] = BITS_BY_OVERHANG[overhang] as [number, number];
    const probes = this.probesByBit.slice(first, first + count).reduce((a, b) => (b.length < a.length ? b : a));
    probes.push(probe);
    const bit = 1 << this.probesByBit.indexOf(probes);
    const allowedAt = (index: number): number[] => {
      const at = offset + index;
      const beside = at === -1 ? anchor.between?.[0] : at === codes.length ? anchor.between?.[1] : undefined;
      if (beside !== undefined) return [...new Set(Buffer.from(beside + beside.toUpperCase()))];
      const code = codes[at];
      return code === undefined ? ANY_BYTE : [code, code & ~fold];
    };
    for (const [index, table] of this.tables.entries()) {
      // Only a probe that allows every pair has marked this one.
      if ((table[0] as number) & bit) continue;
      for (const high of allowedAt(index + 1)) {
        for (const low of allowedAt(index)) table[(high << 8) | low] = (table[(high << 8) | low] as number) | bit;
      }
    }
  }
}
