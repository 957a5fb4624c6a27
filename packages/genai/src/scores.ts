import { type Attributes, type Json, type LogView, type Score, type SpanView, valueToJson } from '@spanhouse/model';
import { unflatten } from './content/flattened.ts';
import { text } from './fields/values.ts';
import { asList, decode, isObject, type JsonObject, parseIfJson } from './json.ts';

type Target = Pick<Score, 'traceId' | 'spanId' | 'sessionId'>;

const EVALUATION_EVENT = 'gen_ai.evaluation.result';
const NONE: readonly Score[] = [];

function numberOf(value: Json | undefined): number | null {
  if (typeof value === 'string' ? value.trim() === '' : typeof value !== 'number' && typeof value !== 'boolean') {
    return null;
  }
  return Number.isFinite(Number(value)) ? Number(value) : null;
}

/** `result` has OpenInference's field names. */
function toScores(result: JsonObject, target: Target, createdAtUnixNano: bigint): Score[] {
  const name = text(result.name);
  if (name === null) return [];
  const value = numberOf(result.score);
  const metadata = parseIfJson(result.metadata ?? null);
  return [
    {
      ...target,
      name,
      dataType: typeof result.score === 'boolean' ? 'boolean' : value === null ? 'categorical' : 'numeric',
      value,
      label: text(result.label),
      source: 'otel',
      evaluator: text(result.identifier) ?? text(result.annotator_kind),
      evaluatorVersion: text(result.version),
      comment: text(result.explanation),
      evidence: null,
      metadata: isObject(metadata) && Object.keys(metadata).length > 0 ? JSON.stringify(metadata) : null,
      createdAtUnixNano,
    },
  ];
}

function genAiResult(attributes: Attributes, body: Json = null): JsonObject {
  const field = (key: string): Json =>
    valueToJson(attributes.get(key) ?? null) ?? (isObject(body) ? body[key] : null) ?? null;
  const extras = ['gen_ai.response.id', 'error.type'].filter((key) => field(key) !== null);
  return {
    name: field('gen_ai.evaluation.name'),
    score: field('gen_ai.evaluation.score.value') ?? field('gen_ai.evaluation.score'),
    label: field('gen_ai.evaluation.score.label'),
    explanation: field('gen_ai.evaluation.explanation'),
    version: field('gen_ai.evaluation.evaluator.version'),
    metadata: Object.fromEntries(extras.map((key) => [key, field(key)])),
  };
}

function attributeScores(span: SpanView): Score[] {
  // Feedback that comes late has a span of its own, which links to the one that it is about.
  const isCarrier =
    !span.attributes.has('openinference.span.kind') || span.attributes.get('openinference.span.kind') === 'EVALUATOR';
  const { traceId, spanId } = (isCarrier && span.links[0]) || span;
  const sessionId = text(span.attributes.get('session.id'));
  const targets: [string, Target][] = [
    ['', { traceId, spanId, sessionId: null }],
    ['trace.', { traceId, spanId: null, sessionId: null }],
    ['session.', { traceId: sessionId === null ? traceId : null, spanId: null, sessionId }],
  ];
  const scores = toScores(genAiResult(span.attributes), { traceId, spanId, sessionId: null }, span.endTimeUnixNano);
  for (const [prefix, target] of targets) {
    for (const kind of ['evaluation', 'annotation']) {
      for (const item of asList(unflatten(span.attributes, `${prefix}${kind}s.#`))) {
        const result = isObject(item) ? item[kind] : null;
        if (isObject(result)) scores.push(...toScores(result, target, span.endTimeUnixNano));
      }
    }
  }
  return scores;
}

export function spanScores(span: SpanView, hasScoreAttributes: boolean): readonly Score[] {
  let scores = hasScoreAttributes ? attributeScores(span) : null;
  for (const event of span.events) {
    if (event.name !== EVALUATION_EVENT) continue;
    const target = { traceId: span.traceId, spanId: span.spanId, sessionId: null };
    scores ??= [];
    scores.push(...toScores(genAiResult(event.attributes), target, event.timeUnixNano || span.endTimeUnixNano));
  }
  return scores ?? NONE;
}

export function logScores(log: LogView): readonly Score[] {
  if (log.eventName !== EVALUATION_EVENT) return NONE;
  const { traceId, spanId, attributes } = log;
  const sessionId = traceId ? null : text(attributes.get('gen_ai.conversation.id') ?? attributes.get('session.id'));
  if (traceId === null && sessionId === null) return NONE;
  const target = { traceId, spanId: traceId ? spanId : null, sessionId };
  return toScores(genAiResult(attributes, decode(log.body)), target, log.timeUnixNano);
}
