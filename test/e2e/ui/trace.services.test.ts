// The trace view, on content and shapes that are hard to show.
import { beforeAll, expect, it } from 'vitest';
import { CHROMIUM, flaws, loaded, visit } from '../../services/browser.ts';
import { chat, newTraceId, span, spanId, traceRequest } from '../../services/spans.ts';
import { describeNeeding } from '../../services/toolchain.ts';
import { useServerAndBrowser } from './setup.ts';
import {
  CUT_OFF,
  exchange,
  hardTraces,
  IDS,
  IMAGE_SIDE,
  MARKUP,
  ODD_ID,
  REMOTE_IMAGE,
  RIGHT_TO_LEFT,
  text,
} from './traces.ts';

const SELECTED = '[role="treeitem"][aria-selected="true"]';

describeNeeding('Chromium', CHROMIUM, 'the trace view', () => {
  const ui = useServerAndBrowser([]);
  const selects = async (page, key: string, id: number) => {
    await page.keyboard.press(key);
    await expect.poll(() => page.locator(SELECTED).getAttribute('id')).toBe(`span-${spanId(id)}`);
  };

  beforeAll(async () => {
    for (const request of hardTraces()) await ui.server.send(request);
  });

  it('fills in the names that Logfire sends as templates', async () => {
    const id = newTraceId();
    const attributes = { 'logfire.msg': "Agent run: 'triage'" };
    await ui.server.send(traceRequest([span(id, { name: 'Agent run: {name!r}', attributes })]));
    const page = await ui.tab();
    await visit(page, `/traces/${id}`);
    for (const place of ['h1', SELECTED, '.span-summary h2']) {
      expect(await page.locator(place).innerText()).toContain("Agent run: 'triage'");
    }
  });

  it('shows hostile content as text, and loads only inline raster images', async () => {
    const page = await ui.tab();
    const isInert = async () => {
      expect(await flaws(page)).toEqual([]);
      expect(await page.locator('main :is(script, img[src="x"], a[href^="javascript"], i:not(:empty))').count()).toBe(
        0,
      );
      expect(await page.evaluate('window.ran')).toBeUndefined();
    };
    await visit(page, `/traces/${IDS.hostile}`);
    const panel = page.getByRole('tabpanel');
    expect(await page.locator('h1').innerText()).toBe(MARKUP);
    for (const shown of [MARKUP, REMOTE_IMAGE, RIGHT_TO_LEFT, CUT_OFF, 'They want a greeting.']) {
      expect(await panel.innerText()).toContain(shown);
    }
    await expect
      .poll(() => panel.locator('img').evaluateAll((images: any) => images.map((image) => image.naturalWidth)))
      .toEqual([IMAGE_SIDE]);
    await isInert();
    for (const tab of ['Attributes', 'Events', 'JSON']) {
      await page.getByRole('tab', { name: tab }).click();
      expect(await page.getByRole('tabpanel', { name: tab }).innerText()).toContain('<script>window.ran=1</script>');
    }

    await page.getByRole('tab', { name: 'Content' }).click();
    await selects(page, 'e', 2);
    await panel.getByRole('button', { name: 'Show more (3M characters left)' }).waitFor();
    expect((await panel.innerText()).length).toBeLessThan(5000);
    await page.keyboard.press('v');
    await page.locator('.graph-node.failed').waitFor();
    await isInert();

    for (const list of ['sessions', 'users']) {
      await visit(page, `/${list}`);
      await page.locator('.row-link', { hasText: ODD_ID }).click();
      await page.reload();
      expect(await page.getByRole('heading', { level: 1 }).innerText()).toBe(ODD_ID);
      await page.getByRole('link', { name: MARKUP }).waitFor();
      await isInert();
    }
  });

  it('follows a link to a span of another trace', async () => {
    const page = await ui.tab();
    await visit(page, `/traces/${IDS.hostile}?tab=links`);
    await page.getByRole('tabpanel').getByRole('link').click();
    await expect.poll(() => page.locator(SELECTED).innerText()).toContain('client');
  });

  it('draws only the rows in view of 10,000 spans, and is driven by keyboard', async () => {
    const page = await ui.tab();
    await visit(page, `/traces/${IDS.wide}`);
    expect(await page.locator(SELECTED).innerText()).toContain('wide');
    await selects(page, 'ArrowDown', 2);
    await selects(page, 'ArrowLeft', 2);
    await selects(page, 'j', 103);
    await selects(page, 'End', 10_000);
    expect(await page.getByRole('treeitem').count()).toBeLessThan(60);
    await selects(page, '-', 9900);
    await selects(page, 'k', 9799);
    await selects(page, 'e', 5000);
    await page.waitForURL(new RegExp(`span=${spanId(5000)}`));
    await page.reload();
    await loaded(page);
    expect(await page.locator(SELECTED).innerText()).toContain('span 5000');
    await page.getByRole('searchbox').fill('span 777');
    await page.getByText('11 of 10000 spans').waitFor();
    expect(await flaws(page)).toEqual([]);
  });

  it('keeps names readable in a chain 5,000 deep', async () => {
    const page = await ui.tab({ width: 1024 });
    await visit(page, `/traces/${IDS.deep}`);
    await selects(page, 'End', 5000);
    expect(await page.locator(SELECTED).getAttribute('aria-level')).toBe('5000');
    expect((await page.locator(SELECTED).getByText('span 5000').boundingBox())?.width).toBeGreaterThan(50);
    await selects(page, 'ArrowLeft', 4999);
    await page.keyboard.press('v');
    await page.locator('.graph-node').first().waitFor();
    expect(await flaws(page)).toEqual([]);
  });

  it('shows how a cost adds up, and takes the rate that a partial one lacks', async () => {
    const traceId = newTraceId();
    const attributes = chat(1000, 100, { 'gen_ai.usage.audio.input_tokens': 400 });
    await ui.server.send(traceRequest([span(traceId, { attributes })]));
    const page = await ui.tab();
    await visit(page, `/traces/${traceId}`);
    const panel = page.getByRole('region', { name: 'Selected span' });
    await panel.getByText('No rate was known for audio input.').waitFor();
    await panel.getByText('How the cost adds up').click();
    expect(await panel.getByRole('table', { name: 'How the cost adds up' }).getByRole('row').allInnerTexts()).toEqual([
      'Input\t600\t$2.5 per million\t$0.0015',
      'Audio input\t400\t$2.5 per million, assumed\t$0.0010',
      'Output\t100\t$10 per million\t$0.0010',
      'Total\t$0.0035',
    ]);
    expect(await flaws(page)).toEqual([]);

    await panel.getByRole('button', { name: 'Set a price' }).click();
    await page.getByLabel('Audio input').fill('40');
    expect(await flaws(page)).toEqual([]);
    await page.getByRole('button', { name: 'Save price' }).click();
    await panel.getByRole('button', { name: 'Edit the price' }).waitFor();
    expect((await ui.server.api('/pricing')).data).toMatchObject([
      { model: 'gpt-4o', input_per_million: 2.5, cache_read_per_million: 1.25, input_audio_per_million: 40 },
    ]);
    await ui.server.api('/pricing?model=gpt-4o&provider=openai', undefined, 'DELETE');
  });

  it('explains usage that is not counted or unknown, and takes a price', async () => {
    const page = await ui.tab();
    const panel = page.getByRole('region', { name: 'Selected span' });
    const row = (name: string) => page.getByRole('treeitem').filter({ has: page.getByText(name, { exact: true }) });
    await visit(page, `/traces/${IDS.counting}`);
    expect(await page.locator('.page-header').innerText()).toContain('1,300 in 130 out');
    expect(await panel.innerText()).toContain('It repeats the usage of the spans below it');
    expect(await row('silent').getByRole('img', { name: 'Not reported' }).count()).toBe(2);
    await row('stray').click();
    await panel.getByText('has not arrived').waitFor();
    await row('wrapper').click();
    await panel.getByRole('button', { name: 'Go to the span that counts' }).click();
    await panel.getByRole('heading', { name: 'client' }).waitFor();

    await row('local').click();
    await panel.getByRole('button', { name: 'Set a price' }).click();
    await page.getByRole('button', { name: 'More rates' }).click();
    await page.getByLabel('Input', { exact: true }).fill('2');
    await page.getByLabel('Output', { exact: true }).fill('8');
    expect(await flaws(page)).toEqual([]);
    await page.keyboard.press('Enter');
    await panel.getByText('has a price now').waitFor();
    expect((await ui.server.api('/pricing')).data).toMatchObject([
      { model: 'house-model-1', input_per_million: 2, output_per_million: 8 },
    ]);

    await page.getByRole('dialog').getByRole('button', { name: 'Close' }).first().click();
    await page.getByRole('link', { name: 'Prices' }).click();
    await page.getByRole('button', { name: 'Remove the price of house-model-1' }).click();
    await page.getByRole('button', { name: 'Remove price' }).click();
    await page.getByText('None yet').waitFor();
  });

  it('adds a score to the trace', async () => {
    const page = await ui.tab({ colorScheme: 'dark' });
    await visit(page, `/traces/${IDS.counting}`);
    await page.keyboard.press('s');
    await page.getByLabel('Name').fill('helpful');
    await page.getByLabel('Kind').selectOption('Yes or no');
    await page.getByLabel('Value').selectOption('No');
    expect(await flaws(page)).toEqual([]);
    await page.getByRole('button', { name: 'Save score' }).click();
    await page.locator('.page-header').getByText('helpful no').waitFor();
    expect((await ui.server.api('/scores')).data).toMatchObject([
      { name: 'helpful', value: 0, trace_id: IDS.counting, span_id: null },
    ]);
  });

  it('compares two traces word by word, and replays them whole as a session', async () => {
    const opening = 'Thank you for waiting. '.repeat(12);
    const spans = ['Tuesday', 'Friday'].map((day, index) => {
      const content = exchange([text('When will it come?')], [text(`${opening}It comes on ${day} morning`)]);
      return span(newTraceId(), {
        name: 'answer',
        at: 9000 + index,
        attributes: { ...chat(10, 5 + index), ...content, 'session.id': 'delivery' },
      });
    });
    await ui.server.send(traceRequest(spans));
    const page = await ui.tab();
    await visit(page, '/traces?name=answer&order=asc');
    await page.keyboard.type('jxjxc', { delay: 20 });
    expect(await page.locator('del').innerText()).toBe('Tuesday');
    expect(await page.locator('ins').innerText()).toBe('Friday');

    await visit(page, `/compare?a=${spans[1]!.traceId}`);
    await page.locator('.row-link').click();
    expect(await page.locator('del').innerText()).toBe('Friday');

    await visit(page, '/sessions/delivery');
    await expect
      .poll(() => page.locator('.answered .text').allInnerTexts())
      .toEqual(['Tuesday', 'Friday'].map((day) => `${opening}It comes on ${day} morning`));
  });

  it('says when there is no such trace', async () => {
    const page = await ui.tab({ expected: /404/ });
    await visit(page, `/traces/${newTraceId()}`);
    expect(await page.locator('main').innerText()).toContain('There is no such trace');
  });
});
