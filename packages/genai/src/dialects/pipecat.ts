import type { Dialect } from '../dialect.ts';
import { noteDetail } from '../fields/count-names.ts';
import { seconds, typeFrom } from '../fields/sources.ts';
import { amount, count } from '../fields/values.ts';

export const pipecat: Dialect = {
  markers: [],
  scope: /^pipecat(\.|$)/,
  rare: true,
  fields: {
    type: [typeFrom('gen_ai.operation.name', { llm_response: 'generation', llm_tool_call: 'tool' })],
    ttftMs: [seconds('metrics.ttfb')],
    inputTokens: ['tokens.prompt'],
    outputTokens: ['tokens.completion'],
    toolName: ['tool.function_name'],
    toolCallId: ['tool.call_id'],
    sessionId: ['conversation.id'],
    userId: ['user_id'],
  },
  refine(facts, { name, attributes }) {
    if (name === 'conversation' || name === 'turn') facts.type ??= 'chain';
    noteDetail(facts, 'characters', count(attributes.get('metrics.character_count')) ?? 0);
    noteDetail(facts, 'audio_seconds', amount(attributes.get('metrics.audio_seconds')) ?? 0);
    // The text of a speech span is what the agent said, and a transcript is what the user did.
    if (attributes.has('text') && facts.output.length === 0) facts.output = [{ key: 'text' }];
  },
  input: ['input', 'transcript', 'tool.arguments'],
  output: ['output', 'text_output', 'tool.result'],
  system: ['system'],
  tools: ['tools', 'tools.definitions'],
};
