import { actorOf, type Call, defineOperation, type Operation } from '../core/operation.ts';
import type { Services } from '../core/services.ts';
import { compare, readComparedItems } from './compare.ts';
import * as routes from './contract.ts';
import { cancel, close, pause, remove, resume, retry, score } from './control.ts';
import { create, pinEvaluators } from './create.ts';
import { describe, readExperiments } from './describe.ts';
import { refresh } from './follow.ts';
import { change, dbOf, requireRow } from './lifecycle.ts';
import { readResults } from './results.ts';
import { submitResult } from './submit.ts';
import { type Db, type ExperimentRow, evaluatorsOf } from './tables.ts';

type OnOne = Pick<Call<typeof routes.getExperiment>, 'project' | 'params' | 'caller'>;

/** Room for an output and an item whose JSON is written with escapes. */
const LARGE = { maxBodyBytes: 8 * routes.MAX_OUTPUT_BYTES };

const rowOf = ({ project, params }: OnOne, services: Services): Promise<ExperimentRow> =>
  requireRow(services, project, params.id);

const freshRowOf = async (call: OnOne, services: Services): Promise<ExperimentRow> =>
  (await refresh(services, await rowOf(call, services), call.caller.signal, 'read')).row;

const control = async (
  call: OnOne,
  services: Services,
  work: (tx: Db, row: ExperimentRow) => unknown,
): Promise<routes.Experiment> => describe(services, await change(services, await rowOf(call, services), work));

export const operations: Operation[] = [
  defineOperation(routes.createExperiment, async (call, services) =>
    describe(services, await create(services, { project: call.project, actor: actorOf(call) }, call.body)),
  ),
  defineOperation(routes.listExperiments, ({ project, query }, services) => readExperiments(services, project, query)),
  defineOperation(routes.compareExperiments, ({ project, query, caller }, services) =>
    compare(services, project, query, caller.signal),
  ),
  defineOperation(routes.listComparedItems, ({ project, query }, services) =>
    readComparedItems(services, project, query),
  ),
  defineOperation(routes.getExperiment, async (call, services) => describe(services, await freshRowOf(call, services))),
  defineOperation(routes.deleteExperiment, async (call, services) => {
    await remove(services, await rowOf(call, services));
    return { deleted: true } as const;
  }),
  defineOperation(routes.listExperimentResults, async (call, services) => {
    const { id } = await (call.query.cursor ? rowOf : freshRowOf)(call, services);
    return readResults(dbOf(services), id, call.query);
  }),
  defineOperation(
    routes.putExperimentResult,
    ({ project, caller: { signal }, params, body }, services) =>
      submitResult(services, { project, signal }, params.id, params.item_id, body),
    LARGE,
  ),
  defineOperation(routes.pauseExperiment, (call, services) => control(call, services, pause)),
  defineOperation(routes.resumeExperiment, (call, services) =>
    control(call, services, (tx, row) => resume(tx, row, call.body.max_cost_usd)),
  ),
  defineOperation(routes.cancelExperiment, (call, services) => control(call, services, cancel)),
  defineOperation(routes.retryExperiment, (call, services) => control(call, services, retry)),
  defineOperation(routes.finishExperiment, async (call, services) => {
    await change(services, await rowOf(call, services), close);
    return describe(services, await freshRowOf(call, services));
  }),
  defineOperation(routes.scoreExperiment, async (call, services) => {
    const names = call.body.evaluators ?? evaluatorsOf(await rowOf(call, services)).map(({ name }) => name);
    const pins = await pinEvaluators(services, call.project, names);
    return control(call, services, (tx, row) => score(tx, row, pins));
  }),
];
