import type { SpanType } from '@spanhouse/model';
import type { Dialect } from '../dialect.ts';
import { text } from '../fields/values.ts';
import { decode, dig } from '../json.ts';

/** By how the template of the span's name begins. */
const TYPES: readonly (readonly [string, SpanType])[] = [
  ['Agent run', 'agent'],
  ['Function', 'tool'],
  ['Guardrail', 'guardrail'],
  ['Responses API', 'generation'],
  ['Chat completion', 'generation'],
  ['OpenAI Agents trace', 'chain'],
  ['Task', 'chain'],
  ['Turn', 'chain'],
];

/** The OpenAI Agents SDK, as Logfire traces it. */
export const openAiAgents: Dialect = {
  markers: [],
  scope: /^logfire\.openai_agents$/,
  rare: true,
  fields: {
    agentName: ['agent_name'],
    responseId: ['response_id'],
    // Logfire scrubs any value that has the word `session` in it.
    sessionId: [{ key: 'group_id', convert: (id) => (/^(\[Scrubbed|null$)/.test(text(id) ?? '') ? null : id) }],
  },
  refine(facts, { name, attributes }) {
    facts.type ??= TYPES.find(([start]) => name.startsWith(start))?.[1] ?? null;
    if (facts.type === 'agent') facts.agentName ??= text(attributes.get('name'));
    if (facts.type === 'tool') facts.toolName ??= text(attributes.get('name'));
    // It puts the provider on every span.
    if (facts.type !== 'generation') facts.provider = null;
  },
  input: ['raw_input'],
  output: ['response'],
  system: [({ attributes }) => dig(decode(attributes.get('response')), 'instructions')],
  tools: [({ attributes }) => dig(decode(attributes.get('response')), 'tools')],
  parameters: ['model_settings'],
};
