import { randomBytes } from 'node:crypto';
import { createPricer } from '@spanhouse/genai';
import { Deadline } from '@spanhouse/ingest';
import {
  type AttributeValue,
  asOwnTrace,
  OWN_ENVIRONMENT,
  RequestError,
  SPAN_STATUSES,
  type SpanView,
} from '@spanhouse/model';
import { type OtlpTraceRequest, toKeyValues } from '@spanhouse/otlp';
import { mapperOf } from '../core/reading.ts';
import type { Services } from '../core/services.ts';

/** Null and undefined are left out. */
export type OwnAttributes = Record<string, AttributeValue | undefined>;

/** A span of Spanhouse's own work. */
export interface OwnSpan {
  traceId: string;
  spanId: string;
  parentSpanId?: string;
  name: string;
  startMs: number;
  endMs: number;
  error?: string;
  attributes: OwnAttributes;
}

export const newTraceId = (): string => asOwnTrace(randomBytes(16).toString('hex'));
export const newSpanId = (): string => randomBytes(8).toString('hex');

const RESOURCE = { 'service.name': OWN_ENVIRONMENT, 'deployment.environment.name': OWN_ENVIRONMENT };

const nanos = (ms: number): bigint => BigInt(Math.round(ms * 1000)) * 1000n;
const givenOf = (attributes: OwnAttributes): [string, AttributeValue][] =>
  Object.entries(attributes).filter(
    (entry): entry is [string, AttributeValue] => entry[1] !== undefined && entry[1] !== null,
  );

/** They take the path of any other span, so redaction, prices and durability apply. Resolves once they are durable. */
export async function storeSpans(
  { ingestor, version }: Services,
  project: string,
  spans: readonly OwnSpan[],
): Promise<void> {
  const encoded = spans.map(({ traceId, spanId, parentSpanId, name, startMs, endMs, error, attributes }) => ({
    traceId,
    spanId,
    parentSpanId,
    name,
    startTimeUnixNano: String(nanos(startMs)),
    endTimeUnixNano: String(nanos(endMs)),
    status: { code: SPAN_STATUSES.indexOf(error === undefined ? 'ok' : 'error'), message: error ?? '' },
    attributes: toKeyValues(Object.fromEntries(givenOf(attributes))),
  }));
  const request: OtlpTraceRequest = {
    resourceSpans: [
      {
        resource: { attributes: toKeyValues(RESOURCE) },
        scopeSpans: [{ scope: { name: OWN_ENVIRONMENT, version }, spans: encoded }],
      },
    ],
  };
  const format = { signal: 'traces', encoding: 'json', coding: 'identity' } as const;
  const { rejections } = await ingestor.ingestBytes(
    project,
    Buffer.from(JSON.stringify(request)),
    format,
    new Deadline(),
  );
  if (rejections[0]) throw new RequestError('bad_request', rejections[0].message);
}

/** What the stored span will cost. Null when its model has no known price. */
export async function costOf(services: Services, project: string, span: OwnSpan): Promise<number | null> {
  const { configuredPrices = [], priceOverrides } = await services.policies.of(project);
  const mapper = await mapperOf(services, project);
  const attributes = new Map(givenOf(span.attributes));
  const view: SpanView = {
    ...span,
    parentSpanId: span.parentSpanId ?? null,
    kind: 'unspecified',
    status: span.error === undefined ? 'ok' : 'error',
    statusMessage: span.error ?? '',
    startTimeUnixNano: nanos(span.startMs),
    endTimeUnixNano: nanos(span.endMs),
    attributes,
    events: [],
    links: [],
    resource: new Map(Object.entries(RESOURCE)),
    scopeName: OWN_ENVIRONMENT,
    scopeVersion: services.version,
  };
  const fields = mapper.map(
    view,
    [...attributes.keys()].reduce((traits, key) => traits | mapper.keyTraits(key), 0),
  );
  return createPricer([...configuredPrices, ...priceOverrides]).cost(fields, span.startMs)?.usd ?? null;
}
