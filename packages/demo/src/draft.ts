import { type OtlpTraceRequest, toKeyValues } from '@spanhouse/otlp';

export type DraftAttributes = Record<string, string | number | boolean | string[] | undefined>;

export interface Scope {
  name: string;
  version: string;
}

export interface DraftEvent {
  name: string;
  timeMs: number;
  attributes: DraftAttributes;
}

export const SpanKindCode = { internal: 1, server: 2, client: 3 } as const;
const STATUS_ERROR = 2;

/** A generated span. Spans that share a `resource` or `scope` object are grouped under it in a request. */
export interface DraftSpan {
  resource: DraftAttributes;
  scope: Scope;
  traceId: string;
  spanId: string;
  parentSpanId?: string;
  name: string;
  kind: keyof typeof SpanKindCode;
  startMs: number;
  endMs: number;
  attributes: DraftAttributes;
  events?: DraftEvent[];
  /** The status message of a span that failed. */
  error?: string;
}

const unixNano = (ms: number): string => `${Math.round(ms * 1000)}000`;

export function toTraceRequest(drafts: readonly DraftSpan[]): OtlpTraceRequest {
  return {
    resourceSpans: [...Map.groupBy(drafts, (span) => span.resource)].map(([resource, ofResource]) => ({
      resource: { attributes: toKeyValues(resource) },
      scopeSpans: [...Map.groupBy(ofResource, (span) => span.scope)].map(([scope, ofScope]) => ({
        scope,
        spans: ofScope.map((span) => ({
          traceId: span.traceId,
          spanId: span.spanId,
          parentSpanId: span.parentSpanId,
          name: span.name,
          kind: SpanKindCode[span.kind],
          startTimeUnixNano: unixNano(span.startMs),
          endTimeUnixNano: unixNano(span.endMs),
          attributes: toKeyValues(span.attributes),
          events: span.events?.map((event) => ({
            name: event.name,
            timeUnixNano: unixNano(event.timeMs),
            attributes: toKeyValues(event.attributes),
          })),
          status: span.error === undefined ? {} : { code: STATUS_ERROR, message: span.error },
        })),
      })),
    })),
  };
}
