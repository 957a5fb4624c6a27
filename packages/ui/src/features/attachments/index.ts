import { type Feature, lazyExport } from '../../shell/feature.ts';

export const feature: Feature = {
  panels: { span: [lazyExport(() => import('./attachments.tsx'), 'Attachments')] },
};
