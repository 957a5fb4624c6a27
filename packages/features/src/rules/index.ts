import type { Feature } from '../core/feature.ts';
import { operations } from './operations.ts';
import { JOBS } from './rule-state.ts';
import { backfillRule, scanRule } from './scan.ts';
import { scoreRule } from './score.ts';
import { migrations } from './tables.ts';

export const rules: Feature = {
  operations,
  migrations,
  // Apart, so that a judge that is slow never keeps a rule from counting what arrives.
  jobs: (services) => [
    { kind: JOBS.scan, concurrency: 4, run: (job) => scanRule(services, job) },
    { kind: JOBS.score, concurrency: 32, run: (job) => scoreRule(services, job) },
    { kind: JOBS.backfill, concurrency: 2, run: (job) => backfillRule(services, job) },
  ],
};
