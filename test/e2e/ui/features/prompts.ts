import { expect, it } from 'vitest';
import { flaws, screenshot, visit } from '../../../services/browser.ts';
import { type Stage, userOf } from './stage.ts';

export function promptTests(stage: Stage): void {
  const { ui } = stage;

  it('gives each empty page the step that fills it', async () => {
    const page = await ui.tab();
    for (const path of ['prompts', 'rollouts', 'datasets', 'evaluators', 'rules', 'experiments', 'alerts', 'budgets']) {
      await visit(page, `/${path}?project=empty`);
      expect(await page.locator('.state .button').count(), path).toBe(1);
      expect.soft(await flaws(page)).toEqual([]);
      await screenshot(page, `empty-${path}`);
    }
    await visit(page, '/playground?project=empty');
    await userOf(page).sees('Add a connection to run models');
  });

  it('saves a prompt, shows its diff, and rolls it out under a guard', async () => {
    const page = await ui.tab({ expected: /404.*prompts\/greet/ });
    const user = userOf(page);
    await visit(page, '/prompts');
    await user.check('prompts');
    await page.getByLabel('Search prompts').fill('INCOMING');
    await expect.poll(() => page.locator('.row-link').allInnerTexts()).toEqual(['ticket-triage']);
    await user.press('New prompt');
    await user.fill({ Name: 'greet/<b>' });
    await user.press('Continue');
    await page.locator('textarea.prompt-text').first().fill('Greet {{name}}');
    await user.check('prompt-edit');
    await user.press('Save as a new version');
    await user.follow('Edit');
    await page.locator('textarea.prompt-text').first().fill('Greet {{name}} warmly');
    await user.press('Save as a new version');
    await page.getByLabel('Compare with').selectOption('1');
    await page.locator('ins', { hasText: 'warmly' }).waitFor();
    await user.check('prompt-diff');

    await ui.server.api('/prompts/greet%2F%3Cb%3E/labels/production', { version: 1 }, 'PUT');
    await user.tab('Labels');
    await user.press('Move');
    await user.press('Split the traffic');
    for (const [at, weight] of ['95', '5'].entries()) {
      await user
        .field('Version')
        .nth(at)
        .fill(String(at + 1));
      await user.field('Percent of subjects').nth(at).fill(weight);
    }
    await page.getByLabel('Guard it').check();
    await user.fill({ 'Steps, in percent': '5, 25, 100' });
    await user.check('prompt-guard');
    await user.press('Move the label');
    await user.sees('waiting');
    await user.check('prompt-labels');
    await visit(page, '/rollouts');
    await user.sees('v2, on 5% of the traffic');
    await user.check('rollouts');
    await user.follow('Labels');
    await user.press('Roll back');
    await user.press('Roll back');
    await user.closed();
    await user.tab('History');
    await user.sees(/Rolled production back/);
    await user.check('prompt-history');
  });

  it('leads from a model call to its prompt, the playground and a replay', async () => {
    stage.provider.script(({ model }) => `A **bold** answer from ${model}`);
    const [{ trace_id, span_id }] = await ui.server.sql(
      "SELECT trace_id, span_id FROM spans WHERE prompt_name = 'ticket-triage' AND type = 'generation' AND status != 'error' LIMIT 1",
    );
    const page = await ui.tab();
    const user = userOf(page);
    const call = `/traces/${trace_id}?span=${span_id}`;
    await visit(page, call);
    await user.follow('ticket-triage · 1');
    await user.tab('Live traffic');
    await user.check('prompt-figures');

    await visit(page, call);
    await user.follow('Open in the playground');
    await user.press('Duplicate to compare');
    await user.field('Model').last().fill('gpt-4o');
    await user.press('Run all');
    await user.sees('answer from gpt-4o');
    await page.locator('strong', { hasText: 'bold' }).nth(1).waitFor();
    await user.check('playground');
    await user.press('Save as a new version');
    await user.fill({ Prompt: 'from-a-call' });
    await user.press('Save');
    await user.closed();
    expect((await ui.server.api('/prompts/from-a-call?label=latest')).version).toBe(1);

    await visit(page, call);
    await user.press('Replay');
    await user.fill({ Model: 'gpt-4o' });
    await user.check('replay');
    await user.press('Replay');
    await user.sees('answer from gpt-4o');
    await user.follow('Open the diff');
    await user.check('replay-diff');
    await visit(page, call);
    await user.sees('Replays:');
  });
}
