import { RequestError, type Score } from '@spanhouse/model';
import { nowNanos } from '@spanhouse/model/api';
import type { Services } from '../core/services.ts';
import { EVALUATOR_SOURCE, type Evaluation } from './contract.ts';

/** A trace, one of its spans, or a session. */
export interface Target {
  trace_id?: string | null;
  span_id?: string | null;
  session_id?: string | null;
}

/**
 * Writes those that have a value as ordinary scores, and resolves once they are durable. Writing one again replaces
 * it. The version is part of `evaluator`, and so of the score's id, which leaves the scores of other versions alone.
 */
export async function storeEvaluations(
  { ingestor }: Services,
  project: string,
  evaluations: readonly { target: Target; evaluation: Evaluation }[],
): Promise<void> {
  const scores = evaluations
    .filter(({ evaluation }) => evaluation.status === 'scored')
    .map(
      ({ target, evaluation: { name, version, value, passed, reason, evidence, judge_trace_id } }): Score => ({
        traceId: target.trace_id ?? null,
        spanId: target.span_id ?? null,
        sessionId: target.session_id ?? null,
        name,
        dataType: 'numeric',
        value,
        label: passed ? 'pass' : 'fail',
        source: EVALUATOR_SOURCE,
        evaluator: `${name}@${version}`,
        evaluatorVersion: String(version),
        comment: reason,
        evidence,
        metadata: JSON.stringify({ passed, judge_trace_id: judge_trace_id ?? undefined }),
        createdAtUnixNano: nowNanos(),
      }),
    );
  if (scores.length === 0) return;
  for (const outcome of await ingestor.ingestScores(project, scores)) {
    if (!('score' in outcome)) throw new RequestError('bad_request', `the score was rejected: ${outcome.message}`);
  }
}
