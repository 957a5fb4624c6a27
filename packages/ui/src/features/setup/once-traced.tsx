import type { ComponentType } from 'react';
import { useEdgeTrace } from '../../api/queries.ts';
import { Loaded } from '../../components/states.tsx';
import { lazyExport } from '../../shell/feature.ts';

const SetupPage = lazyExport(() => import('./setup-page.tsx'), 'SetupPage');

/** Until the project has a trace, the page gives way to the instructions for sending one. */
export const onceTraced =
  (Page: ComponentType): ComponentType =>
  () => <Loaded query={useEdgeTrace('newest')}>{(newest) => (newest ? <Page /> : <SetupPage />)}</Loaded>;
