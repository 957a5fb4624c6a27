import { type Feature, lazyExport } from '../../shell/feature.ts';
import { takingFiles } from '../trace-files/file-drop.tsx';

export const feature: Feature = {
  pages: {
    '/setup': takingFiles(lazyExport(() => import('./setup-page.tsx'), 'SetupPage')),
  },
};
