import type { Reply } from '@spanhouse/model/api';
import { inWindow, sql, uint32 } from '@spanhouse/store/query';
import type { Call } from '../core/operation.ts';
import { settledContextOf } from '../core/reading.ts';
import type { Services } from '../core/services.ts';
import type { Evaluation } from '../evaluators/contract.ts';
import { evaluate, loadEvaluator, readTestCase, Skip, type Target } from '../evaluators/index.ts';
import type { previewRule, RulePreview } from './contract.ts';
import { checkFilter, type Match, matchesOf } from './matching.ts';
import { resolveTargets } from './readiness.ts';

export async function preview(call: Call<typeof previewRule>, services: Services): Promise<Reply<typeof previewRule>> {
  const { project, body, caller } = call;
  checkFilter(body);
  const evaluator = await loadEvaluator(services, project, body.evaluator);
  const context = await settledContextOf(call, services);
  const matches = await matchesOf(context, body, inWindow({ since: body.since }));
  const latest = matches
    ? await context.reader.rows<Match & { matched: number }>(sql`
        SELECT key, argMax(found_in, began) AS trace_id, count() OVER () AS matched FROM ${matches}
        GROUP BY key ORDER BY max(began) DESC, key LIMIT ${uint32(body.limit)}`)
    : [];

  async function tryOn(target: Target): Promise<RulePreview> {
    const ids = { trace_id: null, span_id: null, session_id: null, ...target };
    try {
      const testCase = await readTestCase(call, services, target);
      const evaluation = await evaluate(services, evaluator, testCase, {
        project,
        signal: caller.signal,
        mode: 'interactive',
      });
      return { ...ids, input: testCase.input ?? null, output: testCase.output ?? null, evaluation };
    } catch (error) {
      if (!(error instanceof Skip)) throw error;
      const { name, version } = evaluator;
      const nothing = { value: null, passed: null, evidence: null, cost_usd: 0, judge_trace_id: null };
      const evaluation: Evaluation = { name, version, status: 'skipped', reason: error.message, ...nothing };
      return { ...ids, input: null, output: null, evaluation };
    }
  }

  const targets = await resolveTargets(context, body, latest);
  return { matched: latest[0]?.matched ?? 0, data: await Promise.all([...targets.values()].map(tryOn)) };
}
