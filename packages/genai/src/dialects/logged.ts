import { LOGGED_SCOPE_SUFFIX } from '@spanhouse/model';
import type { Dialect, FieldSource } from '../dialect.ts';
import { noteDetail } from '../fields/count-names.ts';
import { count } from '../fields/values.ts';
import { LOGGED_TYPES } from '../logged-spans.ts';

const lookUp = (key: string, table: Record<string, string>): FieldSource => ({
  key,
  convert: (value) => (typeof value === 'string' && Object.hasOwn(table, value) && table[value]) || null,
});

/** The spans that are made from the log records of Claude Code, Codex and Gemini CLI. */
export const logged: Dialect = {
  markers: [],
  scope: new RegExp(`${LOGGED_SCOPE_SUFFIX}$`),
  rare: true,
  fields: {
    provider: [
      lookUp('anthropic.provider', { firstParty: 'anthropic', bedrock: 'aws.bedrock', vertex: 'gcp.vertex_ai' }),
      lookUp('auth_type', { 'gemini-api-key': 'gcp.gemini', 'vertex-ai': 'gcp.vertex_ai' }),
    ],
    model: ['model', 'model_name'],
    responseId: ['request_id'],
    finishReason: ['finish_reasons'],
    ttftMs: ['ttft_ms'],
    inputTokens: ['input_tokens', 'input_token_count'],
    outputTokens: ['output_tokens', 'output_token_count'],
    cacheReadTokens: ['cache_read_tokens', 'cached_token_count', 'cached_content_token_count'],
    cacheWriteTokens: ['cache_creation_tokens', 'cache_write_token_count'],
    reasoningTokens: ['reasoning_token_count', 'thoughts_token_count'],
    serviceTier: ['service_tier', lookUp('speed', { fast: 'fast' })],
    reportedCostUsd: ['cost_usd'],
    toolName: ['tool_name', 'function_name'],
    toolCallId: ['tool_use_id', 'call_id'],
    sessionId: ['session.id', 'conversation.id'],
    userId: ['user.id', 'user.account_id'],
    failed: [{ key: 'success', convert: (success) => success === false || success === 'false' }],
    errorMessage: ['error', 'error.message'],
  },
  refine(facts, { name, attributes }) {
    facts.type = LOGGED_TYPES.get(name) ?? facts.type;
    facts.failed ||= name.endsWith('.api_error');
    if (facts.type !== 'generation') {
      facts.model = facts.provider = null;
    } else if (name.startsWith('claude_code.')) {
      facts.inputExcludesCache = true;
      noteDetail(facts, 'cache_write_1h', count(attributes.get('cache_creation_1h_tokens')) ?? 0);
    } else if (name.startsWith('gemini_cli.') && facts.inputTokens !== null) {
      // Under the same name, Codex gives its total.
      facts.inputTokens = count(facts.inputTokens + (count(attributes.get('tool_token_count')) ?? 0));
      facts.outputExcludesReasoning = true;
    }
  },
  input: ['prompt', 'tool_input', 'tool_parameters', 'arguments', 'function_args'],
  output: ['response', 'response_text', 'output'],
};
