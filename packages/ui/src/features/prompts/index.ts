import { type Feature, lazyExport } from '../../shell/feature.ts';

export const feature: Feature = {
  pages: {
    '/prompts': lazyExport(() => import('./prompts-page.tsx'), 'PromptsPage'),
    '/prompts/:name': lazyExport(() => import('./prompt-page.tsx'), 'PromptPage'),
    '/prompts/:name/edit': lazyExport(() => import('./edit-page.tsx'), 'EditPage'),
  },
};
