import type { Json } from '@spanhouse/model';
import type { Dialect } from '../dialect.ts';
import type { Facts } from '../fields/facts.ts';
import { readUsageDetails, takeNativeUsage } from '../fields/native-usage.ts';
import { hasUsage } from '../fields/usage.ts';
import { text } from '../fields/values.ts';
import { asList, decode, dig, scanObject } from '../json.ts';
import { parseIfRepr } from '../python-repr.ts';

/** The usage that OpenInference leaves in the output, often as a repr: DSPy's, smolagents' or Haystack's. */
function usageIn(output: Json): Json | undefined {
  const reply = parseIfRepr(dig(output, 'raw') ?? asList(dig(output, 'replies'))[0] ?? output);
  return dig(reply, 'usage') ?? dig(reply, 'meta', 'usage');
}

function readUsage(facts: Facts, usage: Json | undefined): void {
  if (hasUsage(facts)) readUsageDetails(facts, usage);
  else takeNativeUsage(facts, usage);
}

/** What OpenInference's instrumentations of Python frameworks add to its conventions. */
export const pythonFrameworks: Dialect = {
  markers: [],
  scope: /^openinference\.instrumentation\.(crewai|autogen_agentchat|dspy|smolagents|haystack)$/,
  rare: true,
  refine(facts, { attributes, scopeName }) {
    if (facts.type === 'agent' && /crewai|autogen/.test(scopeName)) {
      facts.agentName ??= text(attributes.get('graph.node.id'));
    } else if (facts.type === 'generation' && facts.cacheReadTokens === null) {
      readUsage(facts, usageIn(decode(attributes.get('output.value'))));
    } else if (facts.type === 'embedding') {
      readUsage(facts, scanObject(attributes.get('output.value'), 'usage'));
    }
  },
};
