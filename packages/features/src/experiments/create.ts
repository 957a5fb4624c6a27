import { randomBytes } from 'node:crypto';
import { RequestError } from '@spanhouse/model';
import type { ModelConfig } from '@spanhouse/model/api';
import { type Services, stateOf } from '../core/services.ts';
import { pinDataset } from '../datasets/index.ts';
import { loadEvaluators } from '../evaluators/index.ts';
import { catalogOf } from '../prompts/index.ts';
import { MAX_METADATA_BYTES, MAX_RESULTS, type NewExperiment, type Task } from './contract.ts';
import { followSoon, requireRow, runSoon } from './lifecycle.ts';
import type { ExperimentRow, ExperimentTables, Settings } from './tables.ts';

export interface Creator {
  project: string;
  actor: string;
  /** If the project has an experiment with this alias, that one is given back. */
  alias?: string;
}

const refuse = (message: string): RequestError => new RequestError('bad_request', message);

/** They sort by time. */
const newId = (): string => Date.now().toString(16).padStart(12, '0') + randomBytes(6).toString('hex');

/** Refuses now what could only fail later, and fixes what a label or a default means today. */
async function pinTask(services: Services, project: string, task: Task): Promise<Pick<Settings, 'task' | 'prompt'>> {
  if (task.kind === 'external') return { task };
  if (task.kind === 'endpoint') {
    const { problem } = services.endpoints.get(project, task.endpoint);
    if (problem) throw refuse(`the endpoint ${task.endpoint} cannot be used: ${problem}`);
    return { task };
  }
  const { prompt: name, version, label, content } = task;
  if ((name === undefined) === (content === undefined)) throw refuse('task: give either prompt or content');
  const stored = name === undefined ? undefined : await catalogOf(services).current(project, { name, version, label });
  const connection = services.connections.get(project, task.connection).name;
  const config = { ...stored?.config, ...task.config } as ModelConfig;
  const model = task.model ?? config.model;
  if (!model) throw refuse("task: name a model, in model or in the prompt's config");
  return {
    task: { ...task, version: stored?.version, connection, model },
    prompt: { content: stored?.content ?? content ?? '', variables_schema: stored?.variables_schema, config },
  };
}

export async function pinEvaluators(services: Services, project: string, names: string[]): Promise<[string, number][]> {
  const evaluators = await loadEvaluators(services, project, [...new Set(names)]);
  return evaluators.map(({ name, version }) => [name, version]);
}

export const evaluatorsText = (pins: Iterable<[string, number]>): string =>
  JSON.stringify([...pins].map(([name, version]) => ({ name, version })));

export async function create(services: Services, creator: Creator, draft: NewExperiment): Promise<ExperimentRow> {
  const state = stateOf(services);
  const { project, actor, alias = null } = creator;
  const { task, metadata, repetitions, concurrency } = draft;
  const isExternal = task.kind === 'external';
  if (!draft.dataset && !isExternal) throw refuse('dataset: is required, unless the task is external');
  if (Buffer.byteLength(JSON.stringify(metadata)) > MAX_METADATA_BYTES) {
    throw new RequestError('too_large', `metadata: is larger than ${MAX_METADATA_BYTES} bytes`);
  }
  const dataset = draft.dataset ? await pinDataset(services, project, draft.dataset, draft.dataset_version) : undefined;
  const isWhole = dataset && !(isExternal && task.partial);
  const planned = isWhole ? dataset.item_count * repetitions : 0;
  if (isWhole && planned === 0) throw refuse(`version ${dataset.version} of the dataset has no items`);
  if (planned > MAX_RESULTS) throw refuse(`an experiment holds at most ${MAX_RESULTS} results, not ${planned}`);
  const settings: Settings = { ...(await pinTask(services, project, task)), metadata, repetitions, concurrency };
  const row: ExperimentRow = {
    id: newId(),
    project,
    alias,
    name: draft.name,
    dataset: dataset?.name ?? null,
    dataset_id: dataset?.id ?? null,
    dataset_version: dataset?.version ?? null,
    status: 'running',
    status_reason: null,
    revision: 0,
    planned,
    result_count: 0,
    feed_after: isExternal ? null : 0,
    is_open: Number(isExternal),
    max_cost_usd: draft.max_cost_usd ?? null,
    cost_usd: null,
    created_by: actor,
    created_at: Date.now(),
    active_at: Date.now(),
    finished_at: null,
    evaluators: evaluatorsText(await pinEvaluators(services, project, draft.evaluators)),
    settings: JSON.stringify(settings),
  };
  const isNew = await state.transaction<ExperimentTables, boolean>(async (tx) => {
    const insert = tx.insertInto('experiments').values(row);
    const added = await insert
      .onConflict((known) => known.doNothing())
      .returning('id')
      .executeTakeFirst();
    if (!added) return false;
    await runSoon(tx, row);
    await followSoon(tx, row);
    return true;
  });
  return isNew ? row : requireRow(services, project, alias ?? row.id);
}
