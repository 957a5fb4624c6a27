import type { Page } from 'playwright-core';
import { expect } from 'vitest';
import { inspect } from '../../../services/browser.ts';
import type { Hooks } from '../../../services/hooks.ts';
import type { MockProvider } from '../../../services/providers/index.ts';
import type { useServerAndBrowser } from '../setup.ts';

export interface Stage {
  ui: ReturnType<typeof useServerAndBrowser>;
  provider: MockProvider;
  hooks: Hooks;
}

/** What a user does on a page. While a dialog is open, it is done there. */
export function userOf(page: Page) {
  const scope = () => page.locator('dialog[open], body:not(:has(dialog[open])) main').last();
  const field = (label: string) => scope().getByLabel(label, { exact: true });
  return {
    field,
    press: (name: string) => scope().getByRole('button', { name, exact: true }).first().click(),
    follow: (name: string) => scope().getByRole('link', { name, exact: true }).first().click(),
    tab: (name: string) => page.getByRole('tab', { name }).click(),
    async fill(values: Record<string, string>) {
      for (const [label, value] of Object.entries(values)) {
        const isChoice = await field(label).evaluate((element) => element.tagName === 'SELECT');
        await (isChoice ? field(label).selectOption(value) : field(label).fill(value));
      }
    },
    sees: (text: string | RegExp) => page.getByText(text).first().waitFor(),
    closed: () => page.locator('dialog[open]').waitFor({ state: 'detached' }),
    check: async (name: string) => expect.soft(await inspect(page, name)).toEqual([]),
  };
}
