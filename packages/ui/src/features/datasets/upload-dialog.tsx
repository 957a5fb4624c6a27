import type {
  DatasetChange,
  FileReport,
  importDatasetItems,
  previewDatasetFile,
} from '@spanhouse/features/datasets/contract';
import type { Reply } from '@spanhouse/model/api';
import { useQuery } from '@tanstack/react-query';
import { type File, Upload } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { navigate } from 'wouter/use-browser-location';
import { request, sentence } from '../../api/client.ts';
import { Card } from '../../components/card.tsx';
import { type Column, DataTable } from '../../components/data-table.tsx';
import { DialogButton } from '../../components/dialog-button.tsx';
import { Checkbox, NumberField, SelectField, TextField } from '../../components/fields.tsx';
import { ActionError, FormDialog, type FormValues } from '../../components/form.tsx';
import { Notice } from '../../components/states.tsx';
import { briefColumn } from '../../content/brief.tsx';
import { useSettled } from '../../lib/hooks.ts';
import { namedUrl } from '../../lib/url-state.ts';

const PREVIEW_BYTES = 4 << 20;
const ROLES = ['input', 'expected', 'metadata', 'id'] as const;
const ROLE_OPTIONS = [...ROLES, { value: '', label: 'leave out' }];

type Previewed = Reply<typeof previewDatasetFile>['items'][number];

const COLUMNS: Column<Previewed>[] = [
  briefColumn('Id', ({ id }) => id, 100),
  briefColumn('Input', ({ input }) => input),
  briefColumn('Expected', ({ expected }) => expected),
];

const rolesOf = ({ columns, chosen }: FileReport): Record<string, string> =>
  Object.fromEntries(
    columns.map((column) => [column, ROLES.find((role) => [chosen[role]].flat().includes(column)) ?? '']),
  );

/** An empty name chooses no column, where no name would leave the choice to the server. */
function choiceOf(roles: Record<string, string>): URLSearchParams {
  const pairs = ROLES.flatMap((role) => {
    const columns = Object.keys(roles).filter((column) => roles[column] === role);
    return (columns.length > 0 ? columns : ['']).map((column) => [role, column]);
  });
  return new URLSearchParams(pairs);
}

function UploadDialog({ name, onClose }: { name?: string; onClose(): void }): ReactNode {
  const [file, setFile] = useState<File>();
  const [roles, setRoles] = useState<Record<string, string>>();
  const [reading, setReading] = useState<Record<string, string>>({});
  const settled = useSettled(reading, 400);
  const search = roles && String(choiceOf(roles));
  const bytes = (end?: number): Blob | undefined => file?.slice(0, end, 'application/octet-stream');
  const preview = useQuery({
    queryKey: ['/dataset-previews', file?.name, file?.lastModified, settled, search],
    queryFn: ({ signal }) =>
      request<typeof previewDatasetFile>('POST', '/dataset-previews', {
        query: settled,
        search,
        file: bytes(PREVIEW_BYTES),
        signal,
      }),
    enabled: file !== undefined,
    gcTime: 0,
  });
  const shown = roles ?? (preview.data && rolesOf(preview.data));
  const read = (changes: Record<string, string>): void => {
    setRoles(undefined);
    setReading({ ...reading, ...changes });
  };
  const upload = (form: FormValues): Promise<DatasetChange> =>
    request<typeof importDatasetItems>('POST', '/datasets/:name/import', {
      query: { ...reading, replace: form.checked('replace') },
      search,
      params: { name: name ?? form.text('name') },
      file: bytes(),
    });
  return (
    <FormDialog
      title="Upload items"
      action="Upload"
      wide
      refreshes={['/datasets']}
      note="If one row is refused, none is stored."
      onClose={onClose}
      onSubmit={upload}
      onDone={(change) => navigate(namedUrl('/datasets', change.name))}
    >
      <input
        type="file"
        aria-label="A CSV, JSON or JSON Lines file"
        required
        onChange={({ target }) => {
          setFile(target.files?.[0]);
          setRoles(undefined);
        }}
      />
      {!name && (
        <TextField
          key={file?.name}
          label="Dataset"
          name="name"
          defaultValue={file?.name.replace(/\.\w+$/, '')}
          required
        />
      )}
      {file && (
        <div className="row">
          <TextField
            label="Encoding"
            placeholder={preview.data?.encoding}
            onChange={({ target }) => read({ encoding: target.value })}
          />
          <NumberField
            label="Line of the header"
            placeholder="Found by itself"
            min={1}
            step={1}
            onChange={({ target }) => read({ header_line: target.value })}
          />
        </div>
      )}
      <div className="upload-roles">
        {Object.entries(shown ?? {}).map(([column, role]) => (
          <SelectField
            key={column}
            label={column}
            options={ROLE_OPTIONS}
            value={role}
            onChange={({ target }) => setRoles({ ...shown, [column]: target.value })}
          />
        ))}
      </div>
      <ActionError error={preview.error} />
      {preview.data?.warnings.map((warning) => (
        <Notice key={warning}>{sentence(warning)}.</Notice>
      ))}
      {preview.data && (
        <Card title="The first items">
          <DataTable
            label="The first items"
            columns={COLUMNS}
            rows={preview.data.items.slice(0, 5)}
            rowKey={(row) => String(preview.data.items.indexOf(row))}
          />
        </Card>
      )}
      {name && <Checkbox label="Also remove the items that the file does not have" name="replace" />}
    </FormDialog>
  );
}

export const UploadButton = ({ name }: { name?: string }): ReactNode => (
  <DialogButton label="Upload" icon={Upload} needs="write">
    {(close) => <UploadDialog name={name} onClose={close} />}
  </DialogButton>
);
