import type { Dialect } from '../dialect.ts';
import { typeFrom } from '../fields/sources.ts';

const association = (name: string): string => `lmnr.association.properties.${name}`;

export const laminar: Dialect = {
  markers: ['lmnr.*'],
  rare: true,
  fields: {
    type: [
      typeFrom('lmnr.span.type', {
        llm: 'generation',
        tool: 'tool',
        evaluator: 'evaluator',
        human_evaluator: 'evaluator',
        pipeline: 'chain',
        executor: 'chain',
        evaluation: 'chain',
      }),
    ],
    sessionId: [association('session_id')],
    userId: [association('user_id')],
    tags: [association('tags')],
  },
  refine(facts, { attributes }) {
    // The debugger answered from a recording.
    if (attributes.get('lmnr.span.type') === 'CACHED') facts.isCacheHit = true;
  },
  input: ['lmnr.span.input'],
  output: ['lmnr.span.output'],
  otherContent: ['lmnr.sdk.raw.response'],
};
