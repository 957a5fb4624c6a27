import { type Json, SPAN_KINDS, SPAN_STATUSES } from '@spanhouse/model';
import { parseIsoTime } from '@spanhouse/model/api';
import { toKeyValues } from '@spanhouse/otlp';
import { type Converter, SpanCollector, type SpanWithOrigin } from './converted.ts';
import {
  type Attributes,
  decoded,
  observationAttributes,
  scoreAttributes,
  sharedAttributes,
  traceAttributes,
} from './langfuse-attributes.ts';
import {
  isObject,
  isoNanos,
  type JsonObject,
  objectOf,
  requiredText,
  stableSpanId,
  stableTraceId,
  textOf,
} from './values.ts';

interface Export {
  /** Empty where the export has only observations. */
  trace: JsonObject;
  /** Absent from a table of traces, and only ids in a list of them. */
  observations: Json | undefined;
  scores: JsonObject[];
}

const NO_OBSERVATIONS =
  'this Langfuse trace comes without its observations; download it from its own page, or from /api/public/traces/ID';

/** The Python client and the exports to blob storage spell the same fields in snake case. */
function camelCased(value: Json | undefined): JsonObject {
  const camel = (key: string): string => key.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());
  return Object.fromEntries(Object.entries(objectOf(value)).map(([key, item]) => [camel(key), item]));
}

const has = (record: JsonObject, ...keys: string[]): boolean => keys.every((key) => key in record);
const isObservation = (record: JsonObject): boolean =>
  has(record, 'id', 'traceId', 'type', 'startTime') && (has(record, 'parentObservationId') || has(record, 'level'));
const isTrace = (record: JsonObject): boolean =>
  has(record, 'id', 'timestamp') && ['observations', 'htmlPath', 'bookmarked'].some((key) => key in record);

function exportOf(value: Json): Export | null {
  const record = camelCased(value);
  if (isObservation(record)) return { trace: {}, observations: [record], scores: [] };
  const inner = camelCased(record.trace);
  const trace = isTrace(record) ? record : has(inner, 'id', 'timestamp') ? inner : {};
  const observations = record.observations ?? trace.observations;
  const hasObservations = Array.isArray(observations) && observations.some((item) => isObservation(camelCased(item)));
  if (!hasObservations && !isTrace(trace)) return null;
  const scores = record.scores ?? trace.scores;
  return { trace, observations, scores: Array.isArray(scores) ? scores.filter(isObject).map(camelCased) : [] };
}

function convertObservation(observation: JsonObject, trace: JsonObject, more: Attributes): SpanWithOrigin {
  const id = requiredText(observation, 'id');
  const sourceTraceId = textOf(trace.id) ?? requiredText(observation, 'traceId');
  const parentId = textOf(observation.parentObservationId);
  const [traceId, spanId] = [stableTraceId(sourceTraceId), stableSpanId(id)];
  const metadata = objectOf(decoded(observation.metadata));
  const scope = objectOf(metadata.scope);
  const failed = observation.level === 'ERROR';
  return {
    resource: toKeyValues(objectOf(metadata.resourceAttributes ?? objectOf(trace.metadata).resourceAttributes)),
    scope: metadata.resourceAttributes ? { name: textOf(scope.name), version: textOf(scope.version) } : {},
    span: {
      traceId,
      spanId,
      parentSpanId: parentId && stableSpanId(parentId),
      name: textOf(observation.name) ?? textOf(observation.type)?.toLowerCase() ?? '',
      kind: SPAN_KINDS.indexOf('internal'),
      startTimeUnixNano: isoNanos(observation, 'startTime'),
      endTimeUnixNano: isoNanos(observation, observation.endTime ? 'endTime' : 'startTime'),
      status: failed ? { code: SPAN_STATUSES.indexOf('error'), message: textOf(observation.statusMessage) } : undefined,
      attributes: toKeyValues({
        'langfuse.trace.id': traceId === sourceTraceId ? undefined : sourceTraceId,
        'langfuse.observation.id': spanId === id ? undefined : id,
        ...sharedAttributes(observation, trace),
        ...observationAttributes(observation),
        ...more,
      }),
    },
  };
}

/** An observation that stands for the trace itself, under the id that Langfuse gives one. */
function rootFor(trace: JsonObject, observations: JsonObject[]): JsonObject {
  const times = [trace.timestamp, ...observations.flatMap(({ startTime, endTime }) => [startTime, endTime])]
    .map((text) => ({ text: text ?? null, nanos: parseIsoTime(textOf(text) ?? '') ?? 0n }))
    .filter(({ nanos }) => nanos > 0n)
    .sort((a, b) => Number(a.nanos - b.nanos));
  const [startTime = null, endTime = null] = [times[0]?.text, times.at(-1)?.text];
  return { id: `t-${textOf(trace.id)}`, type: 'SPAN', name: textOf(trace.name) ?? 'trace', startTime, endTime };
}

/**
 * Makes one observation the root, and puts it first. A trace that came from OpenTelemetry has its own. In any other the
 * trace is a record above its observations, and becomes a span.
 */
function rooted(trace: JsonObject, observations: JsonObject[]): JsonObject[] {
  const ids = new Set(observations.map(({ id }) => id));
  const tops = observations.filter(({ parentObservationId }) => !ids.has(parentObservationId));
  const standIn = rootFor(trace, observations);
  const isOwnRoot = !has(trace, 'id') || (tops.length === 1 && /^[\da-f]{16}$/.test(textOf(tops[0]?.id) ?? ''));
  const root = observations.find(({ id }) => id === standIn.id) ?? (isOwnRoot ? tops[0] : standIn);
  if (!root) return observations;
  const rest = observations.filter((observation) => observation !== root);
  if (root.id !== standIn.id) return [root, ...rest];
  return [
    root,
    ...rest.map((item) => ({ ...item, parentObservationId: item.parentObservationId || (root.id as Json) })),
  ];
}

function addExport(spans: SpanCollector, { trace: sent, observations: listed, scores }: Export): void {
  if (!Array.isArray(listed) || (listed.length > 0 && !listed.some(isObject))) {
    spans.faults.push(NO_OBSERVATIONS);
    return;
  }
  const trace = { ...sent, metadata: decoded(sent.metadata) ?? null };
  const observations = rooted(trace, spans.objects(listed, 'observation').map(camelCased));
  const scoresOf = new Map<Json | undefined, JsonObject[]>(observations.map(({ id }) => [id, []]));
  const traceScores: JsonObject[] = [];
  for (const score of scores) ((score.observationId && scoresOf.get(score.observationId)) || traceScores).push(score);
  for (const [index, observation] of observations.entries()) {
    spans.add('observation', observation.id, () =>
      convertObservation(observation, trace, {
        ...scoreAttributes(scoresOf.get(observation.id) ?? [], ''),
        ...(index === 0 && { ...traceAttributes(trace), ...scoreAttributes(traceScores, 'trace.') }),
      }),
    );
  }
}

/** A trace from Langfuse's UI or API with its observations, one observation, or a page of either. */
export const fromLangfuse: Converter = (document) => {
  const exports = (Array.isArray(document.data) ? document.data : [document]).map(exportOf);
  if (!exports.some(Boolean)) return null;
  const spans = new SpanCollector();
  for (const found of exports) {
    if (found) addExport(spans, found);
    else spans.faults.push('an item of "data" is not a Langfuse trace or observation');
  }
  return spans.result();
};
