import { Trash2 } from 'lucide-react';
import { type Feature, lazyExport } from '../../shell/feature.ts';
import { onceTraced } from '../setup/once-traced.tsx';
import { takingFiles } from '../trace-files/file-drop.tsx';

const ERASE = { label: 'Erase', icon: Trash2, needs: 'admin' } as const;

export const feature: Feature = {
  pages: {
    '/traces': takingFiles(onceTraced(lazyExport(() => import('./list/traces-page.tsx'), 'TracesPage'))),
    '/spans': onceTraced(lazyExport(() => import('./list/spans-page.tsx'), 'SpansPage')),
    '/traces/:id': lazyExport(() => import('./detail/trace-page.tsx'), 'TracePage'),
    '/compare': lazyExport(() => import('./compare/compare-page.tsx'), 'ComparePage'),
  },
  actions: {
    trace: [{ ...ERASE, dialog: lazyExport(() => import('./erase-dialog.tsx'), 'EraseTrace') }],
    selection: [{ ...ERASE, dialog: lazyExport(() => import('./erase-dialog.tsx'), 'EraseTraces') }],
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
      ['n N', 'Next, previous hit'],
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
