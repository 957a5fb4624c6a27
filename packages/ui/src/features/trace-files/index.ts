import { Download, Upload } from 'lucide-react';
import { type Feature, lazyExport } from '../../shell/feature.ts';

const downloads = (): Promise<typeof import('./download-dialog.tsx')> => import('./download-dialog.tsx');

export const feature: Feature = {
  actions: {
    trace: [{ label: 'Download', icon: Download, dialog: lazyExport(downloads, 'DownloadTrace') }],
    selection: [{ label: 'Export', icon: Download, dialog: lazyExport(downloads, 'DownloadTraces') }],
    filter: [
      {
        label: 'Import a file',
        icon: Upload,
        needs: 'write',
        dialog: lazyExport(() => import('./import-dialog.tsx'), 'ImportDialog'),
      },
    ],
  },
};
