import type { Dialect, FieldSource } from '../dialect.ts';
import { readUsageDetails } from '../fields/native-usage.ts';
import { countScanner, decodeCounts } from '../json.ts';

const usage = (name: string): FieldSource[] => [{ key: 'metadata.usage_object', convert: countScanner(name) }];

export const litellm: Dialect = {
  markers: ['litellm.*', 'gen_ai.cost.total_cost'],
  scope: /^litellm$/,
  fields: {
    reportedCostUsd: ['litellm.cost.total', 'gen_ai.cost.total_cost'],
    cacheReadTokens: usage('cached_tokens'),
    cacheWriteTokens: usage('cache_creation_input_tokens'),
    reasoningTokens: usage('reasoning_tokens'),
    userId: ['llm.user', 'metadata.user_api_key_end_user_id', 'metadata.user_api_key_user_id'],
  },
  refine(facts, { name, attributes }) {
    readUsageDetails(facts, decodeCounts(attributes.get('metadata.usage_object')));
    if (name === 'guardrail' || attributes.has('litellm.guardrail.name')) facts.type ??= 'guardrail';
    // It repeats its parent's call in the provider's own words.
    else if (name === 'raw_gen_ai_request') facts.type = 'span';
  },
  tools: ['gen_ai.tool.#'],
  otherContent: [/^llm\.\w+\.(messages|choices|content|contents|candidates|system|input|output|prompt|tools)$/],
};
