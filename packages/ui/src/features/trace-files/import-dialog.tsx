import type { ImportReport, importTraces } from '@spanhouse/features/trace-files/contract';
import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { request } from '../../api/client.ts';
import { Dialog } from '../../components/dialog.tsx';
import { Form } from '../../components/form.tsx';
import { Notice } from '../../components/states.tsx';
import { ALL_TIME } from '../../filters/time-range.ts';
import { formatBytes, plural } from '../../lib/format.ts';
import { pageUrl } from '../../lib/url-state.ts';

const MAX_BYTES = 64 << 20;

type Outcome = ImportReport & { name: string };

async function importFile(file: File): Promise<Outcome> {
  const { name, size } = file;
  try {
    if (size > MAX_BYTES) throw new Error('It is larger than 64 MiB. Load it with spanhouse import.');
    const report = await request<typeof importTraces>('POST', '/import', {
      file: file.slice(0, size, 'application/octet-stream'),
    });
    return { name, ...report };
  } catch (error) {
    return { name, spans: 0, logs: 0, problems: [(error as Error).message] };
  }
}

/** The server takes one file of a project at a time. */
async function importFiles(files: File[]): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  for (const file of files) outcomes.push(await importFile(file));
  return outcomes;
}

function Report({ outcomes, onClose }: { outcomes: Outcome[]; onClose(): void }): ReactNode {
  return (
    <>
      {[...outcomes.entries()].map(([position, { name, spans, logs, problems }]) => (
        <div key={position} className="stack">
          <p className="text">
            <strong>{name}</strong>: imported {plural(spans, 'span')}
            {logs > 0 && ` and ${plural(logs, 'log record')}`}.
          </p>
          {problems.length > 0 && (
            <Notice tone={spans + logs > 0 ? 'warning' : 'danger'}>
              <div className="text">{problems.join('\n')}</div>
            </Notice>
          )}
        </div>
      ))}
      {outcomes.some(({ spans }) => spans > 0) && (
        <div className="row">
          <span className="muted small grow">Traces are listed at the time when they ran.</span>
          <Link className="button primary" href={pageUrl('/traces', { since: ALL_TIME })} onClick={onClose}>
            Show all traces
          </Link>
        </div>
      )}
    </>
  );
}

export function ImportDialog({ dropped, onClose }: { dropped?: File[]; onClose(): void }): ReactNode {
  const [outcomes, setOutcomes] = useState<Outcome[]>();
  return (
    <Dialog title="Import traces" onClose={onClose}>
      {outcomes ? (
        <Report outcomes={outcomes} onClose={onClose} />
      ) : (
        <Form
          action="Import"
          note="Importing a trace again does not count it twice."
          onSubmit={({ data }) => importFiles(dropped ?? (data.getAll('files') as File[]))}
          onDone={setOutcomes}
        >
          {dropped ? (
            <p className="text">{dropped.map(({ name, size }) => `${name} (${formatBytes(size)})`).join('\n')}</p>
          ) : (
            <input type="file" name="files" aria-label="Files" multiple required />
          )}
          <p className="muted small">
            OTLP as JSON or protobuf, or an export from Jaeger, Tempo or Langfuse. A file may have up to 64 MiB.
          </p>
        </Form>
      )}
    </Dialog>
  );
}
