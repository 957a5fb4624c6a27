import type { Attributes, ContentRef } from '@spanhouse/model';
import type { Dialect, FieldSource } from '../dialect.ts';
import type { Facts } from '../fields/facts.ts';
import { readUsageDetails, takeNativeUsage } from '../fields/native-usage.ts';
import { normaliseProvider } from '../fields/provider.ts';
import { text } from '../fields/values.ts';
import { countScanner, decodeCounts } from '../json.ts';

const usage = (name: string): FieldSource[] => [{ key: 'metadata.usage_object', convert: countScanner(name) }];

const RAW_USAGE = /^llm\.(\w+)\.usage(?:Metadata)?$/;

/**
 * This span repeats its parent's call in the provider's own words. By default that parent is the application's span,
 * which LiteLLM writes each call over, so these are then the only record of all calls but the last.
 */
function readRawRequest(facts: Facts, attributes: Attributes): void {
  facts.type = 'span';
  const provider = [...attributes.keys()].map((key) => RAW_USAGE.exec(key)?.[1]).find(Boolean);
  const key = (...names: string[]): string => {
    const keys = names.map((name) => `llm.${provider}.${name}`);
    return keys.find((candidate) => attributes.has(candidate)) ?? '';
  };
  const model = text(attributes.get(key('model', 'modelVersion')));
  // Without a model it could not be priced, where its parent can.
  if (model === null || !takeNativeUsage(facts, decodeCounts(attributes.get(key('usage', 'usageMetadata'))))) return;
  facts.type = 'generation';
  facts.provider = normaliseProvider(provider);
  facts.responseModel = model;
  const refs = (name: string): ContentRef[] => (name === '' ? [] : [{ key: name }]);
  facts.input = refs(key('messages', 'contents', 'input'));
  facts.output = refs(key('choices', 'content', 'candidates', 'output'));
}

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
    else if (name === 'raw_gen_ai_request') readRawRequest(facts, attributes);
    // It adds the cache to the input count, on the application's spans as on its own.
    else if (attributes.has('litellm.call_id')) facts.inputExcludesCache ??= false;
  },
  tools: ['gen_ai.tool.#'],
  otherContent: [/^llm\.\w+\.(messages|choices|content|contents|candidates|system|input|output|prompt|tools)$/],
};
