import type { Attributes, AttributeValue } from './attributes.ts';
import type { Rates, ServiceTier, UsageDetails } from './price.ts';

// The position in each of these lists is stored, so they may only grow at the end.
export const SPAN_TYPES = [
  'span',
  'generation',
  'embedding',
  'retrieval',
  'rerank',
  'tool',
  'agent',
  'chain',
  'guardrail',
  'evaluator',
  'event',
] as const;
export const SPAN_KINDS = ['unspecified', 'internal', 'server', 'client', 'producer', 'consumer'] as const;
export const SPAN_STATUSES = ['unset', 'ok', 'error'] as const;
export const COST_SOURCES = ['reported', 'override', 'catalog'] as const;

export type SpanType = (typeof SPAN_TYPES)[number];
export type SpanKind = (typeof SPAN_KINDS)[number];
export type SpanStatus = (typeof SPAN_STATUSES)[number];
export type CostSource = (typeof COST_SOURCES)[number];

/** A count above this is a mistake of the emitter's, and stays out of every total. */
export const MAX_TOKENS = 1_000_000_000;
/** The same for one span's cost. It is also the most that the column holds. */
export const MAX_COST_USD = 999_999;
/** Money is a whole number of these per dollar, so sums are exact in any order. */
export const PICO_PER_USD = 1e12;

/** Input includes cache reads and writes, and output includes reasoning. Null means not reported. */
export interface Usage {
  inputTokens: number | null;
  outputTokens: number | null;
  cacheReadTokens: number | null;
  cacheWriteTokens: number | null;
  reasoningTokens: number | null;
}

/** The bits of the `usage_flags` column. */
export const UsageFlag = {
  costIsPartial: 1,
  inputIsGuess: 2,
  /** The span has more than the five counts, or a tier other than the standard one. */
  isDetailed: 4,
  inputIsExact: 8,
  /** The span has not ended, so more usage may come. */
  isOpen: 16,
} as const;

/** True on a span that has not ended. */
export const OPEN_ATTRIBUTE = 'spanhouse.open';

/** An open span is running until nothing has been heard of it for too long. */
export const SPAN_STATES = ['ended', 'running', 'abandoned'] as const;

export interface Cost {
  usd: number;
  source: CostSource;
  /** The rates that gave it; null for a reported cost. */
  rates: Rates | null;
  /** The call's tier has no known rates, so these are the standard ones. */
  tierIsUnpriced: boolean;
  /** The model's images or speech cost more than its text, and the span does not say which it made. */
  lacksModalities: boolean;
  /** Either of those, or some of the usage has no known rate. */
  isPartial: boolean;
}

export interface SpanEvent {
  readonly name: string;
  readonly timeUnixNano: bigint;
  readonly attributes: Attributes;
  readonly droppedAttributesCount: number;
}

export interface SpanLink {
  readonly traceId: string;
  readonly spanId: string;
  readonly traceState: string;
  readonly flags: number;
  readonly attributes: Attributes;
  readonly droppedAttributesCount: number;
}

/** What a resource's and a scope's records share. */
export interface Origin {
  readonly resource: Attributes;
  readonly scopeName: string;
  readonly scopeVersion: string;
}

/** A span as it was sent: what dialects read, both during ingestion and when messages are built for a reader. */
export interface SpanView extends Origin {
  readonly traceId: string;
  readonly spanId: string;
  readonly parentSpanId: string | null;
  readonly name: string;
  readonly kind: SpanKind;
  readonly status: SpanStatus;
  readonly statusMessage: string;
  readonly startTimeUnixNano: bigint;
  readonly endTimeUnixNano: bigint;
  readonly attributes: Attributes;
  readonly events: readonly SpanEvent[];
  readonly links: readonly SpanLink[];
}

/** A log record as it was sent. `eventName` is the record's field, else its `event.name` attribute, else empty. */
export interface LogView extends Origin {
  readonly traceId: string | null;
  readonly spanId: string | null;
  readonly timeUnixNano: bigint;
  readonly eventName: string;
  readonly severityNumber: number;
  readonly severityText: string;
  readonly body: AttributeValue;
  readonly attributes: Attributes;
}

/** Names an attribute of the span, or of the span's event at position `event`. */
export interface ContentRef {
  key: string;
  event?: number;
}

/** The canonical fields that dialects find on a span. */
export interface SpanFields extends Usage {
  type: SpanType;
  /** True when attributes or events show a failure that the span's status does not. */
  failed: boolean;
  /** True when an exception only paused or redirected a run, so that an error status is none. */
  isControlFlow: boolean;
  /** Stands in for an empty status message. */
  errorMessage: string | null;
  service: string | null;
  environment: string | null;
  release: string | null;
  operation: string | null;
  provider: string | null;
  /** The response's model, else the request's. */
  model: string | null;
  requestModel: string | null;
  responseId: string | null;
  finishReason: string | null;
  ttftMs: number | null;
  usageDetails: UsageDetails | null;
  /** The span splits its tokens by modality, if only to say that there was no audio. */
  hasModalities: boolean;
  serviceTier: ServiceTier | null;
  /** The provider leaves cached tokens out of its input count, and nothing says whether the emitter added them. */
  inputIsGuess: boolean;
  /** The counts came from a format that fixes their meaning, such as a provider's response. No setting changes them. */
  inputIsExact: boolean;
  reportedCostUsd: number | null;
  /** A gateway answered from its own cache, so no provider was paid. */
  isCacheHit: boolean;
  isOpen: boolean;
  toolName: string | null;
  toolCallId: string | null;
  agentName: string | null;
  agentId: string | null;
  sessionId: string | null;
  userId: string | null;
  promptName: string | null;
  promptVersion: string | null;
  tags: readonly string[];
  /**
   * Where the span's input and output are. Content is stored once, as sent, so these only point at it. The
   * `input` and `output` columns show the values pointed at, joined by newlines when there are several.
   */
  input: readonly ContentRef[];
  output: readonly ContentRef[];
}
