import type { SpanType } from '@spanhouse/model';
import type { Dialect } from '../dialect.ts';
import { equals } from '../fields/sources.ts';
import { count } from '../fields/values.ts';

const TYPE_BY_NAME = new Map<string, SpanType>([
  ['claude_code.interaction', 'agent'],
  ['claude_code.llm_request', 'generation'],
  ['claude_code.tool', 'tool'],
  // Phases of the tool span above them.
  ['claude_code.tool.execution', 'span'],
  ['claude_code.tool.blocked_on_user', 'span'],
]);

export const claudeCode: Dialect = {
  markers: ['span.type', 'model', 'input_tokens', 'tool_name', 'user_prompt'],
  scope: /claude_code/,
  when: ({ name }) => name.startsWith('claude_code.'),
  fields: {
    model: ['model'],
    inputTokens: ['input_tokens'],
    outputTokens: ['output_tokens'],
    cacheReadTokens: ['cache_read_tokens'],
    cacheWriteTokens: ['cache_creation_tokens'],
    reportedCostUsd: ['cost_usd'],
    ttftMs: ['ttft_ms'],
    toolName: ['tool_name'],
    toolCallId: ['tool_use_id'],
    failed: [equals('success', false)],
    errorMessage: ['error'],
  },
  refine(facts, { name, attributes }) {
    facts.type = TYPE_BY_NAME.get(name) ?? facts.type;
    if (facts.type === 'span') facts.toolName = null;
    // The bare count is the Anthropic API's own.
    facts.inputExcludesCache = facts.inputTokens === count(attributes.get('input_tokens'));
  },
  input: ['user_prompt', 'tool_input'],
  output: ['response.model_output'],
  otherContent: ['new_context', 'system_prompt_preview', 'full_command'],
};
