import type { Attempt, Delivery, retryDelivery, testEndpoint } from '@spanhouse/features/webhooks/contract';
import type { ReactNode } from 'react';
import { useAction } from '../../api/actions.ts';
import { request } from '../../api/client.ts';
import { LIVE, usePages } from '../../api/queries.ts';
import { ActionButton } from '../../components/action-buttons.tsx';
import { Card, CardNote, CardTable } from '../../components/card.tsx';
import { timeColumn } from '../../components/columns.tsx';
import type { Column } from '../../components/data-table.tsx';
import { Dialog } from '../../components/dialog.tsx';
import { DialogButton } from '../../components/dialog-button.tsx';
import { PagedTable } from '../../components/paged-table.tsx';
import { statusColumn } from '../../components/status-badge.tsx';
import { Time } from '../../components/values.tsx';
import { briefColumn, countColumn, Titled } from '../../content/brief.tsx';
import { formatDuration, formatTime, plural } from '../../lib/format.ts';

const ATTEMPT_COLUMNS: Column<Attempt>[] = [
  timeColumn('When', 'time'),
  countColumn('Status', ({ status_code }) => status_code),
  { title: 'Took', width: 84, numeric: true, cell: ({ duration_ms }) => formatDuration(duration_ms) },
  briefColumn('Failure', ({ error }) => error),
];

function DeliveryDialog({ delivery, onClose }: { delivery: Delivery; onClose(): void }): ReactNode {
  const { id, attempts, attempt_count, next_attempt_at: next, payload } = delivery;
  const again = (
    <ActionButton
      label="Send again"
      className="compact"
      needs="admin"
      run={() => request<typeof retryDelivery>('POST', '/deliveries/:id/retry', { params: { id } })}
    />
  );
  return (
    <Dialog title={`Delivery ${id}`} wide onClose={onClose}>
      <Card
        title={`${plural(attempt_count, 'attempt')}${next ? `, the next at ${formatTime(next)}` : ''}`}
        action={again}
      >
        <CardTable
          label="Attempts"
          columns={ATTEMPT_COLUMNS}
          rows={attempts}
          rowKey={({ time }) => time}
          empty="It is waiting for a worker."
        />
      </Card>
      <Titled title="Message" value={payload} />
    </Dialog>
  );
}

const COLUMNS: Column<Delivery>[] = [
  {
    title: 'When',
    width: 140,
    cell: ({ payload }) => (
      <span className="muted small">
        <Time at={payload.timestamp} />
      </span>
    ),
  },
  statusColumn(({ status }) => status),
  briefColumn('To', ({ endpoint }) => endpoint, 110),
  briefColumn('Message', ({ payload }) => payload.summary),
  briefColumn('Last failure', ({ status, attempts }) => (status === 'delivered' ? null : attempts[0]?.error), 220),
  {
    title: 'Details',
    untitled: true,
    width: 96,
    cell: (delivery) => (
      <DialogButton label="Details" className="compact">
        {(close) => <DeliveryDialog delivery={delivery} onClose={close} />}
      </DialogButton>
    ),
  },
];

export function Deliveries({ source }: { source?: string }): ReactNode {
  const pages = usePages<Delivery>(
    '/deliveries',
    { source },
    undefined,
    (rows) => rows.length <= 100 && LIVE.refetchInterval,
  );
  return (
    <Card title="Deliveries">
      <PagedTable
        label="Deliveries"
        noun="message"
        pages={pages}
        columns={COLUMNS}
        rowKey={({ id }) => id}
        empty={<CardNote>Nothing has been sent.</CardNote>}
      />
    </Card>
  );
}

/** Sends a test to the endpoint that its form names. */
export function TestButton(): ReactNode {
  const test = useAction(
    async (form: HTMLFormElement) => {
      const name = String(new FormData(form).get('endpoint') ?? '');
      if (!name) throw new Error('Choose an endpoint first.');
      const { status, attempts } = await request<typeof testEndpoint>('POST', '/endpoints/:name/test', {
        params: { name },
      });
      if (status !== 'delivered') throw new Error(attempts[0]?.error ?? 'It was not delivered.');
    },
    { refreshes: ['/deliveries'] },
  );
  return (
    <span className="row">
      <span role="status" className={test.error ? 'danger small' : 'success small'}>
        {test.error?.message ?? (test.isSuccess && 'Delivered')}
      </span>
      <button
        type="button"
        className="button"
        disabled={test.isPending}
        onClick={({ currentTarget: { form } }) => form && test.mutate(form)}
      >
        Send a test
      </button>
    </span>
  );
}
