import { type Feature, lazyExport } from '../../shell/feature.ts';

export const feature: Feature = {
  pages: {
    '/rules': lazyExport(() => import('./rules-page.tsx'), 'RulesPage'),
    '/rules/:name': lazyExport(() => import('./rule-page.tsx'), 'RulePage'),
  },
};
