// Alerts, budgets, guards and their webhooks share one deployment. Each test has a project of its own.
import { afterAll } from 'vitest';
import { describeOnStore, useDeployment } from '../services/deployment.ts';
import { type Hooks, startHooks } from '../services/hooks.ts';
import { alertTests } from './watch/alerts.ts';
import { budgetTests } from './watch/budgets.ts';
import { guardTests } from './watch/guards.ts';
import { outageTests } from './watch/outages.ts';
import { webhookTests } from './watch/webhooks.ts';

describeOnStore('watching production', () => {
  let hooks: Hooks;
  const deployment = useDeployment(async () => {
    hooks = await startHooks({ oncall: 'json', flaky: 'json', gone: 'json', away: 'json', chat: 'slack' });
    return hooks.options;
  });
  afterAll(() => hooks.close());

  for (const tests of [webhookTests, alertTests, budgetTests, guardTests, outageTests]) tests(deployment, () => hooks);
});
