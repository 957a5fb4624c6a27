import type { createApiKey, KeyInfo, listApiKeys, revokeApiKey } from '@spanhouse/features/access/contract';
import type { Scope } from '@spanhouse/model';
import { Plus } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { request } from '../../api/client.ts';
import { useGet, useMe } from '../../api/queries.ts';
import { Card, Cards } from '../../components/card.tsx';
import { type Column, DataTable } from '../../components/data-table.tsx';
import { Dialog } from '../../components/dialog.tsx';
import { DialogButton } from '../../components/dialog-button.tsx';
import { SelectField, TextField } from '../../components/fields.tsx';
import { ConfirmDialog, Form } from '../../components/form.tsx';
import { Loaded, Notice } from '../../components/states.tsx';
import { Time, Unknown } from '../../components/values.tsx';
import { CodeBlock } from '../../content/code-block.tsx';
import { formatDay } from '../../lib/format.ts';
import { projectOf } from '../../shell/project-menu.tsx';

type ProjectScope = Exclude<Scope, 'operator'>;

const SCOPES: Record<ProjectScope, string> = {
  ingest: 'sends traces and scores',
  app: 'also fetches prompts and checks budgets',
  read: 'reads everything, changes nothing',
  write: 'reads, sends, edits and runs models',
  admin: 'does everything in this project',
};

function NewKeyDialog({ onClose }: { onClose(): void }): ReactNode {
  const [key, setKey] = useState<string>();
  return (
    <Dialog title="New key" onClose={onClose}>
      {key ? (
        <>
          <Notice tone="warning">Copy the key now. Only its hash is stored, so it cannot be shown again.</Notice>
          <CodeBlock label="the key" code={key} />
        </>
      ) : (
        <Form
          action="Create key"
          needs="admin"
          refreshes={['/keys', '/audit']}
          onSubmit={async (form) => {
            const body = { name: form.text('name'), scope: form.text('scope') as ProjectScope };
            // Not as the action's result, which would stay in the cache.
            setKey((await request<typeof createApiKey>('POST', '/keys', { body })).key);
          }}
        >
          <TextField label="Name" name="name" required maxLength={100} placeholder="Who or what will hold it" />
          <SelectField
            label="Scope"
            name="scope"
            options={Object.entries(SCOPES).map(([value, allows]) => ({ value, label: `${value}: ${allows}` }))}
          />
        </Form>
      )}
    </Dialog>
  );
}

function Revoke({ id, name }: KeyInfo): ReactNode {
  return (
    <DialogButton label="Revoke" className="compact">
      {(close) => (
        <ConfirmDialog
          title={`Revoke ${name || id}?`}
          action="Revoke key"
          needs="admin"
          refreshes={['/keys', '/audit']}
          onClose={close}
          onSubmit={() => request<typeof revokeApiKey>('DELETE', '/keys/:id', { params: { id } })}
        >
          <p>Whatever uses this key is refused within a few seconds.</p>
        </ConfirmDialog>
      )}
    </DialogButton>
  );
}

const COLUMNS: Column<KeyInfo>[] = [
  { title: 'Name', cell: ({ name }) => name || <Unknown why="Not named" /> },
  { title: 'Id', width: 130, cell: ({ id }) => <code>{id}</code> },
  { title: 'Scope', width: 90, cell: ({ scope }) => <span className="badge">{scope}</span> },
  { title: 'Created', width: 170, cell: ({ created_at }) => <Time at={created_at} /> },
  {
    title: 'State',
    untitled: true,
    width: 190,
    numeric: true,
    cell: (key) =>
      key.revoked_at ? <span className="muted">Revoked on {formatDay(key.revoked_at)}</span> : <Revoke {...key} />,
  },
];

export function Keys(): ReactNode {
  const me = useMe().data;
  const keys = useGet<typeof listApiKeys>('/keys');
  const isOn = me?.auth === 'on';
  const create = isOn && (
    <DialogButton label="New key" icon={Plus} className="primary">
      {(close) => <NewKeyDialog onClose={close} />}
    </DialogButton>
  );
  const note = isOn
    ? 'Give each application and each person a key of their own, with the least scope that will do.'
    : 'This server asks for no key. To require one, make an admin key as below and start the server with --auth on.';
  return (
    <Cards className="column settings">
      <Card title="API keys" note={note} action={create}>
        {!isOn && (
          <div className="card-note">
            <CodeBlock label="the command" code={`spanhouse keys create --project ${projectOf(me)} --scope admin`} />
          </div>
        )}
        <Loaded query={keys}>
          {({ data }) =>
            data.length > 0 && (
              <DataTable label="API keys" columns={COLUMNS} rows={data.toReversed()} rowKey={({ id }) => id} />
            )
          }
        </Loaded>
      </Card>
    </Cards>
  );
}
