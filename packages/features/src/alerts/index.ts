import type { Feature } from '../core/feature.ts';
import { evaluationJob } from './evaluate.ts';
import { operations } from './operations.ts';
import { migrations } from './tables.ts';

export const alerts: Feature = { operations, migrations, jobs: (services) => [evaluationJob(services)] };
