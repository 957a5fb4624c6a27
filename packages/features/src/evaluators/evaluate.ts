// A failure is never a score: only a kind that returns a verdict gives a value.
import { errorMessage } from '@spanhouse/model';
import { StateUnavailable } from '@spanhouse/state';
import type { Services } from '../core/services.ts';
import type { ConfigOf, Evaluation, Evaluator, EvaluatorKind } from './contract.ts';
import { kindOf } from './kinds/index.ts';
import type { EvaluateOptions, Receipt } from './kinds/kind.ts';
import { Skip, type TestCase } from './test-case.ts';
import { shorten } from './values.ts';

const MAX_REASON_CHARACTERS = 4000;
const MAX_EVIDENCE_CHARACTERS = 16_000;

/** Whether it looks at `trace`, so that a caller need wait for one only then. */
export function needsTrace({ kind, config }: Evaluator): boolean {
  if (kind !== 'judge') return ['tool_selection', 'limit', 'no_loop', 'endpoint'].includes(kind);
  const { preset, criteria = '' } = config as ConfigOf<'judge'>;
  return preset === 'grounding' || preset === 'reasoning' || /\{\{ *(context|tool_calls) *\}\}/.test(criteria);
}

/** Gives a score, a skip or an error. It rejects only when the signal aborts or a store is down. */
export async function evaluate(
  services: Services,
  evaluator: Evaluator,
  testCase: TestCase,
  options: EvaluateOptions,
): Promise<Evaluation> {
  const { name, version, kind, config, threshold } = evaluator;
  if (needsTrace(evaluator) && kind !== 'limit') {
    // A store that is down says nothing about the evaluator.
    await testCase.trace?.steps().catch((error: unknown) => {
      if (!(error instanceof Skip)) throw error;
    });
  }
  const receipt: Receipt = { costUsd: 0, judgeTraceId: null, evidence: null };
  const finish = (
    status: Evaluation['status'],
    value: number | null,
    reason: string,
    evidence?: string | null,
  ): Evaluation => ({
    name,
    version,
    status,
    value,
    passed: value === null ? null : value >= threshold,
    reason: shorten(reason, MAX_REASON_CHARACTERS),
    evidence: evidence ? shorten(evidence, MAX_EVIDENCE_CHARACTERS) : null,
    cost_usd: receipt.costUsd,
    judge_trace_id: receipt.judgeTraceId,
  });
  try {
    const context = { ...options, services, evaluator, receipt };
    const { value, reason, evidence } = await kindOf(kind).score(config as ConfigOf<EvaluatorKind>, testCase, context);
    return finish('scored', value, reason, evidence);
  } catch (error) {
    options.signal.throwIfAborted();
    if (error instanceof StateUnavailable) throw error;
    if (error instanceof Skip) return finish('skipped', null, error.message);
    return finish('error', null, errorMessage(error), receipt.evidence);
  }
}
