import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { visit } from '../../../services/browser.ts';
import { chat, newTraceId, span, spanId, traceRequest } from '../../../services/spans.ts';
import { inProject } from '../setup.ts';
import { type Stage, userOf } from './stage.ts';

/** One grey pixel. */
const PICTURE = Buffer.from(
  'iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGNoAAAAggCBd81ytgAAAABJRU5ErkJggg==',
  'base64',
);

/** A tenth of a second of silence. */
function silence(): Buffer {
  const header = '524946464403000057415645666d74201000000001000100401f0000401f0000010008006461746120030000';
  return Buffer.concat([Buffer.from(header, 'hex'), Buffer.alloc(800, 128)]);
}

export function listTests({ ui }: Stage): void {
  it('lists spans and calls, and keeps columns, stars and views', async () => {
    const page = await ui.tab();
    const user = userOf(page);
    await visit(page, '/spans');
    await user.check('spans');
    await user.tab('Model calls');
    await user.press('Cost');
    const [dearest] = await ui.server.sql(
      'SELECT span_id FROM llm_calls WHERE start_time > now() - INTERVAL 7 DAY ORDER BY cost_usd DESC LIMIT 1',
    );
    await expect.poll(() => page.locator('.row-link').first().getAttribute('href')).toContain(dearest.span_id);
    await user.check('calls');

    await visit(page, '/traces?min_span_count=5&sort=llm_calls');
    await user.press('Columns');
    for (const name of ['User', 'Scores']) await page.getByRole('checkbox', { name, exact: true }).check();
    await user.check('trace-columns');
    await page.keyboard.press('Escape');
    await user.press('Star');
    await user.press('Views');
    await page.getByText('Save this view').click();
    await user.fill({ Name: 'long ones' });
    await user.press('Save view');
    await user.closed();
    expect((await ui.server.api('/views')).data).toMatchObject([
      { query: expect.stringContaining('min_span_count=5') },
    ]);
    await visit(page, '/traces?starred=true');
    expect(await page.locator('tbody tr').count()).toBe(1);

    await visit(page, '/overview?since=3d');
    await user.tab('By prompt version');
    await user.sees(/ticket-triage/);
    expect(await page.locator('[title$="in the period before"]').count()).toBeGreaterThan(2);
    await user.check('overview-prompts');
  });

  it('renders an answer safely, marks search hits, and downloads, erases and imports a trace', async () => {
    const id = newTraceId();
    const answer =
      '**Bold** <img src=x> ![far](https://example.com/a.png) [bad](javascript:alert(1)) [good](https://example.com)';
    const attributes = chat(1, 1, {
      'gen_ai.system_instructions': 'Speak like a lighthouse keeper.',
      'gen_ai.input.messages': JSON.stringify([{ role: 'user', content: 'Hello' }]),
      'gen_ai.output.messages': JSON.stringify([{ role: 'assistant', content: answer }]),
    });
    await ui.server.send(traceRequest([span(id, { name: 'keeper', attributes })]), inProject('files'));
    const page = await ui.tab();
    const user = userOf(page);
    await visit(page, '/traces?project=files&q=lighthouse');
    await page.locator('.row-link').click();
    await page.getByRole('tabpanel').locator('mark', { hasText: 'lighthouse' }).waitFor();
    await page.locator('strong', { hasText: 'Bold' }).waitFor();
    expect(await page.locator('.answer img').count()).toBe(0);
    expect(await page.locator('.answer a').evaluateAll((links) => links.map((link) => link.textContent))).not.toContain(
      'bad',
    );
    await user.check('search-hit');
    await user.press('Show answers as raw text');
    await user.sees('**Bold**');

    await visit(page, '/traces?project=files');
    await page.getByLabel('Select all listed traces').check();
    await user.press('Export');
    const [download] = await Promise.all([page.waitForEvent('download'), user.press('Download')]);
    await user.closed();
    await user.press('Erase');
    await page.getByRole('dialog').getByRole('button', { name: 'Erase', exact: true }).click();
    await expect.poll(() => ui.server.sql("SELECT 1 FROM spans WHERE project = 'files'")).toEqual([]);

    await visit(page, '/traces?project=dropped');
    const dataTransfer = await page.evaluateHandle(
      (text) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([text], 'trace.jsonl'));
        return transfer;
      },
      readFileSync(await download.path(), 'utf8'),
    );
    await page.dispatchEvent('main', 'drop', { dataTransfer });
    await user.press('Import');
    await user.sees('imported 1 span');
    expect(await ui.server.sql("SELECT trace_id FROM spans WHERE project = 'dropped'")).toEqual([{ trace_id: id }]);
  });

  it('shows an open span as running, and shows or plays its attachments', async () => {
    const trace_id = newTraceId();
    await ui.server.api('/spans', {
      trace_id,
      span_id: spanId(1),
      name: 'long job',
      start_time: new Date().toISOString(),
      open: true,
    });
    const files = { 'image/png': PICTURE, 'audio/wav': silence(), 'image/svg+xml': '<svg onload="alert(1)"/>' };
    for (const [type, body] of Object.entries(files)) {
      await ui.server.post(`/api/v1/traces/${trace_id}/spans/${spanId(1)}/attachments`, body, { 'content-type': type });
    }
    const page = await ui.tab();
    const user = userOf(page);
    await visit(page, `/traces/${trace_id}`);
    await user.sees('running');
    await user.sees('Attachments (3)');
    await expect
      .poll(() => page.locator('.attachment-image').evaluateAll((all: any[]) => all.map((one) => one.naturalWidth)))
      .toEqual([1]);
    await expect.poll(() => page.locator('audio').evaluate((audio: any) => audio.duration)).toBeCloseTo(0.1);
    await user.check('attachments');
  });

  it('shows the settings and the audit log', async () => {
    const page = await ui.tab();
    const user = userOf(page);
    await ui.server.api('/pricing', { model: 'audited', input_per_million: 1, output_per_million: 1 }, 'PUT');
    await visit(page, '/settings');
    await user.check('settings-keys');
    for (const [tab, text] of Object.entries({ Data: /90 days/, Connections: /oncall/, 'Audit log': /pricing/ })) {
      await user.tab(tab);
      await page.locator('main').getByText(text).locator('visible=true').first().waitFor();
      await user.check(`settings-${tab.split(' ')[0]}`);
    }
  });
}
