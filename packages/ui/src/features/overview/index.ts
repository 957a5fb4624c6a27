import { type Feature, lazyExport } from '../../shell/feature.ts';
import { onceTraced } from '../setup/once-traced.tsx';

export const feature: Feature = {
  pages: {
    '/overview': onceTraced(lazyExport(() => import('./overview-page.tsx'), 'OverviewPage')),
  },
};
