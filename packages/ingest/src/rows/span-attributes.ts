import type { AttributeValue, ContentRef, SpanFields } from '@spanhouse/model';
import { ContentRole, MAX_SHORT_BYTES, type RowWriter, SpanFrame, typeCode, valueText } from '@spanhouse/model/rows';
import { type AttributeList, type DecodedSpan, type Key, slots } from '@spanhouse/otlp';
import { LATEST } from '../convert/time-window.ts';
import { typeCodes } from './attribute-columns.ts';
import { Shape, writeShape } from './shapes.ts';

const SHORT = -1;

const ownKeys = (refs: readonly ContentRef[]): string[] =>
  refs.filter((ref) => ref.event === undefined).map((ref) => ref.key);

/** Writes a span's columns from `shape` to `content_roles`. */
export class SpanAttributeColumns {
  readonly shape = new Shape();
  /** For each attribute: `SHORT`, or its role as content. */
  private readonly places = slots<number>(0);
  /** For each attribute that is not a range of the request: its text. */
  private readonly texts = slots<string>(null);
  private contentCount = 0;
  private readonly roles = slots<number>(0);
  private roleCount = 0;

  constructor(private readonly out: RowWriter) {}

  /** Decides each attribute's column. It comes before `write`. */
  arrange(span: DecodedSpan, fields: SpanFields): void {
    const { places, texts, shape } = this;
    const list = span.attributes;
    // Flattened messages may come in any order, and the columns and previews take them as they are stored.
    if (fields.input.length > 1) list.reorder(ownKeys(fields.input));
    if (fields.output.length > 1) list.reorder(ownKeys(fields.output));
    for (let slot = 0; slot < list.size; slot++) {
      const key = list.keyAt[slot] as Key;
      const start = list.startAt[slot] as number;
      let length = (list.endAt[slot] as number) - start;
      let type = 's';
      if (start < 0) {
        const value = list.valueAt[slot] as AttributeValue;
        const text = valueText(value);
        texts[slot] = text;
        type = typeCode(value);
        length = text.length * 3 <= MAX_SHORT_BYTES ? text.length : Buffer.byteLength(text);
      }
      shape.keys[slot] = key;
      shape.types[slot] = type;
      places[slot] = length > MAX_SHORT_BYTES || key.isContent ? ContentRole.other : SHORT;
    }
    this.markRole(list, fields.input, ContentRole.input);
    this.markRole(list, fields.output, ContentRole.output);

    const { responseId, toolCallId } = fields;
    let shortCount = 0;
    shape.size = list.size;
    shape.responseIdPosition = shape.toolCallIdPosition = 0;
    for (let slot = 0; slot < list.size; slot++) {
      shape.isContent[slot] = places[slot] !== SHORT;
      if (places[slot] !== SHORT) continue;
      shortCount++;
      if (responseId !== null && list.valueAt[slot] === responseId) shape.responseIdPosition ||= shortCount;
      if (toolCallId !== null && list.valueAt[slot] === toolCallId) shape.toolCallIdPosition ||= shortCount;
    }
    this.contentCount = list.size - shortCount;
    shape.nestedTypes = '';
    for (const event of span.events) shape.nestedTypes += typeCodes(event.attributes);
    for (const link of span.links) shape.nestedTypes += typeCodes(link.attributes);
  }

  write(rowStart: number, span: DecodedSpan, fields: SpanFields): void {
    const { out, places, shape } = this;
    const list = span.attributes;
    writeShape(out, shape);
    out.varint(list.size - this.contentCount);
    for (let slot = 0, position = 0; slot < list.size; slot++) {
      if (places[slot] !== SHORT) continue;
      if (++position === shape.responseIdPosition) out.pointHere(rowStart, SpanFrame.responseId);
      this.writeValue(list, slot);
    }
    out.varint(this.contentCount);
    this.roleCount = 0;
    for (let slot = 0; slot < list.size; slot++) {
      if (places[slot] === SHORT) continue;
      this.beginContent(rowStart, places[slot] as number);
      this.writeValue(list, slot);
    }
    this.writeEvents(rowStart, span, fields);
    out.varint(this.roleCount);
    for (let index = 0; index < this.roleCount; index++) out.uint8(this.roles[index] as number);
  }

  private markRole(list: AttributeList, refs: readonly ContentRef[], role: number): void {
    for (let index = 0; index < refs.length; index++) {
      const ref = refs[index] as ContentRef;
      const slot = ref.event === undefined ? list.slotOf(ref.key) : -1;
      if (slot >= 0) this.places[slot] = role;
    }
  }

  private writeValue(list: AttributeList, slot: number): void {
    const start = list.startAt[slot] as number;
    if (start >= 0) this.out.utf8(list.source, start, list.endAt[slot] as number);
    else this.out.string(this.texts[slot] as string);
  }

  /** The frame points at the last input and output, for the trace's previews. */
  private beginContent(rowStart: number, role: number): void {
    this.roles[this.roleCount++] = role;
    if (role === ContentRole.other) return;
    this.out.pointHere(rowStart, role === ContentRole.input ? SpanFrame.input : SpanFrame.output);
  }

  private writeEvents(rowStart: number, { events }: DecodedSpan, fields: SpanFields): void {
    const { out } = this;
    out.varint(events.length);
    for (const { timeUnixNano } of events) out.uint64(timeUnixNano > LATEST ? 0n : timeUnixNano);
    out.varint(events.length);
    for (const event of events) out.string(event.name);
    out.varint(events.length);
    if (events.length === 0) return;

    const roles = new Map<string, number>();
    for (const ref of fields.input) roles.set(`${ref.event}/${ref.key}`, ContentRole.input);
    for (const ref of fields.output) roles.set(`${ref.event}/${ref.key}`, ContentRole.output);
    for (const [index, event] of events.entries()) {
      out.varint(event.attributes.size);
      for (const [key, value] of event.attributes) {
        out.string(key);
        this.beginContent(rowStart, (roles.size > 0 && roles.get(`${index}/${key}`)) || ContentRole.other);
        out.string(valueText(value));
      }
    }
  }
}
