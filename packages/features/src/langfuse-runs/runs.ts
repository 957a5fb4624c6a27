import { createHash } from 'node:crypto';
import type { Services } from '../core/services.ts';
import { validate } from '../core/validation.ts';
import { NewExperiment } from '../experiments/contract.ts';
import { ensureExperiment } from '../experiments/index.ts';

/** No SDK says that a run has ended. A result that comes later opens it again. */
const IDLE_SECONDS = 20;

/** The id that the newer SDKs work out for themselves. */
export const runIdOf = (project: string, datasetId: string, runName: string): string =>
  createHash('sha256')
    .update(JSON.stringify(['langfuse-experiment-v1', project, datasetId, runName]))
    .digest('hex')
    .slice(0, 16);

export interface Run {
  runId: string;
  name: string;
  dataset?: { name: string; version: number };
  metadata: object;
}

/** Gives the id of the run's experiment, which it makes on first use. A run may cover only some of a dataset. */
export function startRun(
  services: Services,
  project: string,
  { runId, name, dataset, metadata }: Run,
): Promise<string> {
  const task = { kind: 'external', partial: true, idle_seconds: IDLE_SECONDS };
  const draft = { name, dataset: dataset?.name, dataset_version: dataset?.version, task, metadata };
  return ensureExperiment(
    services,
    { project, actor: 'langfuse', alias: runId },
    validate(NewExperiment, draft, 'field'),
  );
}
