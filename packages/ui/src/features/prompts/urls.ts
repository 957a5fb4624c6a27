import { pageUrl } from '../../lib/url-state.ts';

export const PROMPTS = { path: '/prompts', label: 'Prompts' };

/** A span may name a version that is no number, and then the link leads to the latest. */
export const promptUrl = (name: string, version?: number | string | null): string =>
  pageUrl(`/prompts/${encodeURIComponent(name)}`, { version: /^[1-9]\d{0,8}$/.test(String(version)) ? version : null });

export const editUrl = (name: string, version?: number): string =>
  pageUrl(`/prompts/${encodeURIComponent(name)}/edit`, { version });

export const PROMPT_PAGES = { '/prompts': 'Prompts', '/rollouts': 'Guarded rollouts' };
