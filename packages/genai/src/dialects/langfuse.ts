import type { AttributeValue } from '@spanhouse/model';
import type { Dialect } from '../dialect.ts';
import { readBuckets } from '../fields/buckets.ts';
import { takeNativeUsage } from '../fields/native-usage.ts';
import { equals, instant, typeFrom } from '../fields/sources.ts';
import { usd } from '../fields/values.ts';
import { decode, isObject, stringScanner } from '../json.ts';

const observation = (name: string): string => `langfuse.observation.${name}`;

function totalCost(value: AttributeValue): number | null {
  const costs = decode(value);
  if (!isObject(costs)) return null;
  const parts = Object.values(costs).flatMap((cost) => usd(cost) ?? []);
  return costs.total !== undefined ? usd(costs.total) : parts.length > 0 ? parts.reduce((a, b) => a + b) : null;
}

export const langfuse: Dialect = {
  markers: ['langfuse.*'],
  fields: {
    // `span` is the default, and older Python SDKs send it for model calls too, so it decides nothing.
    type: [
      typeFrom(observation('type'), {
        generation: 'generation',
        embedding: 'embedding',
        event: 'event',
        agent: 'agent',
        tool: 'tool',
        chain: 'chain',
        retriever: 'retrieval',
        guardrail: 'guardrail',
        evaluator: 'evaluator',
      }),
    ],
    model: [observation('model.name')],
    ttftMs: [instant(observation('completion_start_time'))],
    requestedTier: [{ key: observation('model.parameters'), convert: stringScanner('service_tier') }],
    reportedCostUsd: [{ key: observation('cost_details'), convert: totalCost }],
    promptName: [observation('prompt.name')],
    promptVersion: [observation('prompt.version')],
    failed: [equals(observation('level'), 'ERROR')],
    errorMessage: [observation('status_message')],
    sessionId: ['langfuse.session.id'],
    userId: ['langfuse.user.id'],
    environment: ['langfuse.environment'],
    release: ['langfuse.release'],
    tags: ['langfuse.trace.tags', 'langfuse.tags'],
  },
  refine(facts, span) {
    const usage = decode(span.attributes.get(observation('usage_details')));
    if (!isObject(usage) || Object.keys(usage).length === 0) return;
    facts.cacheReadTokens = facts.cacheWriteTokens = facts.reasoningTokens = null;
    // Buckets are flat, so an object among them shows a provider's own usage.
    if (!Object.values(usage).some(isObject) || !takeNativeUsage(facts, usage)) readBuckets(facts, usage);
  },
  input: [observation('input'), 'langfuse.trace.input'],
  output: [observation('output'), 'langfuse.trace.output'],
  otherContent: ['langfuse.experiment.item.expected_output'],
  parameters: [observation('model.parameters')],
};
