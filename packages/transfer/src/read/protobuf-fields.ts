import protobuf from 'protobufjs';
import type { Content } from './entry.ts';

const VARINT = 0;
const FIXED64 = 1;
const LENGTH = 2;
const tag = (field: number, wireType: number): number => (field << 3) | wireType;

/** The tags under which a request holds resources, a resource scopes, and a scope records. */
export const CHILD_TAGS = [tag(1, LENGTH), tag(2, LENGTH), tag(2, LENGTH)] as const;

export interface Field {
  tag: number;
  /** With its tag and length. */
  whole: Buffer;
  value: Buffer;
}

/** Throws where the bytes are not protobuf. */
export function* fieldsOf(message: Buffer): Generator<Field> {
  const reader = protobuf.Reader.create(message);
  while (reader.pos < reader.len) {
    const start = reader.pos;
    const key = reader.uint32();
    const length = (key & 7) === LENGTH ? reader.uint32() : undefined;
    const valueStart = reader.pos;
    if (length === undefined) reader.skipType(key & 7);
    else reader.pos += length;
    if (reader.pos > reader.len) throw new RangeError('a field is longer than its message');
    yield { tag: key, whole: message.subarray(start, reader.pos), value: message.subarray(valueStart, reader.pos) };
  }
}

function* recordsOf(message: Buffer, level: number): Generator<Buffer> {
  if (level === CHILD_TAGS.length) yield message;
  else
    for (const field of fieldsOf(message))
      if (field.tag === CHILD_TAGS[level]) yield* recordsOf(field.value, level + 1);
}

const SPAN_TIMES = [tag(7, FIXED64), tag(8, FIXED64)];
const LOG_TIMES_AND_SEVERITY = [tag(1, FIXED64), tag(11, FIXED64), tag(2, VARINT)];
const FIRST_TEXT = tag(1, LENGTH);
const TRACE_ID_BYTES = 16;

/** The three signals share their outer layers, so only a record tells them apart. */
export function contentOf(request: Buffer): Content {
  try {
    for (const record of recordsOf(request, 0)) {
      const fields = new Map(Array.from(fieldsOf(record), (field) => [field.tag, field.value]));
      if (SPAN_TIMES.some((key) => fields.has(key))) return 'traces';
      if (LOG_TIMES_AND_SEVERITY.some((key) => fields.has(key))) return 'logs';
      // A span starts with its trace id and a metric with its name.
      const first = fields.get(FIRST_TEXT);
      if (first) return first.length === TRACE_ID_BYTES && !/^[ -~]+$/.test(first.toString()) ? 'traces' : 'metrics';
      if (fields.has(tag(9, LENGTH)) && fields.has(tag(10, LENGTH))) return 'logs';
    }
  } catch {
    // The decoder will say what is wrong with it.
  }
  return 'traces';
}
