import { lazy, type ReactNode, Suspense } from 'react';
import { FaultBoundary } from '../components/states.tsx';
import { isRenderable } from './parse.ts';

const Renderer = lazy(() => import('./markdown-renderer.tsx'));

/** Text with no markup, or with too much, is shown as it is. So is any text until the renderer has been downloaded. */
export function Markdown({ text }: { text: string }): ReactNode {
  const plain = <div className="text">{text}</div>;
  if (!isRenderable(text)) return plain;
  return (
    <FaultBoundary fallback={plain}>
      <Suspense fallback={plain}>
        <Renderer text={text} />
      </Suspense>
    </FaultBoundary>
  );
}
