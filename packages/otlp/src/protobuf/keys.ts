import type { Cursor } from './cursor.ts';
import type { TextFilter } from './filter.ts';

let nextSerial = 0;

/** An attribute key, with all that depends on its name alone worked out once. */
export class Key {
  /** Differs between keys, so it serves as a hash. */
  readonly serial = nextSerial++ & 0xfffffff;
  /** Where this key is in the attribute list that `stamp` names. */
  slot = 0;
  stamp = -1;

  constructor(
    readonly name: string,
    readonly action: ReturnType<TextFilter['keyAction']>,
    readonly traits: number,
    readonly isContent: boolean,
  ) {}
}

export interface KeyClassifier {
  keyTraits(key: string): number;
  isContentKey(key: string): boolean;
}

interface Spelling {
  sent: DataView;
  length: number;
  key: Key;
  /** The spelling that followed this one last time. */
  next: Spelling | null;
}

const SPELLING_SLOTS = 8192;
const MAX_SPELLING_BYTES = 256;
const MAX_KEYS = 20_000;
const MAX_KEY_BYTES = 4 << 20;

/** Finds the `Key` for bytes on the wire without decoding them, as the same few keys come again and again. */
export class KeyTable {
  private readonly byName = new Map<string, Key>();
  // One entry per slot: a collision costs a decode and nothing more, so crafted keys cannot slow it down.
  private readonly spellings = new Array<Spelling | undefined>(SPELLING_SLOTS).fill(undefined);
  private last: Spelling | null = null;
  private heldBytes = 0;

  constructor(
    private readonly filter: TextFilter,
    private readonly classifier: KeyClassifier,
  ) {}

  find(name: string): Key | undefined {
    return this.byName.get(name);
  }

  /** Keys tend to come in the same order, and a right guess saves hashing. */
  intern(cursor: Cursor, start: number, end: number): Key {
    const guess = this.last === null ? null : this.last.next;
    if (guess === null || !cursor.equals(start, end, guess.sent, 0, guess.length))
      return this.lookUp(cursor, start, end);
    this.last = guess;
    return guess.key;
  }

  /** Forgets everything once senders have made up too many keys. Call it between records only. */
  trim(): void {
    if (this.byName.size <= MAX_KEYS && this.heldBytes <= MAX_KEY_BYTES) return;
    this.byName.clear();
    this.spellings.fill(undefined);
    this.last = null;
    this.heldBytes = 0;
  }

  private lookUp(cursor: Cursor, start: number, end: number): Key {
    if (end - start > MAX_SPELLING_BYTES) return this.decode(cursor, start, end);
    const slot = cursor.hash(start, end) & (SPELLING_SLOTS - 1);
    let spelling = this.spellings[slot];
    if (!spelling || !cursor.equals(start, end, spelling.sent, 0, spelling.length)) {
      // A spelling that loses its slot must not keep a chain of others alive.
      if (spelling) spelling.next = null;
      const sent = new DataView(new Uint8Array(cursor.bytes.subarray(start, end)).buffer);
      spelling = { sent, length: end - start, key: this.decode(cursor, start, end), next: null };
      this.spellings[slot] = spelling;
    }
    if (this.last) this.last.next = spelling;
    this.last = spelling;
    return spelling.key;
  }

  private decode({ bytes }: Cursor, start: number, end: number): Key {
    const sentName = bytes.toString('utf8', start, end);
    return this.named(this.filter.mayMatch(bytes, start, end) ? this.filter.scrub(sentName) : sentName);
  }

  private named(name: string): Key {
    let key = this.byName.get(name);
    if (!key) {
      const { classifier } = this;
      key = new Key(name, this.filter.keyAction(name), classifier.keyTraits(name), classifier.isContentKey(name));
      this.byName.set(name, key);
      this.heldBytes += name.length;
    }
    return key;
  }
}
