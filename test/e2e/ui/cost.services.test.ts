// From a cost that may be wrong to one that is corrected.
import { expect, it } from 'vitest';
import { CHROMIUM, flaws, visit } from '../../services/browser.ts';
import { chat, newTraceId, span, spanId, traceRequest } from '../../services/spans.ts';
import { describeNeeding } from '../../services/toolchain.ts';
import { inProject, useServerAndBrowser } from './setup.ts';

const SAID = { 'gen_ai.input.messages': '[{"role":"user","parts":[{"type":"text","content":"Hi"}]}]' };
const UNPRICED = chat(500_000, 100_000, { ...SAID, 'gen_ai.request.model': 'acme/acme-large-2026-01-15' });

describeNeeding('Chromium', CHROMIUM, 'cost in the web UI', () => {
  const ui = useServerAndBrowser([]);
  async function send(project: string, scope: string, attributes) {
    const traceId = newTraceId();
    const request = traceRequest([span(traceId, { attributes })], { scope, version: '1.2.0' });
    await ui.server.send(request, inProject(project));
    return traceId;
  }

  it('leads from the overview to a finding and its example', async () => {
    await send('found', 'sound', chat(100, 10, SAID));
    await send('found', '<b>terse</b>', chat(2000, 10));
    const unpriced = await send('found', 'acme.sdk', UNPRICED);
    const page = await ui.tab();
    const asked: string[] = [];
    page.on('request', (request) => asked.push(new URL(request.url()).pathname));
    await visit(page, '/overview?project=found');
    const warning = page.getByRole('link', { name: 'Cost may be wrong: 2 findings' });
    await warning.waitFor();
    expect(asked.indexOf('/api/v1/emitters')).toBeGreaterThan(asked.indexOf('/api/v1/analytics'));
    expect(await flaws(page)).toEqual([]);

    await warning.click();
    await page.getByText('No findings').waitFor();
    expect(await page.locator('.card h2').allInnerTexts()).toEqual(['<b>terse</b>', 'acme.sdk', 'sound']);
    expect(await page.locator('.card h3').allInnerTexts()).toEqual([
      'No cache counts',
      'No content',
      'Calls without a price',
    ]);
    for (const colorScheme of ['light', 'dark'] as const) {
      await page.emulateMedia({ colorScheme });
      expect(await flaws(page)).toEqual([]);
    }
    await page.getByRole('link', { name: 'See an example' }).last().click();
    await page.waitForURL(new RegExp(`/traces/${unpriced}.*span=${spanId(1)}`));
  });

  it('gives no warning when no finding affects cost, and says when a range is empty', async () => {
    await send('quiet', 'terse', chat(100, 10));
    const page = await ui.tab({ width: 1024 });
    await Promise.all([page.waitForResponse(/api\/v1\/emitters/), visit(page, '/overview?project=quiet')]);
    expect(await flaws(page)).toEqual([]);
    expect(await page.getByText('Cost may be wrong').count()).toBe(0);
    await visit(page, '/emitters?project=quiet&since=15m');
    await page.getByText('No emitters in this time range').waitFor();
    expect(await flaws(page)).toEqual([]);
  });

  it('previews a new price on past calls, and applies it', async () => {
    const traceId = await send('priced', 'acme.sdk', UNPRICED);
    const cost = async () =>
      ((await (await ui.server.request(`/api/v1/traces/${traceId}`, { headers: inProject('priced') })).json()) as any)
        .cost_usd;
    const page = await ui.tab();
    const dialog = page.getByRole('dialog');
    await visit(page, '/prices?project=priced');
    await page.getByRole('button', { name: 'Set price' }).click();
    await dialog.getByLabel('Input', { exact: true }).fill('2');
    await dialog.getByLabel('Output', { exact: true }).fill('8');
    await dialog.getByRole('button', { name: 'Save price' }).click();

    await dialog.locator('button:focus', { hasText: 'Preview' }).press('Enter');
    await dialog.getByText(/1 span would change.* to \$1\.80/).waitFor();
    expect(await cost()).toBeNull();
    expect(await flaws(page)).toEqual([]);
    await dialog.getByRole('button', { name: 'Apply to past calls' }).click();
    await dialog.getByText(/1 span changed.* to \$1\.80/).waitFor();
    expect(await cost()).toBe(1.8);
    await dialog.locator('button:focus', { hasText: 'Done' }).press('Enter');

    await page.getByRole('link', { name: 'Emitters' }).click();
    await page.getByText('No findings').waitFor();
    expect(await page.locator('.facts').innerText()).toContain('$1.80');
  });

  it('says when a trace is shown only in part', async () => {
    const traceId = await send('large', 'sound', chat(100, 10, SAID));
    const page = await ui.tab();
    // Mocked, since a real one has over 120,000 spans.
    await page.route(new RegExp(`/api/v1/traces/${traceId}(\\?|$)`), async (route) => {
      const json = await (await route.fetch()).json();
      await route.fulfill({ json: { ...json, span_count: 150_000, spans_truncated: true } });
    });
    await visit(page, `/traces/${traceId}?project=large`);
    await page.getByText('earliest 1 of 150,000 spans').waitFor();
    expect(await flaws(page)).toEqual([]);
  });
});
