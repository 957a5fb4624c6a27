import { expect, it } from 'vitest';
import { visit } from '../../../services/browser.ts';
import { type Stage, userOf } from './stage.ts';

export function watchTests(stage: Stage): void {
  const { ui } = stage;

  it('sets an alert against the past week, and shows its deliveries and their failures', async () => {
    stage.hooks.statuses.gone = 503;
    const page = await ui.tab();
    const user = userOf(page);
    await visit(page, '/alerts');
    await user.press('New alert');
    await user.fill({ Name: 'spend', Figure: 'cost_usd', Above: '0.2', 'Over a window of': '1d', Tell: 'oncall' });
    await user.press('Send a test');
    await user.sees('Delivered');
    await user.sees(/windows crossed the threshold/);
    await user.check('alert-new');
    await user.fill({ Above: '0', Tell: 'gone' });
    await user.press('Save');
    await page.getByRole('table', { name: 'History' }).getByText('firing').waitFor();
    await user.sees(/503/);
    await user.check('alert');
    await user.follow('Alerts');
    await user.check('alerts');
    await user.tab('Webhooks');
    await user.press('New webhook');
    await user.fill({ Name: 'moves', Endpoint: 'oncall' });
    await user.field("A prompt's label moves").check();
    await user.press('Save');
    await user.sees('label.moved');
    await user.check('webhooks');
    await user.press('Details');
    await user.check('delivery');
    expect(stage.hooks.of('default').map(({ type }) => type)).toContain('test');
  });

  it('sets a budget, and shows who has spent it and what it has refused', async () => {
    const page = await ui.tab();
    const user = userOf(page);
    await visit(page, '/budgets');
    await user.press('New budget');
    await user.fill({ Name: 'per user', 'Limit in USD': '0', For: 'user_id' });
    await user.check('budget-new');
    await user.press('Save');
    await page.waitForURL(/budgets\/per/);
    await expect.poll(async () => (await ui.server.api('/policy/check', { user_id: 'u' })).action).toBe('block');
    await page.getByRole('table', { name: 'Refusals' }).waitFor();
    await user.press('Edit');
    await user.fill({ 'Limit in USD': '0.25' });
    await user.press('Save');
    await user.sees(/\$0\.25\d* a month for each user/);
    await user.check('budget');
    await user.follow('Budgets');
    await user.check('budgets');
  });
}
