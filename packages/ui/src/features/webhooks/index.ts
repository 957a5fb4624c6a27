import { type Feature, lazyExport } from '../../shell/feature.ts';

export const feature: Feature = {
  pages: {
    '/webhooks': lazyExport(() => import('./webhooks-page.tsx'), 'WebhooksPage'),
  },
};
