import type { Browser } from 'playwright-core';
import { afterAll, beforeAll } from 'vitest';
import { launchBrowser, openTab, type TabOptions } from '../../services/browser.ts';
import { type Spanhouse, type SpanhouseOptions, startSpanhouse } from '../../services/spanhouse.ts';

/** One server and one browser for the enclosing suite. Options that depend on an earlier hook are given as a function. */
export function useServerAndBrowser(options: string[] | SpanhouseOptions | (() => SpanhouseOptions) = {}) {
  let server: Spanhouse;
  let browser: Browser;
  beforeAll(async () => {
    const given = typeof options === 'function' ? options() : options;
    await Promise.all([
      startSpanhouse(Array.isArray(given) ? { args: given } : given).then((started) => {
        server = started;
      }),
      launchBrowser().then((launched) => {
        browser = launched;
      }),
    ]);
  });
  afterAll(async () => {
    await browser?.close();
    await server?.stop();
  });
  return {
    get server() {
      return server;
    },
    tab: (options?: TabOptions) => openTab(browser, server.url, options),
  };
}

export const inProject = (name: string) => ({ 'x-spanhouse-project': name });
