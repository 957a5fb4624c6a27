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
  /^opentelemetry\.instrumentation\.(genai\.)?(anthropic|langchain)$/,
  /^(pydantic-ai|logfire\.anthropic|langsmith|litellm|mlflow\.tracing\.provider|gen_ai)$/,
];
const includesCache = memoise((scope) => INCLUDES_CACHE.some((pattern) => pattern.test(scope)));

/** Operations on a response that is already stored. They repeat its usage, and cost nothing. */
const POLL =
  /^(fetch_response|a?(get|cancel|delete)_responses|litellm\.responses_management|(\w+\.)?responses\.(retrieve|cancel))$/;
const isPoll = memoise((operation) => POLL.test(operation));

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
    if (rule?.ignore_usage || isPoll(facts.operation ?? span.name)) {
      uncount(facts);
      return;
    }
    if (facts.inputIsExact) return;
    const stated = rule?.input_excludes_cache;
    if (stated !== undefined)
      facts.inputExcludesCache = stated === 'as_provider' ? providerExcludesCache(facts) : stated;
    else if (facts.inputExcludesCache === null && includesCache(span.scopeName)) facts.inputExcludesCache = false;
  };
}
