import { type Feature, lazyExport } from '../../shell/feature.ts';

export const feature: Feature = {
  pages: {
    '/rollouts': lazyExport(() => import('./rollouts-page.tsx'), 'RolloutsPage'),
  },
};
