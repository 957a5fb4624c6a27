import type { SpanView } from '@spanhouse/model';
import { z } from 'zod';
import { memoise } from '../memo.ts';
import type { Facts } from './facts.ts';
import { dropUsage, hasUsage, isModelSpan, providerExcludesCache } from './usage.ts';

const scopeRuleSchema = z.strictObject({
  input_excludes_cache: z.literal([true, false, 'as_provider'], 'Expected true, false or as_provider').optional(),
  ignore_usage: z.boolean().optional(),
});
type ScopeRule = z.infer<typeof scopeRuleSchema>;

/** What the user knows of an instrumentation scope, by its name. A name that ends in `*` is a prefix. */
export const scopeRulesSchema = z.record(z.string(), scopeRuleSchema);
export type ScopeRules = z.infer<typeof scopeRulesSchema>;

/** Emitters whose captured payloads show that they add Anthropic's and Bedrock's cached tokens to the input count. */
const INCLUDES_CACHE = [
  /^com\.anthropic\.sdk\./,
  /^(@arizeai\/openinference-instrumentation-|openinference\.instrumentation\.)(anthropic|langchain)$/,
  /^openinference\.instrumentation\.(bedrock|llama_index|litellm|claude_agent_sdk)$/,
  /^(lmnr\.tracer|livekit-agents|haystack|traceai_bedrock)$/,
  /^opentelemetry\.instrumentation\.(genai\.)?(anthropic|langchain)$/,
  /^(pydantic-ai|logfire\.anthropic|langsmith|litellm|mlflow\.tracing\.provider|gen_ai|spanhouse)$/,
];
/** Those that pass the provider's own count on, under the conventions' name. */
const PASSES_COUNT_ON = [
  /^@arizeai\/openinference-instrumentation-(bedrock|claude-agent-sdk)$/,
  /^openinference\.instrumentation\.agno$/,
  /^opentelemetry\.instrumentation\.(botocore\b|genai\.bedrock$|ag2$)/,
  /^(agentscope|pipecat|respan_instrumentation_anthropic\..*)$/,
];
const knownCounting = memoise((scope): false | 'as_provider' | null => {
  if (PASSES_COUNT_ON.some((pattern) => pattern.test(scope))) return 'as_provider';
  return INCLUDES_CACHE.some((pattern) => pattern.test(scope)) ? false : null;
});

/** Operations on a response that is already stored. They repeat its usage, and cost nothing. */
const POLL =
  /^(fetch_response|a?(get|cancel|delete)_responses|litellm\.responses_management|(\w+\.)?responses\.(retrieve|cancel))$/;
const isPoll = memoise((operation) => POLL.test(operation));

/** Counting tokens is free, and a client's helper methods, which some libraries trace as calls, send nothing. */
const COUNTS_TOKENS = /(?:^|\.)a?count_?tokens(?: |$)/i;
const HELPER_METHOD = /\w\._?(?:prepare|format|build|convert|validate|get_tool_calls|get_messages|get_prompt)\w*$/;
const isCounting = memoise((name) => COUNTS_TOKENS.test(name));
const isHelper = memoise((name) => HELPER_METHOD.test(name));

function madeNoRequest(facts: Facts, { name }: SpanView): boolean {
  if (isCounting(name) || (facts.operation !== null && isCounting(facts.operation))) return true;
  return !hasUsage(facts) && facts.responseId === null && facts.finishReason === null && isHelper(name);
}

/** The span stays, with its content, but is no call. */
function uncount(facts: Facts): void {
  dropUsage(facts);
  if (isModelSpan(facts)) facts.type = 'span';
}

/** The rule of the scope's own name, else that of its longest prefix. */
function ruleFinder(rules: ScopeRules): (scope: string) => ScopeRule | null {
  if (Object.keys(rules).length === 0) return () => null;
  const prefixes = Object.keys(rules)
    .filter((name) => name.endsWith('*'))
    .sort((a, b) => b.length - a.length);
  return memoise((scope) => {
    const name = Object.hasOwn(rules, scope) ? scope : prefixes.find((prefix) => scope.startsWith(prefix.slice(0, -1)));
    return (name !== undefined && rules[name]) || null;
  });
}

/** Makes the step that applies what is known of a span's emitter and operation to its usage. */
export function createUsageRules(rules: ScopeRules): (facts: Facts, span: SpanView) => void {
  const ruleOf = ruleFinder(rules);
  return (facts, span) => {
    if (!isModelSpan(facts) && !hasUsage(facts) && facts.reportedCostUsd === null) return;
    const rule = ruleOf(span.scopeName);
    if (rule?.ignore_usage || isPoll(facts.operation ?? span.name) || madeNoRequest(facts, span)) {
      uncount(facts);
      return;
    }
    if (facts.inputIsExact) return;
    const stated = rule?.input_excludes_cache ?? facts.inputExcludesCache ?? knownCounting(span.scopeName);
    facts.inputExcludesCache = stated === 'as_provider' ? providerExcludesCache(facts) : stated;
  };
}
