import type { Feature } from '../core/feature.ts';
import type { Services } from '../core/services.ts';
import type { Experiment, NewExperiment } from './contract.ts';
import { type Creator, create } from './create.ts';
import { describe } from './describe.ts';
import { eraseResults } from './erase.ts';
import { followJob } from './follow.ts';
import { findRow } from './lifecycle.ts';
import { operations } from './operations.ts';
import { runJob } from './run.ts';
import { COPY_KIND, migrations } from './tables.ts';

export { submitResult } from './submit.ts';

/** Finds the experiment with this alias or makes it, once, and gives its id. Routes take the alias in place of the id. */
export async function ensureExperiment(
  services: Services,
  creator: Required<Creator>,
  draft: NewExperiment,
): Promise<string> {
  return ((await findRow(services, creator.project, creator.alias)) ?? (await create(services, creator, draft))).id;
}

/** By its id or its alias. */
export async function findExperiment(services: Services, project: string, id: string): Promise<Experiment | undefined> {
  const row = await findRow(services, project, id);
  return row && describe(services, row);
}

export const experiments: Feature = {
  operations,
  migrations,
  jobs: (services) => [runJob(services), followJob(services)],
  copies: { [COPY_KIND]: eraseResults },
};
