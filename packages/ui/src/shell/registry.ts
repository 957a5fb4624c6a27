import type { ComponentType } from 'react';
import { SECTION_GROUPS, type Section } from '../sections.ts';
import type { Feature } from './feature.ts';

export const FEATURES = Object.values(
  import.meta.glob<Feature>('../features/*/index.ts', { eager: true, import: 'feature' }),
);

export const PAGES: Record<string, ComponentType> = Object.assign({}, ...FEATURES.map(({ pages }) => pages));

/** The sidebar's groups, with the sections that have a page. */
export const NAVIGATION: [title: string, sections: Section[]][] = Object.entries(SECTION_GROUPS)
  .map(([title, sections]): [string, Section[]] => [title, sections.filter(({ path }) => path in PAGES)])
  .filter(([, sections]) => sections.length > 0);
