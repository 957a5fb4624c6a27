import { randomBytes } from 'node:crypto';
import { RequestError, type RowBatch } from '@spanhouse/model';
import {
  type DecodedSpan,
  decodeTraces,
  type OtlpKeyValue,
  type OtlpSpan,
  toKeyValues,
  transcodeJson,
} from '@spanhouse/otlp';
import type { ProjectPipeline } from './convert/project-pipeline.ts';
import { TimeWindow } from './convert/time-window.ts';
import type { IngestLimits } from './policy.ts';
import { receiptTime, rowsOfTrace } from './rows/other-rows.ts';

/** A change to a span, before redaction. */
export interface SpanUpdate {
  traceId: string;
  spanId: string;
  /** Updates are applied in its order, then in the order of receipt. */
  sequence: number;
  /** An OTLP/JSON request with one span, which holds the new values. */
  request: string;
  /** Those of the span's own fields that are to change. Attributes, events and links are added whatever this says. */
  named: readonly (keyof SpanChange['fields'])[];
  removed: SpanChange['removed'];
  end: SpanChange['end'];
}

/** An update as it is stored, in the terms of OTLP/JSON. Times are nanoseconds, as text. */
export interface SpanChange extends Required<Pick<OtlpSpan, 'attributes' | 'events' | 'links'>> {
  fields: Partial<
    Pick<DecodedSpan, 'name' | 'parentSpanId' | 'kind' | 'status' | 'statusMessage' | 'scopeName' | 'scopeVersion'> & {
      start: string;
    }
  >;
  resource: OtlpKeyValue[];
  removed: { attributes: string[]; resource: string[] };
  /** Null leaves the span as open, or as ended, as it is. */
  end: { time: string } | { duration: string } | null;
}

function toChange(span: DecodedSpan, { named, removed, end }: SpanUpdate, pipeline: ProjectPipeline): SpanChange {
  const { attributes } = span;
  pipeline.contentRemover?.fromSpan(span, pipeline.mapper.map(span, attributes.traits));
  const newValue = (field: SpanUpdate['named'][number]): string | null =>
    field === 'start' ? String(span.startTimeUnixNano) : span[field];
  return {
    fields: Object.fromEntries(named.map((field) => [field, newValue(field)])),
    attributes: toKeyValues(new Map(Array.from(attributes.keys(), (key) => [key, attributes.get(key) ?? null])), true),
    resource: toKeyValues(span.origin.resource, true),
    events: span.events.map((event) => ({
      name: event.name,
      timeUnixNano: String(event.timeUnixNano),
      attributes: toKeyValues(event.attributes, true),
    })),
    links: span.links.map(({ traceId, spanId, traceState, attributes }) => ({
      traceId,
      spanId,
      traceState,
      attributes: toKeyValues(attributes, true),
    })),
    removed,
    end,
  };
}

/** The new values pass the same decoder and redaction as a whole span, so that nothing withheld reaches Kafka. */
export function toUpdateRows(update: SpanUpdate, pipeline: ProjectPipeline, limits: IngestLimits): RowBatch[] {
  const { keys, filter, policy } = pipeline;
  const { maxSpanBytes, maxValueDepth, maxFutureHours } = limits;
  const window = new TimeWindow(Date.now(), policy.retentionDays, maxFutureHours);
  const changes: string[] = [];
  let fault: string | undefined;
  decodeTraces(
    transcodeJson(Buffer.from(update.request), 'traces', maxValueDepth, Buffer.allocUnsafe),
    { keys, filter, maxRecordBytes: maxSpanBytes, maxDepth: maxValueDepth, transcoded: true },
    (span) => {
      fault = window.faultOf(span.startTimeUnixNano)?.[1];
      changes.push(JSON.stringify(toChange(span, update, pipeline)));
    },
    (_, message) => {
      fault = message;
    },
  );
  if (fault) throw new RequestError('bad_request', `the update was rejected: ${fault}`);
  return [
    rowsOfTrace('updates', policy.project, update.traceId, changes, (out, change) => {
      out.ascii(update.spanId);
      out.ascii(randomBytes(8).toString('hex'));
      out.whole64(update.sequence);
      out.uint64(receiptTime());
      out.uint32(Buffer.byteLength(change));
      out.string(change);
    }),
  ];
}
