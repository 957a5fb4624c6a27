import type { AuditEntry, listApiKeys } from '@spanhouse/features/access/contract';
import { ScrollText } from 'lucide-react';
import type { ReactNode } from 'react';
import { useGet, useMe, usePages } from '../../api/queries.ts';
import { timeColumn } from '../../components/columns.tsx';
import type { Column } from '../../components/data-table.tsx';
import { PagedTable } from '../../components/paged-table.tsx';
import { Empty } from '../../components/states.tsx';
import { setUrlParams, useUrlParams } from '../../lib/url-state.ts';

const ACTIONS: Record<AuditEntry['action'], string> = {
  read: 'Read',
  change: 'Change',
  export: 'Export',
  erase: 'Erasure',
  sql: 'SQL',
  key_create: 'Key created',
  key_revoke: 'Key revoked',
};

export function AuditLog(): ReactNode {
  const action = useUrlParams().get('action') ?? '';
  const pages = usePages<AuditEntry>('/audit', { action });
  const keys = useGet<typeof listApiKeys>('/keys').data?.data;
  const nameOf = (actor: string): string => keys?.find(({ id }) => actor === `key:${id}`)?.name || actor;
  // With auth off, the log is that of every project.
  const project: Column<AuditEntry>[] =
    useMe().data?.auth === 'off' ? [{ title: 'Project', width: 120, cell: (entry) => entry.project || 'All' }] : [];
  const columns: Column<AuditEntry>[] = [
    timeColumn('Time', 'time'),
    ...project,
    { title: 'Who', width: 160, cell: ({ actor }) => <span title={actor}>{nameOf(actor)}</span> },
    {
      title: 'From',
      width: 130,
      optional: true,
      cell: ({ address }) => <span className="muted small">{address}</span>,
    },
    { title: 'Action', width: 110, cell: (entry) => <span className="badge">{ACTIONS[entry.action]}</span> },
    { title: 'Detail', cell: ({ detail }) => <code title={detail}>{detail}</code> },
  ];
  return (
    <>
      <div className="toolbar">
        <select
          className="input"
          aria-label="Action"
          value={action}
          onChange={({ target }) => setUrlParams({ action: target.value })}
        >
          <option value="">All actions</option>
          {Object.entries(ACTIONS).map(([value, label]) => (
            <option key={value} value={value}>
              {label}
            </option>
          ))}
        </select>
        <span className="muted">Who read, changed or erased what, the newest first.</span>
      </div>
      <PagedTable
        label="Audit log"
        noun="record"
        pages={pages}
        columns={columns}
        rowKey={(entry) => entry.time + entry.entry_id}
        empty={<Empty icon={ScrollText} title="Nothing of this kind has been recorded" />}
      />
    </>
  );
}
