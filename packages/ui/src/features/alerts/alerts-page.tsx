import type { Alert, listAlerts } from '@spanhouse/features/alerts/contract';
import { Bell, Plus } from 'lucide-react';
import type { ReactNode } from 'react';
import { LIVE, useGet } from '../../api/queries.ts';
import { timeColumn } from '../../components/columns.tsx';
import type { Column } from '../../components/data-table.tsx';
import { DialogButton } from '../../components/dialog-button.tsx';
import { NamedList } from '../../components/named-list.tsx';
import { TabbedToolbar } from '../../components/page-header.tsx';
import { Empty } from '../../components/states.tsx';
import { NoWorker, statusColumn } from '../../components/status-badge.tsx';
import { orUnknown } from '../../components/values.tsx';
import { briefColumn } from '../../content/brief.tsx';
import { FilterSummary } from '../../filters/filter-editor.tsx';
import { AlertDialog } from './alert-dialog.tsx';
import { describeCondition, formatOf } from './metrics.ts';

export const ALERT_PAGES = { '/alerts': 'Alerts', '/webhooks': 'Webhooks' };

const COLUMNS: Column<Alert>[] = [
  { title: 'Name', width: 200, primary: true, cell: ({ name }) => name },
  statusColumn(({ enabled, state }) => (enabled ? state : 'off')),
  briefColumn('Condition', describeCondition),
  { title: 'Filter', optional: true, cell: ({ filter }) => <FilterSummary filter={filter} /> },
  { title: 'Now', width: 96, numeric: true, cell: ({ metric, value }) => orUnknown(value, formatOf(metric)) },
  timeColumn('Since', 'state_since'),
];

const NewAlert = (): ReactNode => (
  <DialogButton label="New alert" icon={Plus} className="primary" needs="admin">
    {(close) => <AlertDialog onClose={close} />}
  </DialogButton>
);

export function AlertsPage(): ReactNode {
  const alerts = useGet<typeof listAlerts>('/alerts', {}, LIVE);
  const empty = (
    <Empty icon={Bell} title="No alerts yet">
      <p>An alert tells an endpoint when errors, cost, latency or a score cross a threshold.</p>
      <NewAlert />
    </Empty>
  );
  return (
    <>
      <TabbedToolbar pages={ALERT_PAGES}>
        <NewAlert />
      </TabbedToolbar>
      <NoWorker workers={alerts.data?.workers} />
      <NamedList label="Alerts" path="/alerts" query={alerts} columns={COLUMNS} empty={empty} />
    </>
  );
}
