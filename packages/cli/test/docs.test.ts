import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, it } from 'vitest';
import { serveCommand } from '../src/commands/serve.ts';

const ROOT = join(import.meta.dirname, '../../..');
const PAGES = [
  'README.md',
  'CHANGELOG.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const read = (page: string) => readFileSync(join(ROOT, page), 'utf8');

it('lists each setting of serve, and no other', () => {
  const listed = [...read('docs/configuration.md').matchAll(/^\| `(--[\w-]+)` +\|/gm)].map(([, flag]) => flag);
  expect(['--config', ...listed]).toEqual(serveCommand().options.map((option) => option.long));
});

it('links only to pages and headings that exist', () => {
  const slug = (heading: string) =>
    heading
      .toLowerCase()
      .replace(/[^\w\s-]/g, '')
      .trim()
      .replace(/\s/g, '-');
  const broken = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      const headings = () => [...read(target).matchAll(/^#+ (.*)/gm)].map(([, heading]) => slug(heading!));
      return existsSync(join(ROOT, target)) && (!anchor || headings().includes(anchor)) ? [] : [`${page}: ${link}`];
    }),
  );
  expect(broken).toEqual([]);
});
