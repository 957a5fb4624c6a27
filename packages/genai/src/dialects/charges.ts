// What a price depends on besides the five token counts. No convention settles these names, so they go by their words.
import type { AttributeValue } from '@spanhouse/model';
import type { Dialect } from '../dialect.ts';
import { type CountName, type Counts, parseCountName, quantityOf, takeCounts } from '../fields/count-names.ts';
import type { Facts } from '../fields/facts.ts';
import { firstText, flag, serviceTier, usd } from '../fields/values.ts';
import { memoise } from '../memo.ts';

type Reader = (facts: Facts, value: AttributeValue | undefined, counts: Counts) => void;

const COUNT_KEY = /^(?:(?:gen_ai|llm|ai|anthropic|openai)\.(?:aggregated_)?usage|llm\.token_count)\.(.+)$/;
const TIER_KEY =
  /^(?:gen_ai|llm|ai|anthropic|openai|aws|gcp|litellm|langsmith)\.(?:.+\.)?(?:service_?tier|traffic_?type)$/i;
const REQUEST_KEY = /\.(?:request|settings|metadata)\./;
const CACHE_HIT_KEY = /^(?:gen_ai|llm|litellm)\.(?:response\.)?cache[._]hit$/;
const header = (names: string): RegExp => new RegExp(`response\\.headers?\\.(?:${names.replaceAll('-', '[-_]')})$`);
const CACHE_HEADER = header('cf-aig-cache-status|helicone-cache|x-portkey-cache-status|x-openrouter-cache-status');
const COST_HEADER = header('x-litellm-response-cost');
/** Where libraries keep the provider's response, or its usage, beside an output in another form. */
const RESPONSE_KEY =
  /^(?:response_data|gen_ai\.usage\.raw|(?:gen_ai|llm|lmnr\.sdk)\.(?:raw[._]response|response(?:\.body|\.raw)?))$/;

function countReader({ kind, isModal }: CountName): Reader {
  return (facts, value, counts) => {
    const quantity = quantityOf(kind, value);
    facts.hasModalities ||= isModal;
    if (kind && quantity) counts[kind] = Math.max(counts[kind] ?? 0, quantity);
  };
}

function readerOf(key: string): Reader | null {
  const name = COUNT_KEY.exec(key)?.[1];
  // Pydantic AI leaves the side out of this one name.
  const count = name && parseCountName(name === 'details.audio_tokens' ? 'output_audio_tokens' : name);
  if (count && (count.kind || count.isModal)) return countReader(count);
  if (TIER_KEY.test(key)) {
    const field = REQUEST_KEY.test(key) ? 'requestedTier' : 'serviceTier';
    return (facts, value) => {
      facts[field] ??= serviceTier(value);
    };
  }
  if (CACHE_HIT_KEY.test(key) || CACHE_HEADER.test(key)) {
    const isVague = /^(gen_ai|llm)\./.test(key);
    return (facts, value) => {
      // It then speaks of the provider's prompt cache.
      if (isVague && facts.cacheReadTokens) return;
      facts.isCacheHit ||= flag(value) ?? /^(semantic )?hit$/i.test(firstText(value) ?? '');
    };
  }
  if (COST_HEADER.test(key)) {
    return (facts, value) => {
      facts.reportedCostUsd ??= usd(firstText(value));
    };
  }
  if (!RESPONSE_KEY.test(key)) return null;
  return (facts) => {
    facts.responseKeys = [...facts.responseKeys, key].sort();
  };
}

/** Reads the keys that none of `dialects` names, so that a span with only the usual ones pays nothing for it. */
export function chargesDialect(dialects: readonly Dialect[]): Dialect {
  const sources = dialects.flatMap(({ fields }) => Object.values(fields ?? {}).flat());
  const named = new Set(sources.map((source) => (typeof source === 'string' ? source : source.key)));
  const readerByKey = memoise((key) => (named.has(key) ? null : readerOf(key)));
  return {
    markers: [],
    marks: (key) => readerByKey(key) !== null,
    refine(facts, { attributes }) {
      const counts: Counts = {};
      for (const key of attributes.keys()) readerByKey(key)?.(facts, attributes.get(key), counts);
      takeCounts(facts, counts);
    },
  };
}
