import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { runs } from '../../../test/services/runs.ts';
import { ProtobufWriter } from '../src/json/protobuf-writer.ts';
import { writeScalar } from '../src/json/scalars.ts';
import { Scanner } from '../src/json/scanner.ts';
import { shapeOf } from '../src/json/shapes.ts';
import { writeUsualScalar } from '../src/json/usual-scalars.ts';

const fields = ['Span', 'AnyValue']
  .flatMap((message) => shapeOf(message).fields.flat())
  .filter((field) => field && !field.message);
const named = (name: string) => fields.find((field) => field.name === name);
const written = (out: ProtobufWriter) => out.bytes.toString('hex', 0, out.pos);

function fast(field, token: string) {
  const scanner = new Scanner(Buffer.from(`${token}}`));
  const out = new ProtobufWriter(Buffer.alloc(256));
  const taken = writeUsualScalar(scanner, out, field);
  return { taken, read: scanner.pos, written: written(out) };
}

function plain(field, text: string) {
  const out = new ProtobufWriter(Buffer.alloc(256));
  writeScalar(out, field, text);
  return written(out);
}

const stringOf = (characters: string, maxLength: number) =>
  fc.string({ unit: fc.constantFrom(...characters), maxLength, size: 'max' });
const texts = fc.oneof(
  stringOf('0123456789', 21),
  stringOf('0123456789abcdefABCDEF', 34),
  stringOf('019.e-+x', 6),
  // Where the low half wraps, a wrong rounding would show.
  fc.tuple(fc.bigInt(1n, 2n ** 32n), fc.bigInt(-2n, 2n)).map(([high, step]) => String((high << 32n) + step)),
);

it('writes what the plain path writes, or leaves the value untouched', async () => {
  await fc.assert(
    fc.property(fc.constantFrom(...fields), texts, fc.boolean(), (field, text, isQuoted) => {
      const token = isQuoted ? `"${text}"` : text;
      const result = fast(field, token);
      if (result.taken) expect(result).toEqual({ taken: true, read: token.length, written: plain(field, text) });
      else expect(result).toEqual({ taken: false, read: 0, written: '' });
    }),
    { seed: 1, numRuns: runs(20_000) },
  );
});

it.each([
  ['traceId', '"4bf92f3577b34da6A3CE929D0E0E4736"'],
  ['startTimeUnixNano', '"1797811200123456789"'],
  ['startTimeUnixNano', '9999999999999999999'],
  ['kind', '3'],
  ['flags', '257'],
  ['intValue', '"200"'],
])('takes %s as exporters write it: %s', (name, token) => {
  expect(fast(named(name), token)).toEqual({
    taken: true,
    read: token.length,
    written: plain(named(name), token.replaceAll('"', '')),
  });
});
