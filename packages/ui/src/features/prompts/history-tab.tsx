import type { GuardComparison } from '@spanhouse/features/guards/contract';
import type { Prompt, PromptEvent } from '@spanhouse/features/prompts/contract';
import type { ReactNode } from 'react';
import { usePages } from '../../api/queries.ts';
import { timeColumn } from '../../components/columns.tsx';
import type { Column } from '../../components/data-table.tsx';
import { Dialog } from '../../components/dialog.tsx';
import { DialogButton } from '../../components/dialog-button.tsx';
import { PagedTable } from '../../components/paged-table.tsx';
import { Empty } from '../../components/states.tsx';
import { Evidence } from '../guards/evidence.tsx';
import { describeShares } from './badges.tsx';
import { promptUrl } from './urls.ts';

function describe({ kind, label, version, from, to }: PromptEvent): string {
  const way = `${from ? ` from ${describeShares(from)}` : ''}${to ? ` to ${describeShares(to)}` : ''}`;
  return {
    saved: `Saved v${version}`,
    forked: `Saved v${version}`,
    version_deleted: `Deleted v${version}`,
    label_moved: `Moved ${label}${way}`,
    label_rolled_back: `Rolled ${label} back${way}`,
    label_deleted: `Removed ${label}${way}`,
  }[kind];
}

function EvidenceButton({ event }: { event: PromptEvent }): ReactNode {
  const comparisons = (event.evidence as { comparisons?: GuardComparison[] } | null)?.comparisons;
  return (
    comparisons && (
      <DialogButton label="Evidence" className="compact">
        {(close) => (
          <Dialog title={describe(event)} wide onClose={close}>
            <p className="text">{event.message}</p>
            <Evidence comparisons={comparisons} />
          </Dialog>
        )}
      </DialogButton>
    )
  );
}

const COLUMNS: Column<PromptEvent>[] = [
  timeColumn('When', 'created_at'),
  { title: 'What', primary: true, cell: (event) => <span title={describe(event)}>{describe(event)}</span> },
  { title: 'Why', cell: ({ message }) => <span title={message ?? ''}>{message}</span> },
  { title: 'Who', width: 180, cell: ({ author, created_by }) => <span title={created_by}>{author}</span> },
  { title: 'Evidence', untitled: true, width: 110, cell: (event) => <EvidenceButton event={event} /> },
];

export function HistoryTab({ latest: { name } }: { latest: Prompt }): ReactNode {
  return (
    <PagedTable
      label="History"
      noun="change"
      pages={usePages<PromptEvent>('/prompts/:name/history', {}, { name })}
      columns={COLUMNS}
      rowKey={({ id }) => String(id)}
      rowUrl={({ kind, version }) => (version && kind !== 'version_deleted' ? promptUrl(name, version) : null)}
      empty={<Empty title="No changes" />}
    />
  );
}
