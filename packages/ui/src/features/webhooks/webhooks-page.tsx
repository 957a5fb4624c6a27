import type { deleteWebhook, listWebhooks, putWebhook, Webhook } from '@spanhouse/features/webhooks/contract';
import { Pencil, Plus } from 'lucide-react';
import type { ReactNode } from 'react';
import { request } from '../../api/client.ts';
import { useGet } from '../../api/queries.ts';
import { DeleteButton } from '../../components/action-buttons.tsx';
import { Card, Cards, CardTable } from '../../components/card.tsx';
import { EndpointField } from '../../components/choices.tsx';
import type { Column } from '../../components/data-table.tsx';
import { DialogButton } from '../../components/dialog-button.tsx';
import { Checkbox, TextField } from '../../components/fields.tsx';
import { FormDialog, type FormValues } from '../../components/form.tsx';
import { TabbedToolbar } from '../../components/page-header.tsx';
import { Loaded } from '../../components/states.tsx';
import { briefColumn } from '../../content/brief.tsx';
import { ALERT_PAGES } from '../alerts/alerts-page.tsx';
import { Deliveries, TestButton } from './deliveries.tsx';

const EVENTS: Record<Webhook['events'][number], string> = {
  'alert.firing': 'An alert fires',
  'alert.resolved': 'An alert ends',
  'alert.error': "An alert's query fails",
  'budget.warning': 'A budget reaches 80%',
  'budget.exceeded': 'A budget is spent',
  'label.moved': "A prompt's label moves",
  'label.rolled_back': 'A label is rolled back',
  'experiment.finished': 'An experiment finishes',
};

function WebhookDialog({ webhook, onClose }: { webhook?: Webhook; onClose(): void }): ReactNode {
  const save = (form: FormValues): Promise<Webhook> =>
    request<typeof putWebhook>('PUT', '/webhooks/:name', {
      params: { name: webhook?.name ?? form.text('name') },
      body: { endpoint: form.text('endpoint'), events: form.all('event') as Webhook['events'] },
    });
  return (
    <FormDialog
      title={webhook ? `Change ${webhook.name}` : 'New webhook'}
      action="Save"
      needs="admin"
      onClose={onClose}
      onSubmit={save}
    >
      {!webhook && <TextField label="Name" name="name" required />}
      <div className="row alert-endpoint">
        <EndpointField defaultValue={webhook?.endpoint} />
        <TestButton />
      </div>
      {Object.entries(EVENTS).map(([event, label]) => (
        <Checkbox
          key={event}
          label={label}
          name="event"
          value={event}
          defaultChecked={webhook?.events.some((one) => one === event)}
        />
      ))}
    </FormDialog>
  );
}

const COLUMNS: Column<Webhook>[] = [
  briefColumn('Name', ({ name }) => name, 200),
  briefColumn('To', ({ endpoint }) => endpoint, 140),
  briefColumn('Events', ({ events }) => events.join(', ')),
  {
    title: 'Actions',
    untitled: true,
    width: 92,
    cell: (webhook) => (
      <span className="row">
        <DialogButton label={`Edit ${webhook.name}`} icon={Pencil} iconOnly needs="admin">
          {(close) => <WebhookDialog webhook={webhook} onClose={close} />}
        </DialogButton>
        <DeleteButton
          name={webhook.name}
          needs="admin"
          run={() => request<typeof deleteWebhook>('DELETE', '/webhooks/:name', { params: { name: webhook.name } })}
        >
          Messages that are pending are still sent.
        </DeleteButton>
      </span>
    ),
  },
];

export function WebhooksPage(): ReactNode {
  const webhooks = useGet<typeof listWebhooks>('/webhooks');
  return (
    <>
      <TabbedToolbar pages={ALERT_PAGES}>
        <DialogButton label="New webhook" icon={Plus} className="primary" needs="admin">
          {(close) => <WebhookDialog onClose={close} />}
        </DialogButton>
      </TabbedToolbar>
      <Loaded query={webhooks}>
        {({ data }) => (
          <Cards>
            <Card title="Webhooks">
              <CardTable
                label="Webhooks"
                columns={COLUMNS}
                rows={data}
                rowKey={({ name }) => name}
                empty="Alerts, budgets and guards tell their own endpoints. Add a webhook to hear of moved labels and finished experiments too."
              />
            </Card>
            <Deliveries />
          </Cards>
        )}
      </Loaded>
    </>
  );
}
