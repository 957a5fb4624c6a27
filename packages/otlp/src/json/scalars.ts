import { RecordFault } from '../faults.ts';
import type { ProtobufWriter } from './protobuf-writer.ts';
import type { FieldShape } from './shapes.ts';

const ANY_VALUE_STRING = 1;
const ANY_VALUE_DOUBLE = 4;
const MAX_UINT32 = 0xffffffff;
const MAX_UINT64 = 2n ** 64n - 1n;
const DIGITS = /^-?\d+$/;
const NUMBER = /^(?:[+-]?(?:\d+(?:\.\d*)?(?:[eE][+-]?\d+)?|Infinity)|NaN)$/;
const ENUM_PREFIX = /^(?:span_kind|status_code|severity_number)_/;

/** The message names the field but not its value, which may be content. */
export const wrongType = (field: FieldShape, expected: string): RecordFault =>
  new RecordFault('malformed', `"${field.name}" must be ${expected}`);

type ScalarWriter = (out: ProtobufWriter, field: FieldShape, text: string) => void;

const writeCount: ScalarWriter = (out, field, text) =>
  out.uint32(field.number, field.enumValues ? parseEnum(field.enumValues, text) : parseCount(field, text));

const WRITERS: Record<string, ScalarWriter> = {
  string: (out, field, text) => out.text(field.number, text),
  id: writeId,
  bytes: (out, field, text) => {
    if (!/^[\w+/\s-]*={0,2}$/.test(text)) throw wrongType(field, 'base64');
    out.text(field.number, text, 'base64');
  },
  bool: (out, field, text) => {
    if (text !== 'true' && text !== 'false') throw wrongType(field, 'true or false');
    out.uint32(field.number, text === 'true' ? 1 : 0);
  },
  int64: writeIntValue,
  double: (out, field, text) =>
    NUMBER.test(text) ? out.double(field.number, Number(text)) : out.text(ANY_VALUE_STRING, text),
  fixed64: (out, field, text) => out.fixed64(field.number, parseTime(field, text)),
  fixed32: (out, field, text) => out.fixed32(field.number, parseCount(field, text)),
};

/** Writes a field given as a JSON string or word. Real exporters mix the two, so either serves for any type. */
export function writeScalar(out: ProtobufWriter, field: FieldShape, text: string): void {
  (WRITERS[field.type] ?? writeCount)(out, field, text);
}

function writeId(out: ProtobufWriter, field: FieldShape, text: string): void {
  if (/^(?:[\da-f]{2})*$/i.test(text)) out.text(field.number, text, 'hex');
  else if (/^(?:[\w+/-]{11}=|[\w+/-]{22}==)$/.test(text)) out.text(field.number, text, 'base64');
  // One byte is no id's length, so the decoder gives its usual reason.
  else out.text(field.number, '?');
}

/** What an int64 cannot hold is kept as a double or as text, because the span is worth more than the type. */
function writeIntValue(out: ProtobufWriter, field: FieldShape, text: string): void {
  if (DIGITS.test(text)) {
    const value = text.length <= 20 ? BigInt(text) : MAX_UINT64;
    if (value === BigInt.asIntN(64, value)) out.int64(field.number, value);
    else out.text(ANY_VALUE_STRING, text);
  } else if (!NUMBER.test(text)) out.text(ANY_VALUE_STRING, text);
  else if (Number.isSafeInteger(Number(text))) out.int64(field.number, BigInt(Number(text)));
  else out.double(ANY_VALUE_DOUBLE, Number(text));
}

function parseTime(field: FieldShape, text: string): bigint {
  if (text === '') return 0n;
  const isInteger = text.length <= 20 && DIGITS.test(text);
  if (!isInteger && !(NUMBER.test(text) && Number.isFinite(Number(text)))) {
    throw wrongType(field, 'a number of nanoseconds since 1970');
  }
  const time = isInteger ? BigInt(text) : BigInt(Math.trunc(Number(text)));
  return time < 0n ? 0n : time > MAX_UINT64 ? MAX_UINT64 : time;
}

function parseCount(field: FieldShape, text: string): number {
  const count = Number(text);
  if (!Number.isInteger(count) || count < 0 || count > MAX_UINT32) throw wrongType(field, 'a whole number');
  return count;
}

function parseEnum(values: Map<string, number>, text: string): number {
  const number = Number(text);
  if (Number.isInteger(number) && number >= 0 && number <= MAX_UINT32) return number;
  return values.get(text.trim().toLowerCase().replace(ENUM_PREFIX, '')) ?? 0;
}
