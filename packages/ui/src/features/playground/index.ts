import { Play } from 'lucide-react';
import { pageUrl } from '../../lib/url-state.ts';
import { type Feature, lazyExport } from '../../shell/feature.ts';

export const feature: Feature = {
  pages: { '/playground': lazyExport(() => import('./playground-page.tsx'), 'PlaygroundPage') },
  actions: {
    span: [
      {
        label: 'Open in the playground',
        icon: Play,
        needs: 'write',
        appliesTo: ({ span }) => span.type === 'generation',
        url: ({ trace, span }) => pageUrl('/playground', { trace: trace.trace_id, span: span.span_id }),
      },
    ],
  },
};
