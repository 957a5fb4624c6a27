import { type AttributeValue, type Json, OPEN_ATTRIBUTE, SPAN_KINDS, SPAN_STATUSES } from '@spanhouse/model';
import { type OtlpKeyValue, type OtlpTraceRequest, toKeyValues } from '@spanhouse/otlp';
import type { z } from 'zod';
import { LONG_INTEGER } from '../core/json-limits.ts';
import type { PlainSpan } from './contract.ts';

type Plain = z.output<typeof PlainSpan>;
type Spellings = Partial<Record<keyof Plain, string>>;

const SPAN_ATTRIBUTES: Spellings = {
  type: 'spanhouse.type',
  ttft_ms: 'spanhouse.ttft_ms',
  operation: 'gen_ai.operation.name',
  provider: 'gen_ai.provider.name',
  request_model: 'gen_ai.request.model',
  model: 'gen_ai.response.model',
  response_id: 'gen_ai.response.id',
  finish_reason: 'gen_ai.response.finish_reason',
  input_tokens: 'gen_ai.usage.input_tokens',
  output_tokens: 'gen_ai.usage.output_tokens',
  cache_read_tokens: 'gen_ai.usage.cache_read.input_tokens',
  cache_write_tokens: 'gen_ai.usage.cache_creation.input_tokens',
  reasoning_tokens: 'gen_ai.usage.reasoning.output_tokens',
  cost_usd: 'gen_ai.usage.cost',
  tool_name: 'gen_ai.tool.name',
  tool_call_id: 'gen_ai.tool.call.id',
  agent_name: 'gen_ai.agent.name',
  agent_id: 'gen_ai.agent.id',
  session_id: 'session.id',
  user_id: 'user.id',
  prompt_name: 'gen_ai.prompt.name',
  prompt_version: 'gen_ai.prompt.version',
  tags: 'tag.tags',
};
const CONTENT_ATTRIBUTES: Spellings = { input: 'input.value', output: 'output.value' };
const RESOURCE_ATTRIBUTES: Spellings = {
  service: 'service.name',
  environment: 'deployment.environment.name',
  release: 'service.version',
};

const QUOTED_LONG_INTEGER = new RegExp(`"${LONG_INTEGER}(-?\\d+)"`, 'g');

/** An integer too long even for OTLP stays a string of its digits. */
function toValue(json: Json): AttributeValue {
  if (typeof json === 'string' && json.startsWith(LONG_INTEGER)) {
    const digits = json.slice(LONG_INTEGER.length);
    return digits.length <= 20 && BigInt.asIntN(64, BigInt(digits)) === BigInt(digits) ? BigInt(digits) : digits;
  }
  if (typeof json !== 'object' || json === null) return json;
  if (Array.isArray(json)) return json.map(toValue);
  return Object.fromEntries(Object.entries(json).map(([key, item]) => [key, toValue(item)]));
}

const toContent = (json: Json): string =>
  typeof json === 'string' ? json : JSON.stringify(json).replace(QUOTED_LONG_INTEGER, '$1');

const toAttributes = (json: Record<string, Json> | null | undefined): OtlpKeyValue[] =>
  toKeyValues(toValue(json ?? {}) as Record<string, AttributeValue>);

function spell(span: Plain, spellings: Spellings, convert = (json: Json): Json => json): Record<string, Json> {
  return Object.fromEntries(
    Object.entries(spellings).flatMap(([field, key]) => {
      const value = span[field as keyof Plain] as Json | undefined;
      return value === undefined || value === null ? [] : [[key, convert(value)]];
    }),
  );
}

/** The attributes that hold the fields which are given as null. */
export function keysOfNulls(span: Partial<Plain>): { attributes: string[]; resource: string[] } {
  const keysOf = (spellings: Spellings, own: Plain['attributes']): string[] => [
    ...Object.entries(spellings).flatMap(([field, key]) => (span[field as keyof Plain] === null ? key : [])),
    ...Object.entries(own ?? {}).flatMap(([key, value]) => (value === null ? key : [])),
  ];
  const messages: Spellings = { input_messages: CONTENT_ATTRIBUTES.input, output_messages: CONTENT_ATTRIBUTES.output };
  return {
    attributes: keysOf({ ...SPAN_ATTRIBUTES, ...CONTENT_ATTRIBUTES, ...messages }, span.attributes),
    resource: keysOf(RESOURCE_ATTRIBUTES, span.resource),
  };
}

/** One element of `resourceSpans` in OTLP/JSON. A field wins over an attribute with the same meaning. */
export function toResourceSpans(span: Plain): string {
  const start = span.start_time;
  const content = { ...span, input: span.input_messages ?? span.input, output: span.output_messages ?? span.output };
  const resourceSpans: OtlpTraceRequest['resourceSpans'][number] = {
    resource: { attributes: toAttributes({ ...span.resource, ...spell(span, RESOURCE_ATTRIBUTES) }) },
    scopeSpans: [
      {
        scope: { name: span.scope_name ?? '', version: span.scope_version ?? '' },
        spans: [
          {
            traceId: span.trace_id,
            spanId: span.span_id,
            parentSpanId: span.parent_span_id ?? undefined,
            name: span.name,
            kind: SPAN_KINDS.indexOf(span.kind ?? 'unspecified'),
            startTimeUnixNano: String(start),
            endTimeUnixNano: String(span.end_time ?? start + BigInt(Math.round((span.duration_ms ?? 0) * 1e6))),
            status: { code: SPAN_STATUSES.indexOf(span.status ?? 'unset'), message: span.status_message ?? '' },
            attributes: toAttributes({
              ...span.attributes,
              ...(span.open && (span.end_time ?? span.duration_ms ?? null) === null && { [OPEN_ATTRIBUTE]: true }),
              ...spell(span, SPAN_ATTRIBUTES),
              ...spell(content, CONTENT_ATTRIBUTES, toContent),
            }),
            events: span.events?.map(({ name, time, attributes }) => ({
              name,
              timeUnixNano: String(time ?? start),
              attributes: toAttributes(attributes),
            })),
            links: span.links?.map((link) => ({
              traceId: link.trace_id,
              spanId: link.span_id,
              traceState: link.trace_state ?? '',
              attributes: toAttributes(link.attributes),
            })),
          },
        ],
      },
    ],
  };
  return JSON.stringify(resourceSpans).replaceAll(LONG_INTEGER, '');
}
