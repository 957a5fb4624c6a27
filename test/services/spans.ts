import { randomBytes } from 'node:crypto';
import type { AttributeValue } from '@spanhouse/model';
import { type OtlpSpan, type OtlpTraceRequest, toKeyValues } from '@spanhouse/otlp';

export const newTraceId = () => randomBytes(16).toString('hex');
/** A readable span id: 1 is 0000000000000001. */
export const spanId = (number: number) => number.toString(16).padStart(16, '0');
export const nanos = (ms: number) => (BigInt(Math.round(ms)) * 1_000_000n).toString();

/** An hour ago, so that tests can add time and stay in the past. */
export const BASE_MS = Math.floor(Date.now() / 1000) * 1000 - 3_600_000;

export interface SpanSketch extends Partial<Omit<OtlpSpan, 'attributes'>> {
  id?: number;
  parent?: number;
  /** Milliseconds after BASE_MS. */
  at?: number;
  ms?: number;
  attributes?: Record<string, AttributeValue | undefined>;
}

export function span(
  traceId: string,
  { id = 1, parent, at = 0, ms = 100, attributes = {}, ...rest }: SpanSketch = {},
): OtlpSpan {
  return {
    traceId,
    spanId: spanId(id),
    ...(parent !== undefined && { parentSpanId: spanId(parent) }),
    name: `span ${id}`,
    startTimeUnixNano: nanos(BASE_MS + at),
    endTimeUnixNano: nanos(BASE_MS + at + ms),
    attributes: toKeyValues(attributes),
    ...rest,
  };
}

export const chat = (input: number, output: number, more: Record<string, AttributeValue> = {}) => ({
  'gen_ai.operation.name': 'chat',
  'gen_ai.provider.name': 'openai',
  'gen_ai.request.model': 'gpt-4o',
  'gen_ai.usage.input_tokens': input,
  'gen_ai.usage.output_tokens': output,
  ...more,
});

export function traceRequest(
  spans: OtlpSpan[],
  {
    scope = 'test',
    version = undefined as string | undefined,
    resource = { 'service.name': 'test' } as Record<string, AttributeValue>,
  } = {},
): OtlpTraceRequest {
  return {
    resourceSpans: [
      { resource: { attributes: toKeyValues(resource) }, scopeSpans: [{ scope: { name: scope, version }, spans }] },
    ],
  };
}
