import type { Attributes, SpanFields, SpanType, SpanView } from '@spanhouse/model';
import { type Facts, modelOf } from './facts.ts';
import { nameFromSpan } from './names.ts';
import { hasUsage } from './usage.ts';
import { text } from './values.ts';

export type ResourceFacts = Pick<Facts, 'service' | 'environment' | 'release' | 'sessionId' | 'userId'>;

const NO_TAGS: readonly string[] = [];

/** The type of a span that no attribute names. An HTTP or database span needs usage to become a model call. */
export function inferType(facts: Facts, ordinary: boolean): SpanType {
  const model = modelOf(facts);
  const couldBeCall = hasUsage(facts)
    ? model !== null || facts.provider !== null
    : model !== null && facts.operation === null && facts.toolName === null && !ordinary;
  if (couldBeCall) return model?.includes('embed') ? 'embedding' : 'generation';
  return facts.toolName !== null && facts.operation === null && !ordinary ? 'tool' : 'span';
}

function wasHandled(exception: Attributes): boolean {
  const escaped = exception.get('exception.escaped');
  return escaped === false || escaped === 'False' || escaped === 'false';
}

/** What LangGraph and Pydantic AI raise to wait for a person, or to hand over to another graph. */
const CONTROL_FLOW =
  /^(?:\w+\.)*(?:GraphInterrupt|NodeInterrupt|ParentCommand|GraphBubbleUp|CallDeferred|ApprovalRequired)\b|^\(Interrupt\(value=/;

function isControlFlow(facts: Facts, span: SpanView, exception: Attributes | undefined): boolean {
  const cause = exception?.get('exception.type') ?? span.attributes.get('error.type');
  return [cause, span.statusMessage, facts.errorMessage].some((said) => CONTROL_FLOW.test(text(said) ?? ''));
}

/** An exception event explains a failure. It also fails a GenAI span whose emitter set no status. */
export function readException(facts: Facts, span: SpanView): void {
  const undecided = span.status === 'unset' && facts.type !== 'span';
  if (span.status !== 'error' && !facts.failed && !undecided) return;
  const exception = span.events.findLast((event) => event.name === 'exception')?.attributes;
  if (exception === undefined && span.status !== 'error' && !facts.failed) return;
  if (isControlFlow(facts, span, exception)) {
    facts.failed = false;
    facts.isControlFlow = true;
    return;
  }
  if (exception === undefined) return;
  if (undecided && !wasHandled(exception)) facts.failed = true;
  facts.errorMessage =
    text(exception.get('exception.message')) ?? facts.errorMessage ?? text(exception.get('exception.type'));
}

export function toFields(facts: Facts, span: SpanView, resource: ResourceFacts): SpanFields {
  const type = facts.type ?? 'span';
  return {
    type,
    failed: facts.failed,
    isControlFlow: facts.isControlFlow,
    errorMessage: facts.failed || span.status === 'error' ? facts.errorMessage : null,
    service: facts.service ?? resource.service,
    environment: facts.environment ?? resource.environment,
    release: facts.release ?? resource.release,
    operation: facts.operation,
    provider: facts.provider,
    model: modelOf(facts),
    requestModel: facts.requestModel,
    responseId: facts.responseId,
    finishReason: facts.finishReason,
    ttftMs: facts.ttftMs,
    inputTokens: facts.inputTokens,
    outputTokens: facts.outputTokens,
    cacheReadTokens: facts.cacheReadTokens,
    cacheWriteTokens: facts.cacheWriteTokens,
    reasoningTokens: facts.reasoningTokens,
    usageDetails: facts.usageDetails,
    hasModalities: facts.hasModalities,
    serviceTier: facts.serviceTier ?? facts.requestedTier,
    inputIsGuess: facts.inputIsGuess,
    inputIsExact: facts.inputIsExact,
    reportedCostUsd: facts.reportedCostUsd,
    isCacheHit: facts.isCacheHit,
    isOpen: facts.isOpen,
    toolName: facts.toolName ?? (type === 'tool' ? nameFromSpan(span) : null),
    toolCallId: facts.toolCallId,
    agentName: facts.agentName ?? (type === 'agent' ? nameFromSpan(span) : null),
    agentId: facts.agentId,
    sessionId: facts.sessionId ?? resource.sessionId,
    userId: facts.userId ?? resource.userId,
    promptName: facts.promptName,
    promptVersion: facts.promptVersion,
    tags: facts.tags ?? NO_TAGS,
    input: facts.input,
    output: facts.output,
  };
}
