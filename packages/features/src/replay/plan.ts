import type { Parsed } from '@spanhouse/model/api';
import type { Services } from '../core/services.ts';
import type { OwnSpan } from '../runs/index.ts';
import type { TraceSpan } from '../traces/contract.ts';
import type { ReplayResult, replayTrace } from './contract.ts';
import type { Gaps, Recording } from './recording.ts';

export interface ReplayRequest {
  services: Services;
  project: string;
  options: Parsed<typeof replayTrace, 'body'>;
  recording: Recording;
  gaps: Gaps;
  /** Of the new trace. */
  traceId: string;
  signal: AbortSignal;
}

export type Outcome = Pick<ReplayResult, 'status' | 'output' | 'recorded_output'> &
  Partial<Omit<ReplayResult, 'trace_id' | 'mode'>> & {
    /** The first is the root. */
    spans: OwnSpan[];
  };

/** A mode first reads and checks all that it needs, which costs nothing, and gives the step that does the work. */
export type Mode = (request: ReplayRequest) => Promise<() => Promise<Outcome>>;

/** A span that stands for a recorded one. It keeps that one's id, by which a comparison pairs the two. */
export function standIn(
  traceId: string,
  { span_id, name, type, tool_name, agent_name }: TraceSpan,
  parentSpanId: string | undefined,
  startMs: number,
): OwnSpan {
  const attributes = {
    'spanhouse.type': type === 'generation' ? 'chain' : type,
    'gen_ai.tool.name': type === 'tool' ? tool_name : null,
    'gen_ai.agent.name': type === 'agent' ? agent_name : null,
  };
  return { traceId, spanId: span_id, parentSpanId, name, startMs, endMs: Date.now(), attributes };
}

/** Stand-ins for spans of which each is the parent of the next. */
export const standInChain = (traceId: string, chain: readonly TraceSpan[], startMs: number): OwnSpan[] =>
  chain.map((span, at) => standIn(traceId, span, chain[at - 1]?.span_id, startMs));
