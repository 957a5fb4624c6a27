import { type Feature, lazyExport } from '../../shell/feature.ts';
import { onceTraced } from '../setup/once-traced.tsx';

export const feature: Feature = {
  pages: {
    '/users': onceTraced(lazyExport(() => import('./users-page.tsx'), 'UsersPage')),
    '/users/:id': lazyExport(() => import('./user-page.tsx'), 'UserPage'),
  },
};
