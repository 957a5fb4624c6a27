import { type Feature, lazyExport } from '../../shell/feature.ts';

export const feature: Feature = {
  pages: {
    '/experiments': lazyExport(() => import('./experiments-page.tsx'), 'ExperimentsPage'),
    '/experiments/compare': lazyExport(() => import('./compare-page.tsx'), 'ComparePage'),
    '/experiments/:id': lazyExport(() => import('./experiment-page.tsx'), 'ExperimentPage'),
  },
};
