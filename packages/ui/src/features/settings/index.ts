import { type Feature, lazyExport } from '../../shell/feature.ts';

export const feature: Feature = {
  pages: { '/settings': lazyExport(() => import('./settings-page.tsx'), 'SettingsPage') },
};
