import type { Dialect } from '../dialect.ts';

const turn = (name: string): string => `codex.turn.token_usage.${name}`;

export const codex: Dialect = {
  markers: ['codex.*'],
  fields: {
    model: ['model'],
    inputTokens: [turn('input_tokens')],
    outputTokens: [turn('output_tokens')],
    cacheReadTokens: [turn('cached_input_tokens')],
    reasoningTokens: ['codex.usage.reasoning_output_tokens', turn('reasoning_output_tokens')],
    totalTokens: ['codex.usage.total_tokens', turn('total_tokens')],
    sessionId: ['conversation.id'],
  },
  refine(facts, { attributes }) {
    // A turn sums its calls, and is the only span that names their model.
    if (facts.inputTokens !== null) facts.type ??= attributes.has(turn('input_tokens')) ? 'chain' : 'generation';
  },
  otherContent: ['arguments', 'prompt'],
};
