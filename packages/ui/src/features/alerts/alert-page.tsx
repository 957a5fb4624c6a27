import type { Alert, AlertEvent, deleteAlert, getAlert, listAlertHistory } from '@spanhouse/features/alerts/contract';
import { Pencil } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { request } from '../../api/client.ts';
import { LIVE, useGet } from '../../api/queries.ts';
import { DeleteButton } from '../../components/action-buttons.tsx';
import { Card, Cards, CardTable } from '../../components/card.tsx';
import { timeColumn } from '../../components/columns.tsx';
import type { Column } from '../../components/data-table.tsx';
import { DialogButton } from '../../components/dialog-button.tsx';
import { NotFound } from '../../components/not-found.tsx';
import { PageHeader } from '../../components/page-header.tsx';
import { Loaded, Notice } from '../../components/states.tsx';
import { StatusBadge, statusColumn } from '../../components/status-badge.tsx';
import { Facts, orUnknown, Time } from '../../components/values.tsx';
import { briefColumn } from '../../content/brief.tsx';
import { FilterSummary } from '../../filters/filter-editor.tsx';
import { currentParam, usePathId, withParams } from '../../lib/url-state.ts';
import { Deliveries } from '../webhooks/deliveries.tsx';
import { AlertDialog } from './alert-dialog.tsx';
import { describeCondition, formatOf } from './metrics.ts';
import { measuredOf, PastWeek } from './past-week.tsx';

function tracesUrl({ traces_path }: Pick<AlertEvent, 'traces_path'>): string | null {
  const [path = '', search] = traces_path?.split(/\?(.*)/s) ?? [];
  return path ? withParams(path, { project: currentParam('project') }, search) : null;
}

function History({ alert: { name, metric } }: { alert: Alert }): ReactNode {
  const history = useGet<typeof listAlertHistory>('/alerts/:name/history', { params: { name } }, LIVE);
  const columns: Column<AlertEvent>[] = [
    { ...timeColumn('When', 'time'), primary: true },
    statusColumn(({ state }) => state),
    { title: 'Figure', width: 100, numeric: true, cell: ({ value }) => orUnknown(value, formatOf(metric)) },
    briefColumn('Detail', ({ last_error, names }) => last_error ?? names.join(', ')),
  ];
  return (
    <Card title="History">
      <Loaded query={history}>
        {({ data }) => (
          <CardTable<AlertEvent>
            label="History"
            columns={columns}
            rows={data}
            rowKey={({ time, state }) => time + state}
            rowUrl={tracesUrl}
            empty="Its state has not changed yet."
          />
        )}
      </Loaded>
    </Card>
  );
}

function AlertView({ alert }: { alert: Alert }): ReactNode {
  const { id, name, enabled, state, value, metric, names, evaluated_at, last_error } = alert;
  const url = tracesUrl(alert);
  const extras = (
    <>
      <StatusBadge status={enabled ? state : 'off'} />
      <span className="push" />
      {url && (
        <Link className="button" href={url}>
          Its traces
        </Link>
      )}
      <DialogButton label="Edit" icon={Pencil} needs="admin">
        {(close) => <AlertDialog alert={alert} onClose={close} />}
      </DialogButton>
      <DeleteButton
        name={name}
        needs="admin"
        leavesTo="/alerts"
        run={() => request<typeof deleteAlert>('DELETE', '/alerts/:name', { params: { name } })}
      >
        Its history goes too.
      </DeleteButton>
    </>
  );
  return (
    <>
      <PageHeader parent={{ path: '/alerts', label: 'Alerts' }} title={name} extras={extras}>
        <Facts
          facts={{
            Condition: describeCondition(alert),
            For: alert.for,
            Now: names.join(', ') || orUnknown(value, formatOf(metric)),
            Filter: <FilterSummary filter={alert.filter} />,
            Tells: alert.endpoint ?? 'No one',
            'Last checked': evaluated_at ? <Time at={evaluated_at} /> : 'Not yet',
          }}
        />
      </PageHeader>
      {last_error && <Notice tone="warning">{last_error}</Notice>}
      <Cards>
        <Card title="The past week">
          <PastWeek measured={measuredOf(alert)} />
        </Card>
        <History alert={alert} />
        <Deliveries source={`alert:${id}`} />
      </Cards>
    </>
  );
}

export function AlertPage(): ReactNode {
  const query = useGet<typeof getAlert>('/alerts/:name', { params: { name: usePathId() } }, LIVE);
  return (
    <Loaded query={query} missing={<NotFound noun="alert" />}>
      {(alert) => <AlertView alert={alert} />}
    </Loaded>
  );
}
