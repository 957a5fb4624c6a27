import { type Feature, lazyExport } from '../../shell/feature.ts';

export const feature: Feature = {
  pages: {
    '/setup': lazyExport(() => import('./setup-page.tsx'), 'SetupPage'),
  },
};
