import { type Json, SPAN_KINDS, SPAN_STATUSES } from '@spanhouse/model';
import {
  type OtlpKeyValue,
  type OtlpLink,
  type OtlpLogsRequest,
  type OtlpScope,
  toAnyValue,
  toKeyValues,
} from '@spanhouse/otlp';
import { type Converter, SpanCollector, type SpanWithOrigin } from './converted.ts';
import { indexIn, isObject, isoNanos, type JsonObject, objectOf, objectsIn, textOf } from './values.ts';

/** Python prints a trace state as `['{key=a, value=1}', '{key=b, value=2}']`. */
const STATE_ENTRY = /\{key=([^,]+), value=([^,]*?)\}['"]/g;

/** The OTLP decoder names an id that is not hex. */
const hexOf = (id: Json | undefined): string | undefined => textOf(id)?.replace(/^0x/, '');
const attributesOf = (record: JsonObject): OtlpKeyValue[] => toKeyValues(objectOf(record.attributes));

function contextOf(record: JsonObject): OtlpLink {
  const context = objectOf(record.context);
  const entries = textOf(context.trace_state)?.matchAll(STATE_ENTRY) ?? [];
  return {
    traceId: hexOf(context.trace_id) ?? '',
    spanId: hexOf(context.span_id) ?? '',
    traceState: Array.from(entries, ([, key, value]) => `${key}=${value}`).join(),
    attributes: attributesOf(record),
  };
}

function originOf(record: JsonObject): Pick<SpanWithOrigin, 'resource' | 'schemaUrl'> {
  const resource = objectOf(record.resource);
  // Older SDKs print only the attributes.
  if (!isObject(resource.attributes)) return { resource: toKeyValues(resource) };
  return { resource: attributesOf(resource), schemaUrl: textOf(resource.schema_url) };
}

/** The SDK prints it for a log record, and so far not for a span. */
function scopeOf(record: JsonObject): OtlpScope {
  const { name, version } = objectOf(record.instrumentation_scope);
  return { name: textOf(name), version: textOf(version) };
}

function convertSpan(span: JsonObject): SpanWithOrigin {
  const status = objectOf(span.status);
  return {
    ...originOf(span),
    scope: scopeOf(span),
    span: {
      ...contextOf(span),
      parentSpanId: hexOf(span.parent_id),
      name: textOf(span.name) ?? '',
      kind: indexIn(SPAN_KINDS, textOf(span.kind)?.replace('SpanKind.', '')),
      startTimeUnixNano: isoNanos(span, 'start_time'),
      endTimeUnixNano: isoNanos(span, span.end_time ? 'end_time' : 'start_time'),
      status: { code: indexIn(SPAN_STATUSES, textOf(status.status_code)), message: textOf(status.description) },
      events: objectsIn(span, 'events').map((event) => ({
        name: textOf(event.name) ?? '',
        timeUnixNano: isoNanos(event, 'timestamp'),
        attributes: attributesOf(event),
      })),
      links: objectsIn(span, 'links').map(contextOf),
    },
  };
}

function convertLog(log: JsonObject): OtlpLogsRequest {
  const { resource, schemaUrl } = originOf(log);
  const record = {
    timeUnixNano: isoNanos(log, log.timestamp ? 'timestamp' : 'observed_timestamp'),
    observedTimeUnixNano: log.observed_timestamp ? isoNanos(log, 'observed_timestamp') : undefined,
    // Older SDKs print `<SeverityNumber.INFO: 9>`.
    severityNumber: Number(/(\d{1,2})>?$/.exec(textOf(log.severity_number) ?? '')?.[1] ?? 0),
    severityText: textOf(log.severity_text),
    body: toAnyValue(log.body ?? null),
    attributes: attributesOf(log),
    traceId: hexOf(log.trace_id),
    spanId: hexOf(log.span_id),
    eventName: textOf(log.event_name),
  };
  const scopeLogs = [{ scope: scopeOf(log), logRecords: [record] }];
  return { resourceLogs: [{ resource: { attributes: resource }, schemaUrl, scopeLogs }] };
}

/** One span or log record, as the console exporters of OpenTelemetry for Python print it. */
export const fromPythonConsole: Converter = (document) => {
  if (['body', 'severity_number', 'trace_id'].every((key) => key in document)) {
    return { requests: [convertLog(document)], faults: [], isPrinted: true };
  }
  const context = objectOf(document.context);
  if (!('span_id' in context && ('start_time' in document || 'parent_id' in document))) return null;
  const spans = new SpanCollector();
  spans.add('span', context.span_id, () => convertSpan(document));
  return { ...spans.result(), isPrinted: true };
};
