import * as fc from 'fast-check';
import { type OtlpAnyValue, type OtlpTraceRequest, toAnyValue } from '../src/index.ts';

export const text = fc.oneof(
  fc.string(),
  fc.string({ unit: 'binary' }),
  fc.string({
    unit: fc.constantFrom('"', '\\', '\n', 'é', '😀', 'a', '\0', 'plain words '),
    maxLength: 120,
    size: 'max',
  }),
);
const key = fc.oneof(
  text,
  fc.constantFrom('__proto__', 'constructor', '1', '0', 'a.b', 'a.b.c', 'gen_ai.input.messages', 'input.value'),
);

const scalar = fc.oneof(
  text,
  fc.boolean(),
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  fc.bigInt({ min: -5n, max: 300n }),
  fc.double().map((value) => value + 0),
  fc.constantFrom(1, 0.5, 1e17, 1e21),
  fc.uint8Array(),
  fc.constant(null),
);

const keyValues = (value: fc.Arbitrary<OtlpAnyValue>, maxLength: number) =>
  fc.uniqueArray(fc.record({ key, value }, { noNullPrototype: true }), { selector: (pair) => pair.key, maxLength });

export const anyValue = fc.letrec<{ value: OtlpAnyValue }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    { weight: 4, arbitrary: scalar.map((value) => toAnyValue(value, true)) },
    fc.array(tie('value'), { maxLength: 3 }).map((values) => ({ arrayValue: { values } })),
    keyValues(tie('value'), 3).map((values) => ({ kvlistValue: { values } })),
  ),
})).value;

const id = (bytes: number) =>
  fc.uint8Array({ minLength: bytes - 1, maxLength: bytes - 1 }).map((rest) => `${Buffer.from(rest).toString('hex')}a1`);
const count = fc.oneof(fc.constant(0), fc.nat(2 ** 32 - 1));
const attributed = { attributes: keyValues(anyValue, 5), droppedAttributesCount: count };
const START = 1_700_000_000_000_000_000n;
const time = (from: bigint) => fc.bigInt({ min: from, max: from + 10n ** 15n }).map(String);
const linked = { traceId: id(16), spanId: id(8), traceState: text, flags: count, ...attributed };

const span = fc.record({
  ...linked,
  parentSpanId: fc.oneof(id(8), fc.constant('')),
  name: text,
  kind: fc.nat(5),
  startTimeUnixNano: time(START),
  endTimeUnixNano: time(START + 10n ** 15n),
  events: fc.array(fc.record({ timeUnixNano: time(START), name: text, ...attributed }), { maxLength: 2 }),
  droppedEventsCount: count,
  links: fc.array(fc.record(linked), { maxLength: 2 }),
  droppedLinksCount: count,
  status: fc.record({ code: fc.nat(2), message: text }),
});

const some = <T>(item: fc.Arbitrary<T>) => fc.array(item, { minLength: 1, maxLength: 2 });

/** Valid requests with every field set. They are dated November 2023. */
export const traceRequests: fc.Arbitrary<OtlpTraceRequest> = fc.record({
  resourceSpans: some(
    fc.record({
      resource: fc.record(attributed),
      schemaUrl: text,
      scopeSpans: some(
        fc.record({
          scope: fc.record({ name: text, version: text, ...attributed }),
          schemaUrl: text,
          spans: some(span),
        }),
      ),
    }),
  ),
});
