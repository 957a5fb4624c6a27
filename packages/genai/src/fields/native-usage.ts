// A provider's own usage object, in the API's spelling or a client's: OpenAI's and its many look-alikes, Anthropic's,
// Bedrock's, Gemini's, Cohere's and LangChain's.
import type { Json } from '@spanhouse/model';
import { dig, isObject, type JsonObject } from '../json.ts';
import { type Counts, parseCountName, quantityOf, takeCounts } from './count-names.ts';
import type { Facts } from './facts.ts';
import { amount, count, serviceTier, usd } from './values.ts';

const MAX_DEPTH = 3;
const XAI_TICKS_PER_USD = 1e10;

function note(facts: Facts, counts: Counts, path: string, value: Json | undefined, adds = false): void {
  const { kind, isModal, tier } = parseCountName(path);
  facts.hasModalities ||= isModal;
  if (tier !== null) facts.serviceTier ??= tier;
  const quantity = kind === null ? null : quantityOf(kind, value);
  if (kind === null || quantity === null) return;
  counts[kind] = adds ? (counts[kind] ?? 0) + quantity : Math.max(counts[kind] ?? 0, quantity);
}

function collect(facts: Facts, counts: Counts, usage: JsonObject, prefix: string, depth: number): Counts {
  for (const key in usage) {
    const value = usage[key];
    if (typeof value === 'number' || typeof value === 'string') note(facts, counts, prefix + key, value);
    else if (isObject(value) && depth < MAX_DEPTH) collect(facts, counts, value, `${prefix}${key}.`, depth + 1);
    else if (Array.isArray(value)) {
      // Gemini lists its modalities, and Bedrock its cache writes.
      for (const item of value.filter(isObject)) {
        const label = item.modality ?? item.ttl;
        const tokens = item.tokenCount ?? item.token_count ?? item.inputTokens;
        if (typeof label === 'string') note(facts, counts, `${prefix}${key}.${label}`, tokens, true);
      }
    }
  }
  return counts;
}

function billedUsd(usage: JsonObject): number | null {
  const ticks = amount(usage.cost_in_usd_ticks);
  if (ticks !== null) return usd(ticks / XAI_TICKS_PER_USD);
  const cost = usd(dig(usage.cost, 'total_cost') ?? usage.cost ?? usage.total_cost ?? usage.estimated_cost);
  // With the caller's own key, OpenRouter's cost is only its fee.
  const upstream = usage.is_byok === true ? usd(dig(usage.cost_details, 'upstream_inference_cost')) : null;
  return cost === null ? null : usd(cost + (upstream ?? 0));
}

function readCharges(facts: Facts, usage: JsonObject): void {
  const tier = usage.speed === 'fast' ? 'fast' : (usage.service_tier ?? usage.serviceTier);
  facts.serviceTier = serviceTier(tier ?? usage.trafficType ?? usage.traffic_type) ?? facts.serviceTier;
  facts.reportedCostUsd = billedUsd(usage) || facts.reportedCostUsd;
}

/** Takes all but the input and output counts: for a span whose own are right. */
export function readUsageDetails(facts: Facts, usage: Json | undefined): void {
  if (!isObject(usage)) return;
  takeCounts(facts, collect(facts, {}, usage, '', 1));
  readCharges(facts, usage);
}

/** Null where clients differ: some rename Anthropic's count to OpenAI's name, with or without adding the cache. */
function excludesCache(usage: JsonObject): boolean | null {
  const cacheBeside =
    usage.cache_read_input_tokens ??
    usage.cache_creation_input_tokens ??
    usage.cacheReadInputTokens ??
    usage.cacheWriteInputTokens;
  const details = usage.prompt_tokens_details ?? usage.input_tokens_details ?? usage.input_token_details;
  if (cacheBeside === undefined || cacheBeside === null || details) return false;
  return usage.input_tokens === undefined && usage.inputTokens === undefined ? null : true;
}

/** Replaces the span's counts with those of a usage object. False when it holds no input count. */
export function takeNativeUsage(facts: Facts, sent: Json | undefined): boolean {
  if (!isObject(sent)) return false;
  const billed = sent.billed_units ?? sent.billedUnits;
  const usage = isObject(billed) ? billed : sent;
  const geminiInput = usage.promptTokenCount ?? usage.prompt_token_count;
  const input = count(
    usage.prompt_tokens ?? usage.input_tokens ?? usage.inputTokens ?? usage.promptTokens ?? geminiInput,
  );
  if (input === null) return false;
  const output = count(
    usage.completion_tokens ??
      usage.output_tokens ??
      usage.outputTokens ??
      usage.completionTokens ??
      usage.candidatesTokenCount ??
      usage.candidates_token_count ??
      usage.responseTokenCount ??
      usage.response_token_count,
  );
  const counts = collect(facts, {}, usage, '', 1);
  const excludes = excludesCache(usage);
  // A client that knows nothing of a cache leaves it out of both the object and its input count.
  const isSilent = counts.cache_read === undefined && counts.cache_write === undefined;
  const cached = isSilent ? (facts.cacheReadTokens ?? 0) + (facts.cacheWriteTokens ?? 0) : 0;
  // Perplexity counts its citations and its reasoning beside the answer.
  const beside = counts.citation ? counts.citation + (counts.reasoning ?? 0) : 0;

  if (cached === 0 || facts.inputTokens === null) {
    facts.inputTokens = count(input + (count(usage.toolUsePromptTokenCount ?? usage.tool_use_prompt_token_count) ?? 0));
    facts.inputExcludesCache = excludes;
    facts.inputIsExact = excludes !== null;
  }
  facts.outputTokens = output === null ? null : count(output + beside);
  // xAI leaves reasoning out of its output count, which only the total shows.
  facts.totalTokens = beside > 0 || cached > 0 ? null : count(usage.total_tokens);
  facts.outputExcludesReasoning = geminiInput !== undefined && counts.reasoning !== undefined;
  facts.cacheReadTokens = counts.cache_read ?? facts.cacheReadTokens;
  facts.cacheWriteTokens = counts.cache_write ?? facts.cacheWriteTokens;
  facts.reasoningTokens = counts.reasoning ?? facts.reasoningTokens;
  takeCounts(facts, counts);
  readCharges(facts, usage);
  return true;
}
