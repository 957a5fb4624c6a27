import { type CostSource, type SpanStatus, type SpanType, type Usage, UsageFlag } from '../span.ts';

export interface PricedUsage extends Usage {
  /** In 10^-12 USD. */
  costPico: bigint | null;
  /** Bits of `UsageFlag`. */
  usageFlags: number;
}

/** All that a trace's totals depend on, for one copy of one span. */
export interface SpanFacts extends PricedUsage {
  project: string;
  traceId: string;
  spanId: string;
  parentSpanId: string | null;
  version: bigint;
  /** Marks a copy that lost to one with another start time. */
  superseded: boolean;
  startNs: bigint;
  endNs: bigint;
  name: string;
  type: SpanType;
  status: SpanStatus;
  hasInput: boolean;
  hasOutput: boolean;
  scopeName: string;
  service: string | null;
  environment: string | null;
  provider: string | null;
  model: string | null;
  requestModel: string | null;
  responseId: string | null;
  ttftMs: number | null;
  costSource: CostSource | null;
  toolName: string | null;
  agentName: string | null;
  sessionId: string | null;
  userId: string | null;
  promptName: string | null;
  promptVersion: string | null;
  tags: string[];
}

export const isOpen = ({ usageFlags }: PricedUsage): boolean => (usageFlags & UsageFlag.isOpen) !== 0;

export const totalTokens = (usage: Usage): number => (usage.inputTokens ?? 0) + (usage.outputTokens ?? 0);

/** Zeros are no usage: emitters write them on spans that called no model. */
export const hasUsage = (usage: PricedUsage): boolean => totalTokens(usage) > 0 || Boolean(usage.costPico);

/** A reranker may be local arithmetic, so it is a model only when it reports usage. */
export const isModelType = (type: SpanType, withUsage: boolean): boolean =>
  type === 'generation' || type === 'embedding' || (type === 'rerank' && withUsage);

export const mayBeCall = (type: SpanType, withUsage: boolean): boolean => withUsage || isModelType(type, withUsage);

export function byStart(a: SpanFacts, b: SpanFacts): number {
  if (a.startNs !== b.startNs) return a.startNs < b.startNs ? -1 : 1;
  return a.spanId < b.spanId ? -1 : a.spanId > b.spanId ? 1 : 0;
}
