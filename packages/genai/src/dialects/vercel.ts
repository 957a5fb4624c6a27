import type { Json, SpanType, SpanView } from '@spanhouse/model';
import type { Dialect } from '../dialect.ts';
import { countSearchQueries } from '../fields/built-in-tools.ts';
import type { Facts } from '../fields/facts.ts';
import { readUsageDetails, takeNativeUsage } from '../fields/native-usage.ts';
import { inJson } from '../fields/sources.ts';
import { providerExcludesCache, providerExcludesReasoning } from '../fields/usage.ts';
import { count, serviceTier, text, usd } from '../fields/values.ts';
import { asList, decode, dig, isObject } from '../json.ts';

const usage = (...names: string[]): string[] => names.map((name) => `ai.usage.${name}`);
const context = (name: string): string[] => [`ai.telemetry.metadata.${name}`, `ai.settings.context.${name}`];

/** Only the `do*` operations reach a provider. The spans round them repeat some or all of their usage. */
function typeOf(operation: unknown): SpanType | null {
  if (typeof operation !== 'string' || !operation.startsWith('ai.')) return null;
  if (operation.endsWith('.doGenerate') || operation.endsWith('.doStream')) return 'generation';
  if (operation.endsWith('.doEmbed')) return 'embedding';
  if (operation.endsWith('.doRerank')) return 'rerank';
  return operation === 'ai.toolCall' ? 'tool' : 'chain';
}

function providerMetadata(facts: Facts, { attributes }: SpanView): Json {
  // The span round a stream sums its steps, but has only the last one's metadata.
  const raw = facts.operation === 'ai.streamText' ? null : attributes.get('ai.response.providerMetadata');
  return typeof raw === 'string' && /cache|reasoningT|usageMetadata|Tier|cost/.test(raw) ? decode(raw) : null;
}

/** What the SDK has no attribute for, in any version. */
function readCharges(facts: Facts, metadata: Json): void {
  for (const own of isObject(metadata) ? Object.values(metadata) : []) {
    readUsageDetails(facts, dig(own, 'usage') ?? dig(own, 'usageMetadata'));
    countSearchQueries(facts, own);
    facts.serviceTier ??= serviceTier(dig(own, 'serviceTier'));
  }
  facts.reportedCostUsd ??= usd(dig(metadata, 'gateway', 'cost'));
}

/** Before version 6 the counts are the provider's own, and some appear only in its metadata. */
function readProviderUsage(facts: Facts, { attributes }: SpanView, metadata: Json): void {
  if (
    attributes.has('ai.usage.inputTokenDetails.noCacheTokens') ||
    attributes.has('ai.usage.outputTokenDetails.textTokens')
  ) {
    facts.inputExcludesCache = false;
    return;
  }
  const [own] = isObject(metadata) ? Object.values(metadata) : [];
  const find = (key: string): number | null => count(dig(own, key) ?? dig(own, 'usage', key));
  facts.cacheReadTokens ??= find('cacheReadInputTokens') ?? find('cachedPromptTokens');
  facts.cacheWriteTokens ??= find('cacheCreationInputTokens') ?? find('cacheWriteInputTokens');
  facts.reasoningTokens ??= find('reasoningTokens');

  const isNormalised = /\bai\/([6-9]|\d\d)\./.test(text(attributes.get('ai.request.headers.user-agent')) ?? '');
  facts.inputExcludesCache = !isNormalised && providerExcludesCache(facts);
  facts.outputExcludesReasoning = !isNormalised && facts.totalTokens === null && providerExcludesReasoning(facts);
  // A stream's last usage object may lack a count that the span has.
  const { outputTokens } = facts;
  const anthropicUsage = dig(metadata, 'anthropic', 'usage');
  takeNativeUsage(facts, anthropicUsage ?? dig(own, 'usageMetadata'));
  if (anthropicUsage) facts.outputTokens = outputTokens ?? facts.outputTokens;
}

function response({ attributes }: SpanView): Json {
  const get = (name: string): Json =>
    text(attributes.get(`ai.response.${name}`) ?? attributes.get(`ai.result.${name}`));
  const content = get('text') ?? get('object');
  const toolCalls = asList(decode(get('toolCalls')));
  if (content === null && toolCalls.length === 0) return null;
  return { role: 'assistant', content, reasoning: get('reasoning'), toolCalls, finishReason: get('finishReason') };
}

/** The `ai.*` attributes of the Vercel AI SDK. Version 7 follows the OpenTelemetry conventions, and adds a few of these. */
export const vercel: Dialect = {
  markers: ['ai.*'],
  fields: {
    type: [{ key: 'ai.operationId', convert: typeOf }],
    operation: ['ai.operationId'],
    provider: ['ai.model.provider'],
    requestModel: ['ai.model.id'],
    responseModel: ['ai.response.model'],
    responseId: ['ai.response.id'],
    finishReason: ['ai.response.finishReason', 'ai.finishReason'],
    ttftMs: ['ai.response.msToFirstChunk', 'ai.stream.msToFirstChunk'],
    inputTokens: usage('inputTokens', 'promptTokens', 'tokens'),
    outputTokens: usage('outputTokens', 'completionTokens'),
    totalTokens: usage('totalTokens'),
    cacheReadTokens: usage('inputTokenDetails.cacheReadTokens', 'cachedInputTokens'),
    cacheWriteTokens: usage('inputTokenDetails.cacheWriteTokens'),
    reasoningTokens: usage('outputTokenDetails.reasoningTokens', 'reasoningTokens'),
    toolName: ['ai.toolCall.name'],
    toolCallId: ['ai.toolCall.id'],
    agentName: ['ai.telemetry.functionId'],
    sessionId: [...context('sessionId'), ...context('session_id')],
    userId: [...context('userId'), ...context('user_id')],
    tags: context('tags'),
    promptName: context('langfusePrompt').map((key) => inJson(key, 'name')),
    promptVersion: context('langfusePrompt').map((key) => inJson(key, 'version')),
  },
  refine(facts, span) {
    if (facts.inputTokens !== null) {
      const metadata = providerMetadata(facts, span);
      if (span.scopeName !== 'gen_ai') readProviderUsage(facts, span, metadata);
      if (facts.type === 'generation') readCharges(facts, metadata);
    }
    // A step that only calls tools has an empty text.
    if (span.attributes.has('ai.response.toolCalls') && facts.output[0]?.key === 'ai.response.text') {
      if (!span.attributes.get('ai.response.text')) facts.output = [{ key: 'ai.response.toolCalls' }];
    }
  },
  input: ['ai.prompt.messages', 'ai.prompt', 'ai.toolCall.args', 'ai.toolCall.input', 'ai.value', 'ai.values'],
  output: [
    response,
    'ai.response.text',
    'ai.response.object',
    'ai.response.toolCalls',
    'ai.result.text',
    'ai.result.object',
    'ai.result.toolCalls',
    'ai.toolCall.result',
    'ai.toolCall.output',
  ],
  documents: ['ai.documents'],
  tools: ['ai.prompt.tools'],
  parameters: ['ai.settings.*'],
  otherContent: ['ai.response.reasoning', 'ai.response.files', 'ai.embedding', 'ai.embeddings', 'ai.schema'],
};
