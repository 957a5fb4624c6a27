import { type Feature, lazyExport } from '../../shell/feature.ts';

export const feature: Feature = {
  pages: {
    '/evaluators': lazyExport(() => import('./evaluators-page.tsx'), 'EvaluatorsPage'),
    '/evaluators/:name': lazyExport(() => import('./evaluator-page.tsx'), 'EvaluatorPage'),
  },
};
