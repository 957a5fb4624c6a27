import type { deleteTrace } from '@spanhouse/features/erasure/contract';
import { type ReactNode, useState } from 'react';
import { navigate } from 'wouter/use-browser-location';
import { request } from '../../api/client.ts';
import { ConfirmDialog } from '../../components/form.tsx';
import { plural } from '../../lib/format.ts';
import type { DialogProps } from '../../shell/feature.ts';
import { listUrl } from '../../shell/list-memory.ts';

function EraseDialog({
  traceIds,
  onDone,
  onClose,
}: {
  traceIds: string[];
  onDone?(): void;
  onClose(): void;
}): ReactNode {
  const [erased, setErased] = useState(0);
  // After a failure, another try goes on where it stopped.
  const erase = async (): Promise<void> => {
    for (const trace_id of traceIds.slice(erased)) {
      await request<typeof deleteTrace>('DELETE', '/traces/:trace_id', { params: { trace_id } });
      setErased((count) => count + 1);
    }
  };
  return (
    <ConfirmDialog
      title={`Erase ${plural(traceIds.length, 'trace')}?`}
      action="Erase"
      needs="admin"
      {...(erased > 0 && { note: `Erased ${erased} of ${traceIds.length}.` })}
      onSubmit={erase}
      onDone={onDone}
      onClose={onClose}
    >
      <p>
        This removes the spans, logs and scores, and what was made from them, such as dataset items. Spans that arrive
        later under the same trace id are dropped, so importing a download does not bring a trace back.
      </p>
    </ConfirmDialog>
  );
}

export const EraseTraces = ({ clearSelection, ...props }: DialogProps<'selection'>): ReactNode => (
  <EraseDialog {...props} onDone={clearSelection} />
);

export const EraseTrace = ({ trace, onClose }: DialogProps<'trace'>): ReactNode => (
  <EraseDialog
    traceIds={[trace.trace_id]}
    onDone={() => navigate(listUrl('/traces'), { replace: true })}
    onClose={onClose}
  />
);
