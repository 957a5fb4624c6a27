import type { Attributes, AttributeValue } from '@spanhouse/model';
import type { Cursor } from './cursor.ts';
import type { Key, KeyTable } from './keys.ts';
import { decodeText } from './texts.ts';

let nextStamp = 0;

/** An array for a span's attributes. It starts with its final kind of element, or V8 would keep recompiling its users. */
export const slots = <Item>(filler: 0 | null): Item[] => new Array(64).fill(filler);

/**
 * The attributes of the span being decoded. A string stays a range of the request until someone asks for it, so a
 * prompt goes to its row without being decoded. The list is reused for the next span.
 */
export class AttributeList implements Attributes {
  size = 0;
  /** The keys' traits, ORed together. */
  traits = 0;
  readonly keyAt = slots<Key>(null);
  /** Where a string is in `source`; -1 for any other value. */
  readonly startAt = slots<number>(0);
  readonly endAt = slots<number>(0);
  readonly valueAt = slots<AttributeValue | undefined>(null);
  private stamp = nextStamp++;

  constructor(
    readonly source: Cursor,
    private readonly table: KeyTable,
  ) {}

  clear(): void {
    this.size = 0;
    this.traits = 0;
    this.stamp = nextStamp++;
  }

  set(key: Key, value: AttributeValue | undefined, start = -1, end = -1): void {
    if (key.stamp !== this.stamp) {
      key.stamp = this.stamp;
      key.slot = this.size++;
      this.traits |= key.traits;
    }
    const { slot } = key;
    this.keyAt[slot] = key;
    this.startAt[slot] = start;
    this.endAt[slot] = end;
    this.valueAt[slot] = value;
  }

  /** Puts these attributes in this order, in the places that they hold between them. */
  reorder(names: readonly string[]): void {
    const from = names.map((name) => this.slotOf(name)).filter((slot) => slot >= 0);
    if (from.every((slot, index) => index === 0 || slot > (from[index - 1] as number))) return;
    const moved = from.map((slot) => [this.keyAt[slot], this.valueAt[slot], this.startAt[slot], this.endAt[slot]]);
    for (const [index, slot] of from.sort((a, b) => a - b).entries()) {
      const [key, value, start, end] = moved[index] as [Key, AttributeValue | undefined, number, number];
      key.slot = slot;
      this.set(key, value, start, end);
    }
  }

  /** The attribute's position, or -1. */
  slotOf(name: string): number {
    const key = this.table.find(name);
    return key !== undefined && key.stamp === this.stamp ? key.slot : -1;
  }

  has(name: string): boolean {
    return this.slotOf(name) >= 0;
  }

  get(name: string): AttributeValue | undefined {
    const slot = this.slotOf(name);
    if (slot < 0) return undefined;
    if (this.valueAt[slot] === undefined) {
      this.valueAt[slot] = decodeText(this.source, this.startAt[slot] as number, this.endAt[slot] as number);
    }
    return this.valueAt[slot];
  }

  mayHold(name: string, words: readonly Uint8Array[]): boolean {
    const slot = this.slotOf(name);
    if (slot < 0 || (this.startAt[slot] as number) < 0) return slot >= 0;
    const bytes = this.source.bytes.subarray(this.startAt[slot], this.endAt[slot]);
    return words.some((word) => bytes.indexOf(word) >= 0);
  }

  keys(): string[] {
    const names = new Array<string>(this.size);
    for (let slot = 0; slot < this.size; slot++) names[slot] = (this.keyAt[slot] as Key).name;
    return names;
  }
}
