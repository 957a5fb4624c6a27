// How the app is served, and how it behaves when keys are required.
import { beforeAll, expect, it } from 'vitest';
import { CHROMIUM, flaws, visit } from '../../services/browser.ts';
import { runCli } from '../../services/spanhouse.ts';
import { newTraceId, span, traceRequest } from '../../services/spans.ts';
import { describeNeeding } from '../../services/toolchain.ts';
import { userOf } from './features/stage.ts';
import { useServerAndBrowser } from './setup.ts';

describeNeeding('Chromium', CHROMIUM, 'the web UI with keys required', () => {
  const ui = useServerAndBrowser(['--auth', 'on']);
  const keys: Record<string, string> = {};
  const keysCommand = async (...args: string[]) => {
    const { code, stdout, stderr } = await runCli(['keys', ...args, '--data-dir', ui.server.dataDir]);
    if (code !== 0) throw new Error(stderr);
    return stdout.trim();
  };
  const enter = async (page, key: string | undefined) => {
    await page.locator('input[type="password"]').fill(key);
    await page.keyboard.press('Enter');
  };

  beforeAll(async () => {
    const create = async (scope: string) => {
      keys[scope] = await keysCommand(
        'create',
        '--scope',
        scope,
        ...(scope === 'operator' ? [] : ['--project', 'shop']),
      );
    };
    await Promise.all(['ingest', 'read', 'admin', 'operator'].map(create));
  });

  it('serves pages fresh and assets for good, under a strict policy', async () => {
    const page = await ui.server.request(`/traces/${newTraceId()}`);
    expect(Object.fromEntries(page.headers)).toMatchObject({
      'cache-control': 'no-cache',
      'content-security-policy': expect.stringMatching(
        /^default-src 'none';.*img-src 'self' data: blob:;.*frame-ancestors 'none'/,
      ),
      'referrer-policy': 'no-referrer',
      'x-content-type-options': 'nosniff',
    });
    expect(page.headers.get('content-security-policy')).not.toContain('unsafe');
    const script = await ui.server.request(/\/assets\/[\w-]+\.js/.exec(await page.text())![0]);
    expect(script.headers.get('cache-control')).toBe('public, max-age=31536000, immutable');
    expect((await script.text()).length).toBeGreaterThan(1000);
    for (const path of ['/nowhere', '/assets/missing.js']) expect((await ui.server.request(path)).status).toBe(404);
  });

  it('asks for a key, never puts it in a URL, and wants another for SQL', async () => {
    const page = await ui.tab({ expected: /401.*\/me$/ });
    const urls: string[] = [];
    page.on('request', (request) => urls.push(request.url()));
    await visit(page, '/traces?live=1');
    expect(await flaws(page)).toEqual([]);
    await enter(page, 'wrong');
    await page.getByText('does not accept this key').waitFor();
    await enter(page, keys.ingest);
    await page.getByText('This key has the scope ingest').waitFor();
    await enter(page, keys.read);
    await page.getByText('keys create --project shop --scope ingest').waitFor();

    const send = (name: string) =>
      ui.server.send(traceRequest([span(newTraceId(), { name })]), { 'x-api-key': keys.ingest! });
    await Promise.all([page.waitForResponse((reply) => reply.url().includes('/tail') && reply.ok()), send('first')]);
    await send('second');
    await page.getByRole('link', { name: 'second' }).click();
    await page.reload();
    await page.getByRole('button', { name: 'Add score' }).click();
    await page.getByText('Sign in with a write or an admin key').waitFor();

    await visit(page, '/sql');
    expect(await flaws(page)).toEqual([]);
    await enter(page, keys.operator);
    await page.getByRole('button', { name: 'Run', exact: true }).click();
    await page.getByRole('cell', { name: 'second' }).waitFor();

    await page.getByRole('button', { name: 'Sign out' }).click();
    await page.getByRole('heading', { name: 'Sign in to Spanhouse' }).waitFor();
    expect(await page.evaluate('JSON.stringify([localStorage, sessionStorage])')).toBe('[{},{}]');
    expect(urls.filter((url) => Object.values(keys).some((key) => url.includes(key)))).toEqual([]);
  });

  it('lets an operator choose a project, until the key is revoked', async () => {
    await ui.server.send(traceRequest([span(newTraceId(), { name: 'checkout' })]), { 'x-api-key': keys.ingest! });
    const page = await ui.tab({ expected: /401/ });
    await visit(page, '/');
    await enter(page, keys.operator);
    await page.getByRole('button', { name: 'shop' }).click();
    await page.getByRole('link', { name: 'checkout' }).waitFor();

    await keysCommand('revoke', keys.operator!);
    const statusOfKey = async () =>
      (await ui.server.request('/api/v1/me', { headers: { 'x-api-key': keys.operator! } })).status;
    await expect.poll(statusOfKey).toBe(401);
    await page.getByRole('button', { name: 'Refresh' }).click();
    await page.getByText('The saved key is no longer accepted.').waitFor();
  });

  it('lets an admin make a key and revoke it', async () => {
    const page = await ui.tab({ expected: /401.*\/me$/ });
    const user = userOf(page);
    await visit(page, '/settings');
    await enter(page, keys.admin);
    await user.press('New key');
    await user.fill({ Name: 'deploy', Scope: 'app' });
    await user.press('Create key');
    const headers = { 'x-api-key': (await page.locator('dialog pre').innerText()).trim() };
    const status = async () => (await ui.server.request('/api/v1/prompts', { headers })).status;
    expect(await status()).toBe(200);
    await page.keyboard.press('Escape');
    await user.check('keys');
    await page
      .getByRole('row', { name: /deploy/ })
      .getByRole('button', { name: 'Revoke' })
      .click();
    await user.press('Revoke key');
    await expect.poll(status).toBe(401);
  });
});
