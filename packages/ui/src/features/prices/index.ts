import { type Feature, lazyExport } from '../../shell/feature.ts';

export const feature: Feature = {
  pages: {
    '/prices': lazyExport(() => import('./prices-page.tsx'), 'PricesPage'),
  },
};
