import { MAX_TOKENS, type Usage } from '@spanhouse/model';
import { type Facts, modelOf } from './facts.ts';

const ANTHROPIC_OR_BEDROCK_MODEL = /claude|(^|[./])(anthropic|amazon)\.|^arn:aws/i;
const GEMINI_MODEL = /gemini/i;
/** These charge for a grounded request once, however many searches it makes. */
const EARLY_GEMINI_MODEL = /gemini-(live-)?[12]\./i;

export function hasUsage(usage: Usage): boolean {
  return usage.inputTokens !== null || usage.outputTokens !== null;
}

export function isModelSpan({ type }: Facts): boolean {
  return type === 'generation' || type === 'embedding' || type === 'rerank';
}

/** For a span that only echoes another span's figures. */
export function dropUsage(facts: Facts): void {
  facts.inputTokens = facts.outputTokens = facts.totalTokens = facts.reportedCostUsd = null;
  facts.cacheReadTokens = facts.cacheWriteTokens = facts.reasoningTokens = facts.usageDetails = null;
}

/** Whether the provider's own input count leaves cached tokens out. An OpenAI-style gateway's never does. */
export function providerExcludesCache(facts: Facts): boolean {
  const { provider } = facts;
  if (provider === 'anthropic' || provider === 'aws.bedrock') return true;
  return (provider === null || provider === 'gcp.vertex_ai') && ANTHROPIC_OR_BEDROCK_MODEL.test(modelOf(facts) ?? '');
}

/** Whether the provider's own output count leaves reasoning out. */
export function providerExcludesReasoning(facts: Facts): boolean {
  return (facts.provider === null || facts.provider.startsWith('gcp.')) && GEMINI_MODEL.test(modelOf(facts) ?? '');
}

function plausible(tokens: number): number | null {
  return tokens <= MAX_TOKENS ? tokens : null;
}

/** Bedrock's total includes the cache. Where no count says how much of that was written, most was probably read. */
function takeGapAsCache(facts: Facts): void {
  const { inputTokens: input, outputTokens: output, totalTokens: total } = facts;
  if (total === null || input === null || output === null || total <= input + output) return;
  if ((facts.cacheReadTokens ?? facts.cacheWriteTokens ?? facts.reasoningTokens) !== null) return;
  if (!providerExcludesCache(facts)) return;
  facts.cacheReadTokens = total - input - output;
  facts.inputIsGuess = true;
}

/** Makes input include cache reads and writes, and output include reasoning, whatever the emitter did. */
export function normaliseUsage(facts: Facts): void {
  const { inputTokens: input, outputTokens: output, totalTokens: total, usageDetails } = facts;
  if (usageDetails?.web_searches && EARLY_GEMINI_MODEL.test(modelOf(facts) ?? '')) usageDetails.web_searches = 1;
  if (input === null && output === null) {
    if (facts.type === 'embedding' || facts.type === 'rerank') facts.inputTokens = total;
    return;
  }
  takeGapAsCache(facts);
  const cached = (facts.cacheReadTokens ?? 0) + (facts.cacheWriteTokens ?? 0);
  // What the emitter's total holds beyond its input and output.
  const gap = total === null || input === null ? 0 : total - input - (output ?? 0);
  if (gap > 0 && gap !== cached && facts.reasoningTokens === null && providerExcludesReasoning(facts)) {
    facts.reasoningTokens = gap;
  }
  const reasoning = facts.reasoningTokens ?? 0;
  const gapIsBoth = gap === cached + reasoning;

  if (input !== null && cached > 0) {
    const gapIsCache = gap === cached && (gap !== reasoning || !providerExcludesReasoning(facts));
    if (facts.inputExcludesCache || cached > input || gapIsCache || gapIsBoth) {
      facts.inputTokens = plausible(input + cached);
    } else {
      facts.inputIsGuess = facts.inputExcludesCache === null && providerExcludesCache(facts);
    }
  }
  if (reasoning > 0 && (output !== null || facts.outputExcludesReasoning)) {
    const gapIsReasoning = gap === reasoning && (gap !== cached || facts.inputTokens === input);
    if (facts.outputExcludesReasoning || reasoning > (output ?? 0) || gapIsReasoning || gapIsBoth) {
      facts.outputTokens = plausible((output ?? 0) + reasoning);
    }
  }
}
