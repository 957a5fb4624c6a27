// Evaluators, rules, reviews, experiments and the gate share one deployment. Each test has a project of its own.
import { describeOnStore } from '../services/deployment.ts';
import { evaluatorTests } from './evaluation/evaluators.ts';
import { experimentTests } from './evaluation/experiments.ts';
import { gateTests } from './evaluation/gate.ts';
import { useLab } from './evaluation/lab.ts';
import { recoveryTests } from './evaluation/recovery.ts';
import { reviewTests } from './evaluation/review.ts';
import { ruleTests } from './evaluation/rules.ts';
import { taskTests } from './evaluation/tasks.ts';

describeOnStore('evaluation', () => {
  const lab = useLab();
  for (const tests of [evaluatorTests, ruleTests, reviewTests, experimentTests, taskTests, gateTests, recoveryTests])
    tests(lab);
});
