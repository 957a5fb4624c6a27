import { type Feature, lazyExport } from '../../shell/feature.ts';
import { onceTraced } from '../setup/once-traced.tsx';

export const feature: Feature = {
  pages: {
    '/sessions': onceTraced(lazyExport(() => import('./sessions-page.tsx'), 'SessionsPage')),
    '/sessions/:id': lazyExport(() => import('./session-page.tsx'), 'SessionPage'),
  },
};
