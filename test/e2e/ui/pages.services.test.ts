// Every page, on the demo's data and on what real libraries exported.
import { readdirSync, readFileSync } from 'node:fs';
import { beforeAll, expect, it } from 'vitest';
import { CHROMIUM, flaws, inspect, loaded, visit } from '../../services/browser.ts';
import { runCli } from '../../services/spanhouse.ts';
import { newTraceId, span, traceRequest } from '../../services/spans.ts';
import { describeNeeding } from '../../services/toolchain.ts';
import { inProject, useServerAndBrowser } from './setup.ts';

const CAPTURES = new URL('../../fixtures/captures/', import.meta.url);
const captures = readdirSync(CAPTURES).filter((name) => !name.includes('.'));
const ROWS = 'tbody tr';

describeNeeding('Chromium', CHROMIUM, 'the pages of the web UI', () => {
  const ui = useServerAndBrowser(['--retention-days', '0']);
  const get = async (path: string, project = 'default'): Promise<any> =>
    (await ui.server.request(`/api/v1${path}`, { headers: inProject(project) })).json();
  const idsIn = (page) =>
    page.locator('.row-link').evaluateAll((links) => links.map((link) => link.pathname.split('/')[2]));
  const idsOf = async (query: string) => (await get(`/traces?${query}`)).data.map((trace) => trace.trace_id);

  beforeAll(async () => {
    const { code, stderr } = await runCli(['demo', '--endpoint', ui.server.url, '--traces', '120', '--days', '6']);
    if (code !== 0) throw new Error(stderr);
    const files = captures.flatMap((name) => readdirSync(new URL(name, CAPTURES)).map((file) => `${name}/${file}`));
    const send = async (file: string) => {
      const body = readFileSync(new URL(file, CAPTURES));
      const route = file.includes('.logs.') ? '/v1/logs' : '/v1/traces';
      const reply = await ui.server.post(route, file.endsWith('.pb') ? body : `${body}`, inProject('captures'));
      if (!reply.ok) throw new Error(`${file}: ${await reply.text()}`);
    };
    await Promise.all(files.filter((file) => /\/\d/.test(file)).map(send));
  });

  it.each(['default', 'captures'])(
    'walks every page of the project %s, light and dark',
    async (project) => {
      const [a, b] = (await get('/traces?sort=tokens&limit=2', project)).data;
      const [session] = (await get('/sessions?sort=trace_count', project)).data;
      const [user] = (await get('/users', project)).data;
      const paths = [
        '/traces?',
        `/traces/${a.trace_id}?`,
        `/traces/${a.trace_id}?view=graph&tab=attributes`,
        `/compare?a=${a.trace_id}&b=${b.trace_id}`,
        '/sessions?',
        `/sessions/${session.session_id}?`,
        '/users?',
        `/users/${user.user_id}?`,
        '/overview?',
        '/sql?',
        '/prices?',
        '/emitters?',
        '/setup?',
      ];
      // The captures keep the dates on which they were made.
      const range = project === 'captures' ? '&since=all' : '';
      const page = await ui.tab();
      for (const [index, path] of paths.entries()) {
        await visit(page, `${path}&project=${project}${range}`);
        expect.soft(await inspect(page, `${project}-${index}-${/\w+/.exec(path)}`)).toEqual([]);
        expect(await page.title(), path).toMatch(/. · Spanhouse$/);
      }
    },
    400_000,
  );

  it('opens every captured trace, and shows the answer of its last call', async () => {
    const lastCalls = await ui.server.sql(
      "SELECT trace_id, argMax(span_id, start_time) AS span FROM llm_calls WHERE project = 'captures' GROUP BY trace_id",
    );
    const page = await ui.tab({ width: 1024 });
    await visit(page, '/setup?project=captures');
    let answers = 0;
    for (const name of captures) {
      const truth = JSON.parse(readFileSync(new URL(`${name}/truth.json`, CAPTURES), 'utf8'));
      const last = lastCalls.find(({ trace_id }) => trace_id === truth.trace_id)?.span ?? '';
      const [reply] = await Promise.all([
        page.waitForResponse(new RegExp(`${truth.trace_id}/spans/`)),
        page.evaluate(`history.pushState(null, '', '/traces/${truth.trace_id}?project=captures&span=${last}')`),
      ]);
      const answered = JSON.stringify((await reply.json()).output_messages).includes(`"content":"${truth.final_text}"`);
      const shown = () =>
        page.evaluate(`document.querySelector('${answered ? '.answer' : '.span-content'}')?.innerText`);
      await expect.poll(shown, { interval: 20, message: name }).toContain(answered ? truth.final_text : '');
      answers += Number(answered);
    }
    expect(answers).toBeGreaterThan(captures.length / 2);
  }, 240_000);

  it('filters, sorts and searches traces, and a link brings the same view back', async () => {
    const page = await ui.tab();
    await visit(page, '/');
    expect(await idsIn(page)).toEqual(await idsOf('since=7d'));
    await page.locator(ROWS).last().scrollIntoViewIfNeeded();
    await page.locator(ROWS).nth(99).waitFor();

    await page.keyboard.press('f');
    await page.keyboard.press('Enter');
    await page
      .getByRole('dialog')
      .getByRole('button', { name: /^error/ })
      .click();
    await page.getByRole('button', { name: 'Cost' }).click();
    const dearestFailures = await idsOf('since=7d&status=error&sort=cost_usd');
    expect(dearestFailures.length).toBeGreaterThan(1);
    await expect.poll(() => idsIn(page)).toEqual(dearestFailures);
    await page.reload();
    await expect.poll(() => idsIn(page)).toEqual(dearestFailures);

    await page.keyboard.press('j');
    await page.keyboard.press('j');
    await page.keyboard.press('Enter');
    await page.getByRole('tree').waitFor();
    expect(page.url()).toContain(dearestFailures[1]);
    await page.keyboard.press('u');
    await expect.poll(() => idsIn(page)).toEqual(dearestFailures);

    await page.keyboard.press('/');
    await page.keyboard.type('no such words anywhere');
    await page.getByRole('button', { name: 'Clear filters' }).click();
    await page.getByRole('searchbox').fill('REFUND');
    const found = await idsOf('since=7d&q=refund&sort=cost_usd');
    expect(found.length).toBeGreaterThan(0);
    await expect.poll(() => idsIn(page)).toEqual(found);
  });

  it('leads from the overview to the traces behind a figure', async () => {
    const page = await ui.tab();
    await visit(page, '/overview');
    expect(await page.locator('.tile .figure').first().innerText()).toBe('120');
    await page.locator('.plot').first().locator('rect[data-series="1"]').first().click();
    await page.locator(ROWS).first().waitFor();
    expect(page.url()).toMatch(/status=error&?/);
    expect(page.url()).toMatch(/until=/);
    for (const [tab, filter] of [
      ['By tool', 'tool_name'],
      ['By agent', 'agent_name'],
      ['By model', 'model_family'],
    ]) {
      await page.goBack();
      await page.getByRole('tab', { name: tab }).click();
      await page.locator(`.row-link[href*="${filter}="]`).first().click();
      const query = new URL(page.url()).search.slice(1);
      await expect.poll(() => idsIn(page)).toEqual(await idsOf(query));
      expect((await idsIn(page)).length).toBeGreaterThan(0);
    }
  });

  it('replays a session with whole answers where the previews are cut', async () => {
    const { data } = await get('/traces?service=support-chat&limit=100');
    const cut = data.find((trace) => trace.session_id && trace.output_preview?.endsWith('…'));
    const page = await ui.tab();
    await visit(page, `/sessions/${cut.session_id}`);
    const answer = page.locator(`.answered:has([href*="${cut.trace_id}"]) .text`);
    await expect.poll(async () => (await answer.innerText()).length).toBeGreaterThan(cut.output_preview.length);
  });

  it('runs an example from the cookbook, and shows what is wrong with a query', async () => {
    const page = await ui.tab({ expected: /400.*\/sql$/ });
    await visit(page, '/sql');
    const examples = page.getByRole('navigation', { name: 'Examples' }).getByRole('button');
    expect(await examples.count()).toBe(
      readdirSync('clickhouse/cookbook').filter((name) => name.endsWith('.sql')).length,
    );
    await examples.first().click();
    await page.locator(ROWS).first().waitFor();
    expect(await flaws(page)).toEqual([]);
    await page.getByLabel('Query').fill('SELECT nonsense FROM traces');
    await page.keyboard.press('Control+Enter');
    expect(await page.getByRole('alert').innerText()).toContain('nonsense');
  });

  it('starts with instructions, moves on at the first span, and then follows live', async () => {
    const page = await ui.tab();
    await visit(page, '/?project=fresh');
    await page.getByRole('button', { name: 'Copy the demo command' }).click();
    expect(await page.evaluate('navigator.clipboard.readText()')).toBe(
      `spanhouse demo --endpoint ${ui.server.url} --project fresh`,
    );
    expect(await flaws(page)).toEqual([]);

    // Older than the usual time range, which must not hide it.
    await ui.server.send(
      traceRequest([span(newTraceId(), { name: 'long ago', at: -40 * 86_400_000 })]),
      inProject('fresh'),
    );
    await page.getByRole('link', { name: 'long ago' }).waitFor();
    await page.getByRole('button', { name: 'All time' }).click();
    await page.getByRole('button', { name: 'Past hour' }).click();
    await page.getByText('The newest trace started 40 days ago.').waitFor();

    await Promise.all([page.waitForResponse(/\/tail/), page.keyboard.press('l')]);
    const running = newTraceId();
    await ui.server.send(traceRequest([span(running, { name: 'just now', at: 3_590_000 })]), inProject('fresh'));
    await page.getByRole('link', { name: 'just now' }).click();
    await loaded(page);
    await ui.server.send(traceRequest([span(running, { id: 2, parent: 1, at: 3_590_010 })]), inProject('fresh'));
    await page.getByRole('treeitem', { name: 'span 2' }).waitFor();
  });

  it('keeps a chosen theme over that of the system', async () => {
    const page = await ui.tab({ colorScheme: 'dark' });
    const background = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
    await visit(page, '/setup');
    expect(await background()).toBe('rgb(20, 22, 27)');
    await page.getByRole('button', { name: 'Theme' }).click();
    await page.getByRole('button', { name: 'Light' }).click();
    await visit(page, '/setup');
    expect(await background()).toBe('rgb(255, 255, 255)');
    await page.keyboard.press('?');
    await page.getByRole('dialog', { name: 'Keyboard shortcuts' }).waitFor();
    expect(await flaws(page)).toEqual([]);
    await page.getByRole('button', { name: 'Close' }).click();
    await page.keyboard.type('gu');
    await page.getByRole('table', { name: 'Users' }).waitFor();
  });

  it('says when the server cannot be reached, and recovers', async () => {
    const page = await ui.tab({ expected: /ERR_INTERNET_DISCONNECTED/ });
    await visit(page, '/traces');
    await page.route('**/api/v1/**', (route) => route.abort('internetdisconnected'));
    await page.getByRole('link', { name: 'Sessions' }).click();
    expect(await page.getByRole('alert').innerText()).toContain('cannot be reached');
    await page.unrouteAll();
    await page.getByRole('button', { name: 'Try again' }).click();
    await page.locator(ROWS).first().waitFor();
  });
});
