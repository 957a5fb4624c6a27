import { Upload } from 'lucide-react';
import { type ComponentType, type ReactNode, Suspense, useEffect, useState } from 'react';
import { Loading } from '../../components/states.tsx';
import { lazyExport } from '../../shell/feature.ts';

const ImportDialog = lazyExport(() => import('./import-dialog.tsx'), 'ImportDialog');

/** An open dialog may have a file input of its own. */
const isForPage = ({ dataTransfer }: DragEvent): boolean =>
  Boolean(dataTransfer?.types.includes('Files')) && !document.querySelector('dialog[open] input[type="file"]');

function FileDrop(): ReactNode {
  const [isOver, setOver] = useState(false);
  const [drop, setDrop] = useState<{ files: File[]; at: number } | null>(null);
  useEffect(() => {
    const listening = new AbortController();
    const on = (type: 'dragover' | 'dragleave' | 'drop', handle: (event: DragEvent) => void): void =>
      document.addEventListener(type, (event) => isForPage(event) && handle(event), listening);
    on('dragover', (event) => {
      event.preventDefault();
      setOver(true);
    });
    on('dragleave', ({ relatedTarget }) => relatedTarget || setOver(false));
    on('drop', (event) => {
      event.preventDefault();
      setOver(false);
      setDrop({ files: [...(event.dataTransfer?.files ?? [])], at: event.timeStamp });
    });
    return () => listening.abort();
  }, []);
  return (
    <Suspense>
      {isOver && (
        <div className="state drop-cover">
          <Upload />
          <h2>Drop to import traces</h2>
        </div>
      )}
      {drop && <ImportDialog key={drop.at} dropped={drop.files} onClose={() => setDrop(null)} />}
    </Suspense>
  );
}

/** The page, on which a file of traces can be dropped. */
export const takingFiles =
  (Page: ComponentType): ComponentType =>
  () => (
    <>
      <Suspense fallback={<Loading />}>
        <Page />
      </Suspense>
      <FileDrop />
    </>
  );
