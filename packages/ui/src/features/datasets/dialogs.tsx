import type {
  addDatasetItems,
  createDataset,
  Dataset,
  DatasetItem,
  exportDatasetItems,
  updateDataset,
  updateDatasetItem,
} from '@spanhouse/features/datasets/contract';
import type { ReactNode } from 'react';
import { navigate } from 'wouter/use-browser-location';
import { request, send } from '../../api/client.ts';
import { saveReply } from '../../api/download.ts';
import { JsonField, SelectField, TextField } from '../../components/fields.tsx';
import { FormDialog, type FormValues } from '../../components/form.tsx';
import { readValue, ValueField } from '../../components/value-field.tsx';
import { namedUrl } from '../../lib/url-state.ts';

type Schema = Dataset['input_schema'];

export function DatasetDialog({ dataset, onClose }: { dataset?: Dataset; onClose(): void }): ReactNode {
  const save = (form: FormValues): Promise<Dataset> => {
    const body = {
      description: form.optional('description') ?? null,
      input_schema: form.json<Schema>('input_schema') ?? null,
      expected_schema: form.json<Schema>('expected_schema') ?? null,
    };
    return dataset
      ? request<typeof updateDataset>('PATCH', '/datasets/:name', { params: { name: dataset.name }, body })
      : request<typeof createDataset>('POST', '/datasets', { body: { ...body, name: form.text('name') } });
  };
  return (
    <FormDialog
      title={dataset ? `Describe ${dataset.name}` : 'New dataset'}
      action="Save"
      onClose={onClose}
      onSubmit={save}
      onDone={({ name }) => navigate(namedUrl('/datasets', name))}
    >
      {!dataset && <TextField label="Name" name="name" required />}
      <TextField label="Description" name="description" defaultValue={dataset?.description ?? ''} />
      <JsonField
        label="Schema of inputs"
        name="input_schema"
        hint="An optional JSON Schema."
        defaultValue={dataset?.input_schema}
      />
      <JsonField label="Schema of expected values" name="expected_schema" defaultValue={dataset?.expected_schema} />
    </FormDialog>
  );
}

const PARTS = ['input', 'expected', 'metadata'] as const;

export function ItemDialog({ name, item, onClose }: { name: string; item?: DatasetItem; onClose(): void }): ReactNode {
  const save = (form: FormValues): Promise<unknown> => {
    const body = Object.fromEntries(PARTS.map((part) => [part, readValue(form, part) ?? null]));
    return item
      ? request<typeof updateDatasetItem>('PATCH', '/datasets/:name/items/:id', { params: { name, id: item.id }, body })
      : request<typeof addDatasetItems>('POST', '/datasets/:name/items', { params: { name }, body });
  };
  return (
    <FormDialog
      title={item ? `Item ${item.id}` : 'New item'}
      action="Save"
      wide
      note="A change makes a new version."
      onClose={onClose}
      onSubmit={save}
    >
      <ValueField
        label="Input"
        name="input"
        hint="Text or JSON. The fields of an object fill a prompt's variables."
        value={item?.input}
        required
      />
      <ValueField label="Expected" name="expected" value={item?.expected} />
      <ValueField label="Metadata" name="metadata" value={item?.metadata} />
    </FormDialog>
  );
}

export function ExportDialog({
  name,
  version,
  onClose,
}: {
  name: string;
  version: number;
  onClose(): void;
}): ReactNode {
  const download = async (form: FormValues): Promise<void> => {
    const call = { params: { name }, query: { version, format: form.text('format') } };
    await saveReply(await send<typeof exportDatasetItems>('GET', '/datasets/:name/export', call));
  };
  const formats = [
    { value: 'csv', label: 'CSV' },
    { value: 'jsonl', label: 'JSON Lines' },
    { value: 'json', label: 'JSON' },
  ];
  return (
    <FormDialog
      title={`Export version ${version}`}
      action="Download"
      needs="read"
      refreshes={[]}
      onClose={onClose}
      onSubmit={download}
    >
      <SelectField label="Format" name="format" options={formats} />
    </FormDialog>
  );
}
