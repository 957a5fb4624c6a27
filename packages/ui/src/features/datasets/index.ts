import { Database } from 'lucide-react';
import { type Feature, lazyExport } from '../../shell/feature.ts';

const ADD = { label: 'Add to a dataset', icon: Database, needs: 'write' } as const;
const dialogs = (): Promise<typeof import('./add-dialogs.tsx')> => import('./add-dialogs.tsx');

export const feature: Feature = {
  pages: {
    '/datasets': lazyExport(() => import('./datasets-page.tsx'), 'DatasetsPage'),
    '/datasets/:name': lazyExport(() => import('./dataset-page.tsx'), 'DatasetPage'),
  },
  actions: {
    trace: [{ ...ADD, dialog: lazyExport(dialogs, 'AddTrace') }],
    span: [{ ...ADD, dialog: lazyExport(dialogs, 'AddTrace') }],
    selection: [{ ...ADD, dialog: lazyExport(dialogs, 'AddSelection') }],
    filter: [{ ...ADD, dialog: lazyExport(dialogs, 'AddMatches') }],
  },
};
