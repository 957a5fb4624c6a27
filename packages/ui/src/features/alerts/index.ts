import { type Feature, lazyExport } from '../../shell/feature.ts';

export const feature: Feature = {
  pages: {
    '/alerts': lazyExport(() => import('./alerts-page.tsx'), 'AlertsPage'),
    '/alerts/:name': lazyExport(() => import('./alert-page.tsx'), 'AlertPage'),
  },
};
