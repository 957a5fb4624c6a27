import { RequestError } from '@spanhouse/model';
import { actorOf, defineOperation, type Operation } from '../core/operation.ts';
import * as routes from './contract.ts';
import { evaluate } from './evaluate.ts';
import { readTestCase } from './read-case.ts';
import { Skip } from './test-case.ts';
import { loadEvaluator, readEvaluators, readVersions, removeEvaluator, saveVersion } from './versions.ts';

export function refuseSkip(error: unknown): never {
  throw error instanceof Skip ? new RequestError('too_large', error.message) : error;
}

export const operations: Operation[] = [
  defineOperation(routes.saveEvaluator, (call, services) =>
    saveVersion(services, call.project, actorOf(call), call.body),
  ),
  defineOperation(routes.listEvaluators, ({ project, query }, services) => readEvaluators(services, project, query)),
  defineOperation(routes.getEvaluator, ({ project, params, query }, services) =>
    loadEvaluator(services, project, { ...params, ...query }),
  ),
  defineOperation(routes.listEvaluatorVersions, ({ project, params, query }, services) =>
    readVersions(services, project, params.name, query),
  ),
  defineOperation(routes.deleteEvaluator, async ({ project, params }, services) => {
    await removeEvaluator(services, project, params.name);
    return { deleted: true } as const;
  }),
  defineOperation(
    routes.testEvaluator,
    async (call, services) => {
      const { project, caller, params } = call;
      const { version, trace_id, span_id, ...given } = call.body;
      const evaluator = await loadEvaluator(services, project, { ...params, version });
      const traced = trace_id ? await readTestCase(call, services, { trace_id, span_id }).catch(refuseSkip) : {};
      return evaluate(
        services,
        evaluator,
        { ...traced, ...given },
        { project, signal: caller.signal, mode: 'interactive' },
      );
    },
    { isLong: true },
  ),
];
