import { UserCheck } from 'lucide-react';
import { pageUrl } from '../../lib/url-state.ts';
import { type Feature, lazyExport } from '../../shell/feature.ts';

const REVIEW = { label: 'Review', icon: UserCheck, needs: 'write' } as const;

export const feature: Feature = {
  pages: {
    '/review': lazyExport(() => import('./review-page.tsx'), 'ReviewPage'),
  },
  actions: {
    selection: [{ ...REVIEW, url: ({ traceIds }) => pageUrl('/review', { trace_id: traceIds }) }],
    filter: [{ ...REVIEW, url: ({ filter, range, search }) => pageUrl('/review', { ...filter, ...range, q: search }) }],
  },
  shortcuts: {
    'In a review': [
      ['p f', 'Pass or fail it, and go on'],
      ['j k', 'Next and previous'],
      ['c', 'Write a comment'],
      ['e', 'Correct the expected answer'],
    ],
  },
};
