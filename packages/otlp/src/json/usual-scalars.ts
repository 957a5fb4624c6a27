import type { ProtobufWriter } from './protobuf-writer.ts';
import { HEX_VALUES, IN_WORD, QUOTE, type Scanner } from './scanner.ts';
import type { FieldShape } from './shapes.ts';

const ZERO = 0x30;
/** The most digits that always fit in 32 bits, and in 64. */
const MAX_COUNT_DIGITS = 9;
const MAX_TIME_DIGITS = 19;

/**
 * Writes a hex id or a whole number straight from the bytes, since a string for each is a third of a small span's
 * transcoding. For any other value it moves nothing and returns false, which leaves the value to `writeScalar`.
 */
export function writeUsualScalar(scanner: Scanner, out: ProtobufWriter, field: FieldShape): boolean {
  const isQuoted = scanner.bytes[scanner.pos] === QUOTE;
  return field.type === 'id' ? isQuoted && writeHex(scanner, out, field) : writeDigits(scanner, out, field, isQuoted);
}

function writeHex(scanner: Scanner, out: ProtobufWriter, field: FieldShape): boolean {
  const { bytes } = scanner;
  const writtenFrom = out.pos;
  const start = out.open(field.number);
  let written = start;
  let pos = scanner.pos + 1;
  for (; pos + 2 < bytes.length; pos += 2) {
    const byte = ((HEX_VALUES[bytes[pos] as number] as number) << 4) | (HEX_VALUES[bytes[pos + 1] as number] as number);
    if (byte < 0) break;
    out.bytes[written++] = byte;
  }
  if (bytes[pos] !== QUOTE) {
    out.pos = writtenFrom;
    return false;
  }
  out.pos = written;
  out.close(start);
  scanner.pos = pos + 1;
  return true;
}

function writeDigits(scanner: Scanner, out: ProtobufWriter, field: FieldShape, isQuoted: boolean): boolean {
  const { bytes } = scanner;
  const start = isQuoted ? scanner.pos + 1 : scanner.pos;
  // The low 32 bits are kept exactly. The rounded whole is then close enough to give the high ones.
  let low = 0;
  let rounded = 0;
  let pos = start;
  for (; pos < bytes.length; pos++) {
    const digit = (bytes[pos] as number) - ZERO;
    if (digit < 0 || digit > 9) break;
    low = (Math.imul(low, 10) + digit) | 0;
    rounded = rounded * 10 + digit;
  }
  const digits = pos - start;
  if (digits === 0 || digits > (field.type === 'fixed64' ? MAX_TIME_DIGITS : MAX_COUNT_DIGITS)) return false;
  if (isQuoted ? bytes[pos] !== QUOTE : IN_WORD[bytes[pos] as number]) return false;

  switch (field.type) {
    case 'fixed64':
      out.fixed64Halves(field.number, low, Math.round((rounded - (low >>> 0)) / 2 ** 32));
      break;
    case 'fixed32':
      out.fixed32(field.number, low);
      break;
    case 'int32':
    case 'uint32':
    case 'int64':
      out.uint32(field.number, low);
      break;
    default:
      return false;
  }
  scanner.pos = isQuoted ? pos + 1 : pos;
  return true;
}
