import { revisionOf, TWIN_REVISION } from '../rows/span-version.ts';
import type { SpanFacts } from './facts.ts';
import { isLogged, pairRecords } from './records.ts';

/*
 * Codex and Gemini CLI log a call's usage outside any trace, and can send a span for the call as well. The log record
 * then becomes a span in another trace, so the call has twins that no one trace's totals can merge. Settling finds
 * them and marks one, which from then on is no call.
 */

interface CodingAgent {
  /** How the names of its log records begin. */
  prefix: string;
  /** Of its own spans. ClickHouse must read it alike. */
  scope: RegExp;
  /** The twin that says more. */
  counts: 'span' | 'record';
  /** Its spans have other counts than its records, or none. */
  matchesBySession?: true;
}

const AGENTS: readonly CodingAgent[] = [
  { prefix: 'claude_code.', scope: /claude_code/, counts: 'span' },
  // Only the span of the whole turn names the model, and a run may end before that one is sent.
  { prefix: 'codex.', scope: /^codex/, counts: 'record' },
  { prefix: 'gemini_cli.', scope: /^gemini-cli/, counts: 'record', matchesBySession: true },
];
export const TWIN_SCOPES = new RegExp(AGENTS.map(({ scope }) => scope.source).join('|'));

function agentOf(span: SpanFacts): CodingAgent | undefined {
  if (span.type !== 'generation') return undefined;
  if (isLogged(span)) return AGENTS.find(({ prefix }) => span.name.startsWith(prefix));
  return TWIN_SCOPES.test(span.scopeName) ? AGENTS.find(({ scope }) => scope.test(span.scopeName)) : undefined;
}

export const mayHaveTwin = (span: SpanFacts): boolean => agentOf(span) !== undefined;

export const yieldsToTwin = (span: SpanFacts): boolean =>
  mayHaveTwin(span) && revisionOf(span.version) === TWIN_REVISION;

function callKey(span: SpanFacts): string {
  const agent = agentOf(span) as CodingAgent;
  const call = agent.matchesBySession ? span.sessionId : [span.inputTokens ?? 0, span.outputTokens ?? 0];
  return JSON.stringify([span.project, agent.prefix, call]);
}

function pairBy(spans: SpanFacts[], keyOf: (span: SpanFacts) => string): [record: SpanFacts, span: SpanFacts][] {
  return [...Map.groupBy(spans, keyOf).values()].flatMap((alike) => {
    const timed = alike.filter((span) => !isLogged(span));
    return pairRecords(alike.filter(isLogged), timed, (span) => span.endNs);
  });
}

/** Among one copy each of spans from any traces: those that count, each with its twin that does not. */
export function findTwins(spans: readonly SpanFacts[]): { counted: SpanFacts; yielding: SpanFacts }[] {
  const calls = spans.filter(mayHaveTwin);
  const inOneTrace = new Set(pairBy(calls, (span) => span.traceId + callKey(span)).flat());
  // A record with a parent is in the trace of its call.
  const apart = calls.filter((span) => !inOneTrace.has(span) && !(isLogged(span) && span.parentSpanId !== null));
  return pairBy(apart, callKey).map(([record, span]) =>
    agentOf(span)?.counts === 'record' ? { counted: record, yielding: span } : { counted: span, yielding: record },
  );
}
