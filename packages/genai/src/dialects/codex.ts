import type { Dialect } from '../dialect.ts';
import { text } from '../fields/values.ts';

const turn = (name: string): string => `codex.turn.token_usage.${name}`;

export const codex: Dialect = {
  markers: ['codex.*'],
  scope: /^codex[_-](?!otel)/,
  fields: {
    model: ['model'],
    inputTokens: [turn('input_tokens')],
    outputTokens: [turn('output_tokens')],
    cacheReadTokens: [turn('cached_input_tokens')],
    reasoningTokens: ['codex.usage.reasoning_output_tokens', turn('reasoning_output_tokens')],
    totalTokens: ['codex.usage.total_tokens', turn('total_tokens')],
    toolCallId: ['call_id'],
    sessionId: ['conversation.id'],
  },
  refine(facts, { name, attributes }) {
    if (attributes.has(turn('input_tokens'))) facts.sessionId ??= text(attributes.get('thread.id'));
    // A turn sums its calls, and is the only span that names their model.
    if (facts.inputTokens !== null) facts.type ??= attributes.has(turn('input_tokens')) ? 'chain' : 'generation';
    // It has a span for every function, and many of those name the model or the tool that they work for.
    if (attributes.get('tool_name') === name) facts.type ??= 'tool';
    facts.type ??= 'span';
    if (facts.type === 'span') facts.model = facts.toolName = null;
  },
  otherContent: ['arguments', 'prompt'],
};
