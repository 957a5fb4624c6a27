import type { OtlpAnyValue, OtlpKeyValue, OtlpLogRecord, OtlpSpan } from '@spanhouse/otlp';
import * as fc from 'fast-check';
import { BASE_MS, nanos } from './spans.ts';

// Every field is present and in the form that OTLP/JSON prefers, so that values can be compared as they are.

const text = fc.oneof(
  fc.string({ maxLength: 8 }),
  fc.string({ unit: 'binary', maxLength: 8 }),
  fc.constantFrom('', '12', 'true', '[1]', '{"resourceSpans":[', '\\', 'a\r\nb', '\u2028', 'long '.repeat(80)),
);
const key = fc.oneof(
  fc.constantFrom('1', '0', 'a.b', '__proto__', 'resourceSpans'),
  fc.string({ minLength: 1, maxLength: 5 }),
);
const entries = (value: fc.Arbitrary<OtlpAnyValue>): fc.Arbitrary<OtlpKeyValue[]> =>
  fc.uniqueArray(fc.record({ key, value }, { noNullPrototype: true }), {
    selector: (entry) => entry.key,
    maxLength: 4,
  });

const anyValue: fc.Arbitrary<OtlpAnyValue> = fc.letrec<{ value: OtlpAnyValue }>((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    text.map((stringValue) => ({ stringValue })),
    fc.boolean().map((boolValue) => ({ boolValue })),
    fc.oneof(fc.bigInt(-9n, 9n), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n)).map((value) => ({ intValue: String(value) })),
    fc
      .oneof(fc.double(), fc.constantFrom(1, 0.5, 1e21, Number.NaN, Number.NEGATIVE_INFINITY))
      // Adding zero turns a negative zero into the zero that is stored.
      .map((value) => ({ doubleValue: Number.isFinite(value) ? value + 0 : String(value) })),
    fc.uint8Array({ maxLength: 5 }).map((bytes) => ({ bytesValue: Buffer.from(bytes).toString('base64') })),
    fc.constant({}),
    fc.array(tie('value'), { maxLength: 3 }).map((values) => ({ arrayValue: { values } })),
    entries(tie('value')).map((values) => ({ kvlistValue: { values } })),
  ),
})).value;

const count = fc.constantFrom(0, 0, 3);
const attributed = { attributes: entries(anyValue), droppedAttributesCount: count };
const id = (bytes: number) =>
  fc
    .noBias(fc.uint8Array({ min: 1, minLength: bytes, maxLength: bytes }))
    .map((value) => Buffer.from(value).toString('hex'));
const timeAfter = (ms: number) =>
  fc.bigInt(0n, 10n ** 12n).map((offset) => String(BigInt(nanos(BASE_MS + ms)) + offset));
const context = {
  traceId: id(16),
  spanId: id(8),
  traceState: fc.constantFrom('', 'a=b'),
  flags: fc.constantFrom(0, 1, 769),
};

const span: fc.Arbitrary<OtlpSpan> = fc.record({
  ...context,
  ...attributed,
  parentSpanId: fc.oneof(fc.constant(''), id(8)),
  name: text,
  kind: fc.nat(5),
  startTimeUnixNano: timeAfter(0),
  endTimeUnixNano: timeAfter(1_000_000),
  events: fc.array(fc.record({ timeUnixNano: timeAfter(0), name: text, ...attributed }), { maxLength: 2 }),
  droppedEventsCount: count,
  links: fc.array(fc.record({ ...context, ...attributed }), { maxLength: 2 }),
  droppedLinksCount: count,
  status: fc.record({ code: fc.nat(2), message: text }),
});

const log: fc.Arbitrary<OtlpLogRecord> = fc.record({
  timeUnixNano: timeAfter(-500_000),
  severityNumber: fc.nat(24),
  severityText: text,
  eventName: text,
  body: anyValue,
  ...attributed,
});

const schemaUrl = fc.constantFrom('', 'https://opentelemetry.io/schemas/1.37.0');

/** A request of spans with every kind of value, and one of log records that belong to those spans. */
export const telemetry = fc
  .array(
    fc.record({
      resource: fc.record(attributed),
      schemaUrl,
      scopes: fc.array(
        fc.record({
          scope: fc.record({ name: text, version: text, ...attributed }),
          schemaUrl,
          items: fc.array(fc.tuple(span, fc.array(log, { maxLength: 2 })), { minLength: 1, maxLength: 4 }),
        }),
        { minLength: 1, maxLength: 2 },
      ),
    }),
    { minLength: 1, maxLength: 3 },
  )
  .map((resources) => ({
    // A resource's and a scope's own fields come last, as a reader that streams likes least.
    traces: {
      resourceSpans: resources.map(({ scopes, ...resource }) => ({
        scopeSpans: scopes.map(({ items, ...scope }) => ({ spans: items.map(([item]) => item), ...scope })),
        ...resource,
      })),
    },
    logs: {
      resourceLogs: resources.map(({ scopes, ...resource }) => ({
        scopeLogs: scopes.map(({ items, ...scope }) => ({
          logRecords: items.flatMap(([{ traceId, spanId }, logs]) =>
            logs.map((item) => ({ ...item, traceId, spanId })),
          ),
          ...scope,
        })),
        ...resource,
      })),
    },
  }));

/** Without default values, and with fields and attributes in order. A typed value keeps its zero. */
function canonical(node: any, name = ''): any {
  if (Array.isArray(node)) {
    const items = node.map((item) => canonical(item) ?? {});
    return items.length === 0 ? undefined : items[0].key ? items.sort((a, b) => (a.key < b.key ? -1 : 1)) : items;
  }
  const isValue = name.endsWith('Value');
  if (typeof node !== 'object') return node || isValue ? node : undefined;
  const fields = Object.keys(node)
    .sort()
    .map((field) => [field, canonical(node[field], field)])
    .filter(([, value]) => value !== undefined);
  return fields.length > 0 || isValue ? Object.fromEntries(fields) : undefined;
}

/** Each span and log record of some OTLP/JSON requests, with its resource and scope, as text in sorted order. */
export function flatRecords(requests: any[]): string[] {
  const resources = requests.flatMap((request) => request.resourceSpans ?? request.resourceLogs);
  return resources
    .flatMap(({ scopeSpans, scopeLogs, ...resource }) =>
      (scopeSpans ?? scopeLogs).flatMap(({ spans, logRecords, ...scope }: any) =>
        (spans ?? logRecords ?? []).map((record: object) => JSON.stringify(canonical({ resource, scope, record }))),
      ),
    )
    .sort();
}

/** The requests in a file of OTLP JSON Lines. */
export const parseLines = (text: string) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
