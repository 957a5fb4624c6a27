import { type Feature, lazyExport } from '../../shell/feature.ts';
import { onceTraced } from '../setup/once-traced.tsx';

export const feature: Feature = {
  pages: {
    '/traces': onceTraced(lazyExport(() => import('./list/traces-page.tsx'), 'TracesPage')),
    '/traces/:id': lazyExport(() => import('./detail/trace-page.tsx'), 'TracePage'),
    '/compare': lazyExport(() => import('./compare/compare-page.tsx'), 'ComparePage'),
  },
  shortcuts: {
    Lists: [
      ['j k', 'Next, previous row'],
      ['Enter', 'Open the row'],
      ['/', 'Search'],
      ['f', 'Add a filter'],
      ['t', 'Time range'],
      ['l', 'Live on or off'],
      ['x', 'Select the row'],
      ['c', 'Compare the two'],
    ],
    Trace: [
      ['j k', 'Next, previous span'],
      ['← →', 'Fold, unfold'],
      ['- +', 'Fold, unfold all'],
      ['e', 'Next error'],
      ['z', 'Zoom to the span'],
      ['/', 'Find a span'],
      ['[ ]', 'Switch panel tab'],
      ['v', 'Waterfall or graph'],
      ['s', 'Add a score'],
      ['c', 'Compare'],
      ['u', 'Up to the list'],
    ],
  },
};
