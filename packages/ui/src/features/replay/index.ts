import { Repeat } from 'lucide-react';
import { type Feature, lazyExport } from '../../shell/feature.ts';

const dialog = lazyExport(() => import('./replay-dialog.tsx'), 'ReplayDialog');
const REPLAY = { label: 'Replay', icon: Repeat, needs: 'write', dialog } as const;

export const feature: Feature = {
  actions: {
    trace: [REPLAY],
    span: [{ ...REPLAY, appliesTo: ({ span }) => span.type === 'generation' || span.type === 'agent' }],
  },
  panels: { trace: [lazyExport(() => import('./replays.tsx'), 'Replays')] },
};
