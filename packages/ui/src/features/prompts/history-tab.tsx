import type { Prompt, PromptEvent } from '@spanhouse/features/prompts/contract';
import type { ReactNode } from 'react';
import { usePages } from '../../api/queries.ts';
import { timeColumn } from '../../components/columns.tsx';
import type { Column } from '../../components/data-table.tsx';
import { PagedTable } from '../../components/paged-table.tsx';
import { Empty } from '../../components/states.tsx';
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

const COLUMNS: Column<PromptEvent>[] = [
  timeColumn('When', 'created_at'),
  { title: 'What', primary: true, cell: (event) => <span title={describe(event)}>{describe(event)}</span> },
  { title: 'Why', cell: ({ message }) => <span title={message ?? ''}>{message}</span> },
  { title: 'Who', width: 180, cell: ({ author, created_by }) => <span title={created_by}>{author}</span> },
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
