import type { exportTraces } from '@spanhouse/features/trace-files/contract';
import type { ReactNode } from 'react';
import { send } from '../../api/client.ts';
import { saveReply } from '../../api/download.ts';
import { FormDialog } from '../../components/form.tsx';
import { plural } from '../../lib/format.ts';
import type { DialogProps } from '../../shell/feature.ts';

export function DownloadTraces({ traceIds, onClose }: DialogProps<'selection'>): ReactNode {
  return (
    <FormDialog
      title={`Download ${plural(traceIds.length, 'trace')}`}
      action="Download"
      needs="read"
      refreshes={[]}
      onClose={onClose}
      onSubmit={async () =>
        saveReply(await send<typeof exportTraces>('GET', '/export', { query: { trace_id: traceIds } }))
      }
    >
      <p>
        The file is OTLP JSON Lines. It holds every span and log record with its prompts and answers, and no scores. To
        load it elsewhere, drop it on the trace list there.
      </p>
    </FormDialog>
  );
}

export const DownloadTrace = ({ trace, onClose }: DialogProps<'trace'>): ReactNode => (
  <DownloadTraces traceIds={[trace.trace_id]} onClose={onClose} />
);
