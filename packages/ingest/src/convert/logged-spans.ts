import type { LoggedSpan } from '@spanhouse/genai';
import { LOGGED_SCOPE_SUFFIX } from '@spanhouse/model';
import { type DecodedLog, type DecodedOrigin, encodeTraceRequest, type OtlpSpan, toKeyValues } from '@spanhouse/otlp';

const BODY_KEY = 'spanhouse.log.body';

/** Gathers the spans that a request's log records stand for, as a request of their own. */
export class LoggedSpans {
  private readonly byOrigin = new Map<DecodedOrigin, OtlpSpan[]>();

  add(log: DecodedLog, { parentSpanId, startTimeUnixNano, endTimeUnixNano, ...ids }: LoggedSpan): void {
    const hasBody = log.body !== null && log.body !== ids.name;
    const span: OtlpSpan = {
      ...ids,
      ...(parentSpanId !== null && { parentSpanId }),
      startTimeUnixNano: String(startTimeUnixNano),
      endTimeUnixNano: String(endTimeUnixNano),
      attributes: toKeyValues(hasBody ? new Map([...log.attributes, [BODY_KEY, log.body]]) : log.attributes, true),
      droppedAttributesCount: log.droppedAttributesCount,
    };
    this.byOrigin.getOrInsert(log.origin, []).push(span);
  }

  encode(): Buffer | null {
    if (this.byOrigin.size === 0) return null;
    const resourceSpans = Array.from(this.byOrigin, ([origin, spans]) => {
      const scope = {
        name: origin.scopeName + LOGGED_SCOPE_SUFFIX,
        version: origin.scopeVersion,
        attributes: toKeyValues(origin.scopeAttributes, true),
      };
      return { resource: { attributes: toKeyValues(origin.resource, true) }, scopeSpans: [{ scope, spans }] };
    });
    return encodeTraceRequest({ resourceSpans });
  }
}
