import type { AttributeValue, ContentRef, ServiceTier, SpanFields, SpanType } from '@spanhouse/model';
import { normaliseProvider } from './provider.ts';
import { count, firstText, flag, milliseconds, serviceTier, spanType, text, textList, usd } from './values.ts';

/** What dialects have found on a span so far. Counts are as the emitter gave them. */
export interface Facts extends Omit<SpanFields, 'type' | 'tags'> {
  type: SpanType | null;
  tags: readonly string[] | null;
  /** `model` is for emitters that do not say whether they mean the request's or the response's. */
  responseModel: string | null;
  totalTokens: number | null;
  /** Attributes besides the output that may hold the provider's response. */
  responseKeys: readonly string[];
  /** It counts when the span does not say which tier served the call. */
  requestedTier: ServiceTier | null;
  /** What the emitter is known to do; null when that is unknown. The counts themselves can prove either one too. */
  inputExcludesCache: boolean | null;
  outputExcludesReasoning: boolean;
  /** The counts were kept from an earlier mapping, which has brought them into our form. */
  isNormalised: boolean;
}

/** The fields that an attribute can fill, each with the check that its value must pass. */
export const FIELD_READERS = {
  type: spanType,
  failed: flag,
  errorMessage: text,
  service: text,
  environment: text,
  release: text,
  operation: text,
  provider: normaliseProvider,
  model: text,
  requestModel: text,
  responseModel: text,
  responseId: text,
  finishReason: firstText,
  ttftMs: milliseconds,
  inputTokens: count,
  outputTokens: count,
  cacheReadTokens: count,
  cacheWriteTokens: count,
  reasoningTokens: count,
  totalTokens: count,
  serviceTier,
  requestedTier: serviceTier,
  reportedCostUsd: usd,
  toolName: text,
  toolCallId: text,
  agentName: text,
  agentId: text,
  sessionId: text,
  userId: text,
  promptName: text,
  promptVersion: text,
  tags: textList,
} satisfies { [F in keyof Facts]?: (value: AttributeValue | undefined) => Facts[F] | null };

export type Field = keyof typeof FIELD_READERS;

export const NO_REFS: readonly ContentRef[] = [];
const NO_KEYS: readonly string[] = [];

export function emptyFacts(): Facts {
  return {
    type: null,
    failed: false,
    isControlFlow: false,
    errorMessage: null,
    service: null,
    environment: null,
    release: null,
    operation: null,
    provider: null,
    model: null,
    requestModel: null,
    responseModel: null,
    responseId: null,
    finishReason: null,
    ttftMs: null,
    inputTokens: null,
    outputTokens: null,
    cacheReadTokens: null,
    cacheWriteTokens: null,
    reasoningTokens: null,
    totalTokens: null,
    usageDetails: null,
    hasModalities: false,
    responseKeys: NO_KEYS,
    serviceTier: null,
    requestedTier: null,
    inputExcludesCache: null,
    outputExcludesReasoning: false,
    inputIsExact: false,
    isNormalised: false,
    inputIsGuess: false,
    reportedCostUsd: null,
    isCacheHit: false,
    isOpen: false,
    toolName: null,
    toolCallId: null,
    agentName: null,
    agentId: null,
    sessionId: null,
    userId: null,
    promptName: null,
    promptVersion: null,
    tags: null,
    input: NO_REFS,
    output: NO_REFS,
  };
}

export function modelOf(facts: Facts): string | null {
  return facts.responseModel ?? facts.model ?? facts.requestModel;
}
