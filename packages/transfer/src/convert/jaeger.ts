import { type Json, SPAN_KINDS, SPAN_STATUSES } from '@spanhouse/model';
import {
  type OtlpAnyValue,
  type OtlpEvent,
  type OtlpKeyValue,
  type OtlpLink,
  type OtlpScope,
  toAnyValue,
} from '@spanhouse/otlp';
import { type Converter, SpanCollector, type SpanWithOrigin } from './converted.ts';
import {
  BadRecord,
  indexIn,
  isObject,
  type JsonObject,
  objectOf,
  objectsIn,
  requiredText,
  stableSpanId,
  stableTraceId,
  textOf,
} from './values.ts';

/** What Jaeger calls a resource that has no `service.name`. */
const NO_SERVICE = 'OTLPResourceNoServiceName';

/** Jaeger leaves out leading zeros. */
const padded = (id: string, digits: number): string => (/^[\da-f]+$/i.test(id) ? id.padStart(digits, '0') : id);
const spanIdOf = (id: string): string => stableSpanId(padded(id, 16));
const traceIdOf = (id: string): string => stableTraceId(padded(id, 32));

/** Jaeger's times are microseconds. In Grafana's download they may have a fraction. */
function nanosOf(record: JsonObject, key: string): bigint {
  const [, whole, fraction = ''] = /^(-?\d+)(?:\.(\d+))?$/.exec(requiredText(record, key)) ?? [];
  if (whole === undefined) throw new BadRecord(`"${key}" must be a number of microseconds`);
  return BigInt(whole + fraction.padEnd(3, '0').slice(0, 3));
}

function typedValue({ type, value = null }: JsonObject): OtlpAnyValue {
  if (type === 'float64' && typeof value === 'number') return { doubleValue: value };
  if (typeof value !== 'string') return toAnyValue(value);
  // Long integers come as text, and so does every value that was read from Elasticsearch.
  if (type === 'int64') return { intValue: value };
  if (type === 'float64') return { doubleValue: value };
  if (type === 'bool' && /^(true|false)$/.test(value)) return { boolValue: value === 'true' };
  if (type === 'binary' && /^[\w+/-]*={0,2}$/.test(value)) return { bytesValue: value };
  return { stringValue: value };
}

const tagsOf = (record: JsonObject, key: string): OtlpKeyValue[] =>
  objectsIn(record, key).map((tag) => ({ key: textOf(tag.key) ?? '', value: typedValue(tag) }));

/** Removes the tag, and gives its text, if that `fits`. */
function take(tags: OtlpKeyValue[], key: string, fits = /^/): string | undefined {
  const at = tags.findIndex((tag) => tag.key === key);
  const text = tags[at]?.value.stringValue ?? tags[at]?.value.boolValue?.toString();
  if (text === undefined || !fits.test(text)) return undefined;
  tags.splice(at, 1);
  return text;
}

function eventOf(log: JsonObject): OtlpEvent {
  const attributes = tagsOf(log, 'fields');
  // Older exporters put the name in `message`. A sentence there is content, and stays an attribute.
  const name = take(attributes, 'event') ?? take(attributes, 'message', /^[\w.]{1,128}$/) ?? '';
  return { timeUnixNano: String(nanosOf(log, 'timestamp')), name, attributes };
}

function takeScope(tags: OtlpKeyValue[]): OtlpScope {
  const [name, version] = ['name', 'version'].map((field) => {
    const older = take(tags, `otel.library.${field}`);
    return take(tags, `otel.scope.${field}`) ?? older;
  });
  return { name, version };
}

/** As in Jaeger, the parent is the first CHILD_OF in the same trace, or else the first FOLLOWS_FROM. */
function relativesOf(span: JsonObject, traceId: string): { parentSpanId?: string; links: OtlpLink[] } {
  const references = objectsIn(span, 'references').map((reference) => ({
    traceId: reference.traceID ? traceIdOf(requiredText(reference, 'traceID')) : traceId,
    spanId: spanIdOf(textOf(reference.spanID) ?? '0'),
    isChild: reference.refType !== 'FOLLOWS_FROM',
  }));
  const local = references.filter((reference) => reference.traceId === traceId);
  const parent = local.find(({ isChild }) => isChild) ?? local[0];
  return {
    parentSpanId: parent?.spanId ?? (span.parentSpanID ? spanIdOf(requiredText(span, 'parentSpanID')) : undefined),
    links: references.filter((reference) => reference !== parent).map(({ isChild: _, ...link }) => link),
  };
}

function resourceOf(process: JsonObject): OtlpKeyValue[] {
  const tags = tagsOf(process, 'tags');
  const service = textOf(process.serviceName) ?? NO_SERVICE;
  if (service === NO_SERVICE || tags.some(({ key }) => key === 'service.name')) return tags;
  return [{ key: 'service.name', value: { stringValue: service } }, ...tags];
}

function convertSpan(span: JsonObject, trace: JsonObject): SpanWithOrigin {
  const traceId = traceIdOf(textOf(span.traceID) ?? requiredText(trace, 'traceID'));
  const start = nanosOf(span, 'startTime');
  const attributes = tagsOf(span, 'tags');
  const kind = take(attributes, 'span.kind', /^(unspecified|internal|server|client|producer|consumer)$/i);
  const code = take(attributes, 'otel.status_code', /^(unset|ok|error)$/i);
  const status = take(attributes, 'error', /^true$/) ? 'error' : code;
  return {
    resource: resourceOf(objectOf(span.process ?? objectOf(trace.processes)[textOf(span.processID) ?? ''])),
    scope: takeScope(attributes),
    span: {
      traceId,
      spanId: spanIdOf(requiredText(span, 'spanID')),
      ...relativesOf(span, traceId),
      traceState: take(attributes, 'w3c.tracestate'),
      name: textOf(span.operationName) ?? '',
      kind: indexIn(SPAN_KINDS, kind),
      startTimeUnixNano: String(start),
      endTimeUnixNano: String(start + (span.duration ? nanosOf(span, 'duration') : 0n)),
      status: { code: indexIn(SPAN_STATUSES, status), message: take(attributes, 'otel.status_description') },
      attributes,
      events: objectsIn(span, 'logs').map(eventOf),
    },
  };
}

const isTrace = (value: Json): value is JsonObject & { spans: Json[] } =>
  isObject(value) &&
  Array.isArray(value.spans) &&
  ('processes' in value || value.spans.some((span) => isObject(span) && 'spanID' in span && 'operationName' in span));

/** The Jaeger UI's download and the reply of `/api/traces`, or one trace out of them. */
export const fromJaeger: Converter = (document) => {
  const items = Array.isArray(document.data) ? document.data : [document];
  const errors = 'data' in document && Array.isArray(document.errors) ? document.errors : [];
  const messages = errors.flatMap((error) => textOf(objectOf(error).msg) ?? []);
  if (!items.some(isTrace) && messages.length === 0) return null;
  const spans = new SpanCollector();
  for (const message of messages) spans.faults.push(`Jaeger answered with an error: ${JSON.stringify(message)}`);
  for (const trace of items) {
    if (isTrace(trace)) {
      for (const span of spans.objects(trace.spans, 'span'))
        spans.add('span', span.spanID, () => convertSpan(span, trace));
    } else if (trace !== document) spans.faults.push('an item of "data" is not a Jaeger trace');
  }
  return spans.result();
};
