import { type Feature, lazyExport } from '../../shell/feature.ts';

export const feature: Feature = {
  pages: {
    '/sql': lazyExport(() => import('./sql-page.tsx'), 'SqlPage'),
  },
};
