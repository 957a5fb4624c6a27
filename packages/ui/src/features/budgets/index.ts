import { type Feature, lazyExport } from '../../shell/feature.ts';

export const feature: Feature = {
  pages: {
    '/budgets': lazyExport(() => import('./budgets-page.tsx'), 'BudgetsPage'),
    '/budgets/:name': lazyExport(() => import('./budget-page.tsx'), 'BudgetPage'),
  },
};
