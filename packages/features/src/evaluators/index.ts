import type { Feature } from '../core/feature.ts';
import { operations } from './operations.ts';
import { migrations } from './tables.ts';

export { evaluate, needsTrace } from './evaluate.ts';
export { refuseSkip } from './operations.ts';
export { readTestCase } from './read-case.ts';
export { storeEvaluations, type Target } from './scores.ts';
export { type CalledTool, Skip, type Steps, type TestCase, type TraceFacts } from './test-case.ts';
export { loadEvaluator, loadEvaluators } from './versions.ts';

export const evaluators: Feature = { operations, migrations };
