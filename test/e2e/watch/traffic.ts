import { asOwnTrace } from '@spanhouse/model';
import { BASE_MS, chat, newTraceId, type SpanSketch, span } from '../../services/spans.ts';

export const FAILED = { status: { code: 2 } };
export const ownTraceId = () => asOwnTrace(newTraceId());

/** For a span's `at`. */
export const ago = (ms: number) => Date.now() - ms - BASE_MS;

/** A trace of one model call that has just ended. It costs $0.01: 4,000 input tokens of GPT-4o. */
export const call = (attributes = {}, sketch: SpanSketch = {}, traceId = newTraceId()) =>
  span(traceId, { at: ago(200), attributes: chat(4000, 0, attributes), ...sketch });

export const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, at) => make(at));
