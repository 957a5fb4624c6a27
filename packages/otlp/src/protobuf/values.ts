import { isUtf8 } from 'node:buffer';
import type { AttributeObject, AttributeValue } from '@spanhouse/model';
import { RecordFault } from '../faults.ts';
import type { AttributeList } from './attribute-list.ts';
import { Cursor, FIXED64, LENGTH, tag, VARINT } from './cursor.ts';
import type { TextFilter } from './filter.ts';
import type { Key, KeyTable } from './keys.ts';
import { decodeText } from './texts.ts';

export interface DecodeOptions {
  keys: KeyTable;
  filter: TextFilter;
  maxRecordBytes: number;
  maxDepth: number;
  /** The bytes come from the JSON transcoder, which marks the records that it could not read. */
  transcoded: boolean;
}

const STRING_VALUE = tag(1, LENGTH);
const BOOL_VALUE = tag(2, VARINT);
const INT_VALUE = tag(3, VARINT);
const DOUBLE_VALUE = tag(4, FIXED64);
const ARRAY_VALUE = tag(5, LENGTH);
const KVLIST_VALUE = tag(6, LENGTH);
const BYTES_VALUE = tag(7, LENGTH);
const KEY = tag(1, LENGTH);
const VALUE = tag(2, LENGTH);
const ITEM = tag(1, LENGTH);

/** Reads strings, attributes and values. Each method reads one length-prefixed field and stops after it. */
export class ValueReader extends Cursor {
  private valueStart = 0;
  private valueEnd = 0;

  constructor(
    bytes: Buffer,
    readonly options: DecodeOptions,
  ) {
    super(bytes);
  }

  /** Bytes that are not UTF-8 become U+FFFD. */
  text(end: number): string {
    const stop = this.fieldEnd(end);
    const start = this.pos;
    this.pos = stop;
    const text = decodeText(this, start, stop);
    return this.options.filter.mayMatch(this.bytes, start, stop) ? this.options.filter.scrub(text) : text;
  }

  hex(end: number): string {
    const stop = this.fieldEnd(end);
    const text = this.bytes.toString('hex', this.pos, stop);
    this.pos = stop;
    return text;
  }

  attributeInto(attributes: Map<string, AttributeValue>, end: number): void {
    this.member(end, 0, (key, value) => attributes.set(key, value));
  }

  /** Like `attributeInto`, but leaves a plain string undecoded. */
  lazyAttributeInto(list: AttributeList, end: number): void {
    const stop = this.fieldEnd(end);
    const key = this.keyValue(stop);
    const { valueStart, valueEnd } = this;
    const { filter } = this.options;
    if (key.action === 'keep') {
      this.pos = valueStart + 1;
      const isOneString = valueStart < valueEnd && this.bytes[valueStart] === STRING_VALUE;
      if (isOneString && this.fieldEnd(valueEnd) === valueEnd && !filter.mayMatch(this.bytes, this.pos, valueEnd)) {
        list.set(key, undefined, this.pos, valueEnd);
      } else {
        this.pos = valueStart;
        list.set(key, this.valueUntil(valueEnd, 0));
      }
    } else if (key.action === 'check') {
      list.set(key, this.checkedValue(0));
    } else {
      const mask = filter.withhold(key.action);
      if (key.action === 'mask') list.set(key, mask);
    }
    this.pos = stop;
  }

  value(end: number, depth = 0): AttributeValue {
    return this.valueUntil(this.fieldEnd(end), depth);
  }

  private member(end: number, depth: number, add: (key: string, value: AttributeValue) => void): void {
    const stop = this.fieldEnd(end);
    const key = this.keyValue(stop);
    if (key.action === 'keep') {
      this.pos = this.valueStart;
      add(key.name, this.valueUntil(this.valueEnd, depth));
    } else if (key.action === 'check') {
      add(key.name, this.checkedValue(depth));
    } else {
      const mask = this.options.filter.withhold(key.action);
      if (key.action === 'mask') add(key.name, mask);
    }
    this.pos = stop;
  }

  /** A header's value comes as a list. */
  private checkedValue(depth: number): AttributeValue {
    const { filter } = this.options;
    this.pos = this.valueStart;
    const value = this.valueUntil(this.valueEnd, depth);
    const isSecret = [value].flat().some((item) => typeof item === 'string' && filter.looksSecret(item));
    return isSecret ? filter.withhold('mask') : value;
  }

  /** Returns a KeyValue's key, and leaves the bounds of its value in `valueStart` and `valueEnd`. */
  private keyValue(stop: number): Key {
    let keyStart = 0;
    let keyEnd = 0;
    this.valueStart = this.valueEnd = stop;
    while (this.pos < stop) {
      const field = this.varint(stop);
      if (field === KEY) {
        keyEnd = this.fieldEnd(stop);
        keyStart = this.pos;
        this.pos = keyEnd;
      } else if (field === VALUE) {
        this.valueEnd = this.fieldEnd(stop);
        this.valueStart = this.pos;
        this.pos = this.valueEnd;
      } else this.skip(field, stop);
    }
    return this.options.keys.intern(this, keyStart, keyEnd);
  }

  private valueUntil(stop: number, depth: number): AttributeValue {
    let value: AttributeValue = null;
    while (this.pos < stop) {
      const field = this.varint(stop);
      if (field === STRING_VALUE) value = this.text(stop);
      else if (field === INT_VALUE) value = this.int64(stop);
      // Adding zero turns -0 into 0, as JSON encoders do.
      else if (field === DOUBLE_VALUE) value = this.double(stop) + 0;
      else if (field === BOOL_VALUE) value = this.varint(stop) !== 0;
      else if (field === ARRAY_VALUE) value = this.array(this.fieldEnd(stop), this.deeper(depth));
      else if (field === KVLIST_VALUE) value = this.object(this.fieldEnd(stop), this.deeper(depth));
      else if (field === BYTES_VALUE) value = this.binary(stop);
      else this.skip(field, stop);
    }
    return value;
  }

  private deeper(depth: number): number {
    const { maxDepth } = this.options;
    if (depth < maxDepth) return depth + 1;
    throw new RecordFault('too_deep', `a value is nested more than ${maxDepth} levels deep (--max-value-depth)`);
  }

  private array(stop: number, depth: number): AttributeValue[] {
    const items: AttributeValue[] = [];
    while (this.pos < stop) {
      const field = this.varint(stop);
      if (field === ITEM) items.push(this.value(stop, depth));
      else this.skip(field, stop);
    }
    return items;
  }

  private object(stop: number, depth: number): AttributeObject {
    // No prototype, so that "__proto__" is a key like any other.
    const members: AttributeObject = Object.create(null);
    const add = (key: string, value: AttributeValue): void => {
      members[key] = value;
    };
    while (this.pos < stop) {
      const field = this.varint(stop);
      if (field === ITEM) this.member(stop, depth, add);
      else this.skip(field, stop);
    }
    return members;
  }

  /** Some emitters send prompts as bytes, so bytes are scrubbed as well. */
  private binary(end: number): Uint8Array {
    const stop = this.fieldEnd(end);
    const bytes = this.bytes.subarray(this.pos, stop);
    this.pos = stop;
    const { filter } = this.options;
    if (!filter.mayMatch(bytes, 0, bytes.length) || !isUtf8(bytes)) return bytes;
    return Buffer.from(filter.scrub(bytes.toString()));
  }
}
