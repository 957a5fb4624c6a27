import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { type Browser, chromium, type Page } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { findOnPath } from './toolchain.ts';

export const CHROMIUM = ['chromium', 'chromium-browser', 'google-chrome'].map(findOnPath).find(Boolean);

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');
const QUIET = ['gpu', 'quic', 'background-networking', 'component-update', 'sync'].map((name) => `--disable-${name}`);

export const launchBrowser = () => chromium.launch({ executablePath: CHROMIUM, args: [...QUIET, '--no-first-run'] });

export interface TabOptions {
  colorScheme?: 'light' | 'dark';
  width?: number;
  /** Console errors that the test brings about, such as the browser's own line about a 401. */
  expected?: RegExp;
}

/** A fresh profile for one test, which fails if the page logs an error or asks another host for anything. */
export async function openTab(browser: Browser, origin: string, options: TabOptions = {}): Promise<Page> {
  const { colorScheme = 'light', width = 1440, expected } = options;
  const context = await browser.newContext({
    baseURL: origin,
    colorScheme,
    viewport: { width, height: 900 },
    timezoneId: 'UTC',
    reducedMotion: 'reduce',
    permissions: ['clipboard-read', 'clipboard-write'],
  });
  context.setDefaultTimeout(45_000);
  const page = await context.newPage();
  const problems: string[] = [];
  page.on('pageerror', (error) => problems.push(String(error)));
  page.on('console', (message) => {
    const line = `${message.text()} ${message.location().url}`;
    if (message.type() === 'error' && !expected?.test(line)) problems.push(line);
  });
  page.on('request', (request) => {
    if (!request.url().startsWith(`${origin}/`) && !/^(data|blob):/.test(request.url())) problems.push(request.url());
  });
  onTestFinished(async () => {
    await context.close();
    expect(problems).toEqual([]);
  });
  return page;
}

/** Waits until the page has its content, and nothing on it is still loading. */
export async function loaded(page: Page): Promise<void> {
  await page.locator('main:not(:has([aria-busy="true"]))').waitFor();
}

export async function visit(page: Page, path: string): Promise<void> {
  await page.goto(path);
  await loaded(page);
}

/** Serious axe violations, views that failed to load, and content that widens the page. */
export async function flaws(page: Page): Promise<string[]> {
  await loaded(page);
  if (await page.evaluate('typeof axe === "undefined"')) await page.evaluate(AXE);
  const { violations } = await page.evaluate<any>('axe.run({ resultTypes: ["violations"], preload: false })');
  const overflow = await page.evaluate<number>('document.documentElement.scrollWidth - innerWidth');
  return [
    ...violations
      .filter(({ impact }: any) => impact === 'serious' || impact === 'critical')
      .map(({ id, nodes }: any) => `${id}: ${nodes[0].html.slice(0, 200)} ${nodes[0].failureSummary}`),
    ...(await page.locator('.state[role="alert"]').allInnerTexts()),
    ...(overflow > 0 ? [`the page is ${overflow} px too wide`] : []),
  ];
}

/** With SCREENSHOTS set to a folder, saves a picture of the page there. */
export async function screenshot(page: Page, name: string): Promise<void> {
  const folder = process.env.SCREENSHOTS;
  if (folder) await page.screenshot({ path: join(folder, `${name}.png`) });
}

/** The flaws of the page as it stands, in a light, wide window and in a dark, narrow one, with a screenshot of each. */
export async function inspect(page: Page, name: string): Promise<string[]> {
  const found: string[] = [];
  for (const [colorScheme, width] of [
    ['dark', 1024],
    ['light', 1440],
  ] as const) {
    await page.setViewportSize({ width, height: 900 });
    await page.emulateMedia({ colorScheme });
    found.push(...(await flaws(page)).map((flaw) => `${name}, ${colorScheme}: ${flaw}`));
    await screenshot(page, `${name}-${colorScheme}`);
  }
  return found;
}
