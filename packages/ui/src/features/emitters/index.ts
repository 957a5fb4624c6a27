import { type Feature, lazyExport } from '../../shell/feature.ts';

export const feature: Feature = {
  pages: {
    '/emitters': lazyExport(() => import('./emitters-page.tsx'), 'EmittersPage'),
  },
};
