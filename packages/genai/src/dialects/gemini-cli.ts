import type { Dialect } from '../dialect.ts';
import { typeFrom } from '../fields/sources.ts';

export const geminiCli: Dialect = {
  markers: ['gen_ai.tool.call_id'],
  scope: /^gemini-cli$/,
  fields: {
    type: [
      typeFrom('gen_ai.operation.name', {
        llm_call: 'generation',
        tool_call: 'tool',
        agent_call: 'agent',
        user_prompt: 'chain',
        system_prompt: 'chain',
        schedule_tool_calls: 'chain',
      }),
    ],
    toolCallId: ['gen_ai.tool.call_id'],
  },
  refine(facts, span) {
    facts.outputExcludesReasoning = span.scopeName === 'gemini-cli';
    // It puts the prompt's id there, which is no template's name.
    if (span.scopeName === 'gemini-cli') facts.promptName = null;
  },
};
