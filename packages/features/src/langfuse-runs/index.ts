// Makes experiments of the runs that Langfuse's SDKs do in the user's own program.
import type { Feature } from '../core/feature.ts';
import { findRunsJob } from './find.ts';
import { migrations } from './tables.ts';

export { watchForRuns } from './find.ts';
export { runIdOf, startRun } from './runs.ts';

export const langfuseRuns: Feature = { operations: [], migrations, jobs: (services) => [findRunsJob(services)] };
