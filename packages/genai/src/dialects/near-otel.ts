// Libraries that follow the OpenTelemetry conventions in all but a few keys.
import type { Dialect } from '../dialect.ts';
import { typeFrom } from '../fields/sources.ts';
import { SPAN_KINDS } from './openinference.ts';

export const ag2: Dialect = {
  markers: ['ag2.span.type'],
  rare: true,
  // It notes usage again on a span of its own, which is the only record of a live session or a compaction.
  fields: { type: [typeFrom('ag2.span.type', { usage: 'event' })] },
};

export const agentScope: Dialect = {
  markers: ['agentscope.usage.*'],
  rare: true,
  fields: {
    cacheReadTokens: ['agentscope.usage.cache_input_tokens'],
    cacheWriteTokens: ['agentscope.usage.cache_creation_input_tokens'],
  },
};

/** traceAI and LoongSuite name a span's kind as OpenInference does, and traceAI flattens messages as it does. */
export const spanKinds: Dialect = {
  markers: ['gen_ai.span.kind', 'fi.span.kind', 'gen_ai.input.messages.#', 'gen_ai.output.messages.#'],
  rare: true,
  fields: {
    type: ['gen_ai.span.kind', 'fi.span.kind'].map((key) => typeFrom(key, SPAN_KINDS)),
  },
  input: ['gen_ai.input.messages.#'],
  output: ['gen_ai.output.messages.#'],
};
