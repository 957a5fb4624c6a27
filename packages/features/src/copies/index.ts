import type { Feature } from '../core/feature.ts';
import { derivedTraceCopies, derivedTraceJobs } from './derived-traces.ts';
import { sweepJob } from './sweep.ts';
import { migrations } from './tables.ts';

export { type CopyRules, copyRulesOf, forgetCopies, forgetCopiesBefore, recordCopies } from './copies.ts';
export { recordDerivedTrace, recordDerivedTraces } from './derived-traces.ts';
export { eraseCopiesLater } from './sweep.ts';

/** Content that other features copy out of traces obeys the project's rules, and is erased with its trace. */
export const copies: Feature = {
  operations: [],
  migrations,
  jobs: (services) => [sweepJob(services), ...derivedTraceJobs(services)],
  copies: derivedTraceCopies,
};
