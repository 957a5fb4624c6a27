import type { SpanUpdate } from '@spanhouse/ingest';
import { type Json, RequestError } from '@spanhouse/model';
import { nowNanos, type Parsed } from '@spanhouse/model/api';
import type { updateSpan } from './contract.ts';
import { keysOfNulls, toResourceSpans } from './to-otlp.ts';

type Patch = Parsed<typeof updateSpan, 'body'>;

const OWN_FIELDS = {
  name: 'name',
  parent_span_id: 'parentSpanId',
  kind: 'kind',
  status: 'status',
  status_message: 'statusMessage',
  scope_name: 'scopeName',
  scope_version: 'scopeVersion',
  start_time: 'start',
} as const;

const withoutNulls = (map: Patch['attributes']): Record<string, Json> =>
  Object.fromEntries(Object.entries(map ?? {}).filter(([, value]) => value !== null));

function endOf({ end_time = null, duration_ms = null, open }: Patch, now: bigint): SpanUpdate['end'] {
  if (end_time !== null) return { time: String(end_time) };
  if (duration_ms !== null) return { duration: String(BigInt(Math.round(duration_ms * 1e6))) };
  return open === false ? { time: String(now) } : null;
}

export function toUpdate(ids: Parsed<typeof updateSpan, 'params'>, patch: Patch): SpanUpdate {
  for (const id of ['trace_id', 'span_id'] as const) {
    if ((patch[id] ?? ids[id]) !== ids[id]) throw new RequestError('bad_request', `${id}: differs from the path's`);
  }
  const now = nowNanos();
  const span = toResourceSpans({
    name: '',
    start_time: now,
    ...patch,
    ...ids,
    open: false,
    attributes: withoutNulls(patch.attributes),
    resource: withoutNulls(patch.resource),
    events: patch.events?.map((event) => ({ ...event, time: event.time ?? now })),
  });
  return {
    traceId: ids.trace_id,
    spanId: ids.span_id,
    sequence: patch.sequence,
    request: `{"resourceSpans":[${span}]}`,
    named: Object.entries(OWN_FIELDS).flatMap(([sent, field]) =>
      patch[sent as keyof Patch] === undefined ? [] : field,
    ),
    removed: keysOfNulls(patch),
    end: endOf(patch, now),
  };
}
