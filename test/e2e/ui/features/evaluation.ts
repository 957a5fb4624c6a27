import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { visit } from '../../../services/browser.ts';
import { traceRequest } from '../../../services/spans.ts';
import { agentTrace, verdict } from '../../evaluation/lab.ts';
import { type Stage, userOf } from './stage.ts';

export function evaluationTests(stage: Stage): void {
  const { ui } = stage;

  it('fills a dataset from a spreadsheet and from traces, and exports it', async () => {
    const page = await ui.tab();
    const user = userOf(page);
    await visit(page, '/datasets');
    await user.check('datasets');
    await user.press('Upload');
    const buffer = Buffer.from('Cases\r\n\r\nemail;gold;note\r\nCafé?;007;x\r\n=1+1;b;y\r\n', 'latin1');
    await page.locator('input[type="file"]').setInputFiles({ name: 'sheet.csv', mimeType: 'text/csv', buffer });
    await user.fill({ gold: 'expected', note: '' });
    await user.sees('{"email":"Café?"}');
    await user.check('dataset-upload');
    await user.press('Upload');
    await page.waitForURL(/datasets\/sheet/);
    expect((await ui.server.api('/datasets/sheet/items')).data[0]).toMatchObject({
      input: { email: 'Café?' },
      expected: '007',
    });

    await visit(page, '/traces');
    for (const row of [0, 1]) await page.locator('tbody input[type="checkbox"]').nth(row).check();
    await user.press('Add to a dataset');
    await user.fill({ Dataset: 'sheet' });
    await user.press('Add');
    await user.follow('Open the dataset');
    await user.sees('4 items');
    await page
      .getByRole('button', { name: /^Edit / })
      .first()
      .click();
    await user.fill({ Expected: '{"a": 1}' });
    await user.press('Save');
    await user.sees('Items of v3');
    await user.check('dataset');
    await user.press('Export');
    const [download] = await Promise.all([page.waitForEvent('download'), user.press('Download')]);
    expect(readFileSync(await download.path(), 'utf8')).toContain('Café?');
  });

  it('runs an experiment with live progress, and compares two with regressions first', async () => {
    stage.provider.script(() => ({ text: '{"queue": "spam", "priority": "low"}', delayMs: 200 }));
    const page = await ui.tab();
    const user = userOf(page);
    await visit(page, '/datasets/triage-emails');
    await user.press('New experiment');
    await user.fill({ Name: 'all spam', Prompt: 'ticket-triage', Model: 'gpt-4o', 'At once': '2' });
    await user.field('right-ticket').check();
    await user.check('experiment-new');
    await user.press('Start');
    await user.sees('running');
    await user.sees('4 of 30 (13.3%)');
    await page.getByRole('table', { name: 'Results' }).getByText('email-30').waitFor();
    await user.follow('email-01');
    await user.check('experiment-result');

    await visit(page, '/experiments');
    await user.check('experiments');
    await user.follow('triage with the first prompt');
    await user.sees('The model did not answer');
    await user.check('experiment');
    const [, better, first] = (await ui.server.api('/experiments')).data;
    await visit(page, `/experiments/${better.id}`);
    await user.press('Compare');
    await user.fill({ Baseline: first.id });
    await user.press('Compare');
    await user.sees('better');
    await user.check('experiment-compare');
    expect(await page.locator('.card > header .badge').first().innerText()).toBe('regressed');
  });

  it('scores live traffic with a judge, and holds the judge to a review by keyboard', async () => {
    stage.provider.script(() => verdict('pass', 'It names a city.'));
    const page = await ui.tab();
    const user = userOf(page);
    await visit(page, '/evaluators');
    await user.check('evaluators');
    await user.press('New evaluator');
    await user.fill({ Name: 'helpful', Model: 'gpt-4o', Preset: 'helpfulness' });
    await user.check('evaluator-new');
    await user.press('Save');
    await user.closed();
    await user.press('Try');
    await user.fill({ Input: 'Where?', Output: 'Oslo' });
    await user.press('Evaluate');
    await user.sees('It names a city.');
    await page.keyboard.press('Escape');
    await user.press('Score live traffic');
    await user.fill({ 'Seconds of quiet to wait for': '1' });
    await user.press('Try it on the latest');
    await user.sees(/matched in the past week/);
    await user.check('rule-new');
    await user.press('Save');
    await page.waitForURL(/rules\/helpful/);
    await ui.server.send(traceRequest(['In **Oslo**', 'No idea'].flatMap((output) => agentTrace(output).spans)));
    await page.getByRole('table', { name: 'Targets' }).getByRole('link').nth(1).waitFor();
    await user.check('rule');
    await user.follow('Rules');
    await user.check('rules');

    await visit(page, '/evaluators/helpful');
    await user.follow('Review its traces');
    await user.fill({ 'Your name': 'tester' });
    await user.press('Begin');
    await user.sees('1 of 2');
    await user.check('review');
    await page.keyboard.press('p');
    await user.sees('2 of 2');
    await page.keyboard.press('e');
    await user.fill({ Dataset: 'corrected', 'Expected answer': 'In Bergen' });
    await user.press('Add');
    await user.sees('Added 1 item');
    await page.keyboard.press('Escape');
    await user.closed();
    await page.keyboard.press('f');
    await user.sees('That was the last one');
    expect((await ui.server.api('/datasets/corrected/items')).data).toMatchObject([
      { input: 'Where is it?', expected: 'In Bergen' },
    ]);
    await visit(page, '/evaluators/helpful');
    await user.sees('tester: fail');
    await user.sees('50%');
    await user.check('evaluator');
  });
}
