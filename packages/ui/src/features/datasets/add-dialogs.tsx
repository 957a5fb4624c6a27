import type {
  addDatasetItems,
  addDatasetTraces,
  createDataset,
  DatasetChange,
  listDatasets,
} from '@spanhouse/features/datasets/contract';
import { type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { hasStatus, request } from '../../api/client.ts';
import { useGet } from '../../api/queries.ts';
import { namesOf } from '../../components/choices.tsx';
import { Dialog } from '../../components/dialog.tsx';
import { Checkbox, NumberField, TextField } from '../../components/fields.tsx';
import { Form, type FormValues } from '../../components/form.tsx';
import { Notice } from '../../components/states.tsx';
import { readValue, ValueField } from '../../components/value-field.tsx';
import { formatInteger, plural } from '../../lib/format.ts';
import { stored } from '../../lib/stored.ts';
import { namedUrl } from '../../lib/url-state.ts';
import type { DialogProps } from '../../shell/feature.ts';

const lastDataset = stored('spanhouse.dataset');

type Added = DatasetChange & { skipped?: { reason: string }[]; next_cursor?: string | null };

interface AddDialogProps {
  title: string;
  add(name: string, form: FormValues): Promise<Added>;
  onClose(): void;
  children: ReactNode;
}

function AddDialog({ title, add, onClose, children }: AddDialogProps): ReactNode {
  const [added, setAdded] = useState<Added>();
  const names = namesOf(useGet<typeof listDatasets>('/datasets').data);
  const submit = async (form: FormValues): Promise<Added> => {
    const name = form.text('dataset');
    if (!names?.includes(name)) {
      await request<typeof createDataset>('POST', '/datasets', { body: { name } }).catch((error: unknown) => {
        if (!hasStatus(error, 409)) throw error;
      });
    }
    lastDataset.set(name);
    return add(name, form);
  };
  return (
    <Dialog title={title} onClose={onClose}>
      {added ? (
        <>
          <p>
            Added {plural(added.added, 'item')}
            {added.updated > 0 && ` and changed ${added.updated}`}. The dataset now has{' '}
            {formatInteger(added.item_count)}.{added.next_cursor && ' More traces match than were asked for.'}
          </p>
          {added.skipped?.[0] && (
            <Notice tone="warning">
              Left out {plural(added.skipped.length, 'trace')}. The first: {added.skipped[0].reason}
            </Notice>
          )}
          <div className="row">
            <Link className="button primary push" href={namedUrl('/datasets', added.name)} onClick={onClose}>
              Open the dataset
            </Link>
          </div>
        </>
      ) : (
        <Form action="Add" refreshes={['/datasets']} onSubmit={submit} onDone={setAdded}>
          <TextField
            label="Dataset"
            name="dataset"
            hint="A new name makes a new dataset."
            suggestions={names}
            defaultValue={lastDataset.get() ?? ''}
            required
          />
          {children}
        </Form>
      )}
    </Dialog>
  );
}

interface AddTraceProps {
  trace: { trace_id: string };
  span?: { span_id: string };
  onClose(): void;
}

export function AddTrace({ trace: { trace_id }, span, onClose }: AddTraceProps): ReactNode {
  const add = (name: string, form: FormValues): Promise<Added> =>
    request<typeof addDatasetItems>('POST', '/datasets/:name/items', {
      params: { name },
      body: { trace_id, span_id: span?.span_id, expected: readValue(form, 'expected') },
    });
  return (
    <AddDialog title={`Add this ${span ? 'span' : 'trace'} to a dataset`} add={add} onClose={onClose}>
      <ValueField
        label="Expected answer"
        name="expected"
        hint="What it should have answered. Left empty, it is what it did answer."
      />
    </AddDialog>
  );
}

function AddTraces({ filter, count, onClose }: { filter: object; count?: number; onClose(): void }): ReactNode {
  const add = (name: string, form: FormValues): Promise<Added> =>
    request<typeof addDatasetTraces>('POST', '/datasets/:name/traces', {
      params: { name },
      body: { filter, limit: count ?? form.number('limit'), expected: form.checked('output') ? 'output' : 'none' },
    });
  return (
    <AddDialog
      title={`Add ${count ? plural(count, 'trace') : 'the listed traces'} to a dataset`}
      add={add}
      onClose={onClose}
    >
      {!count && (
        <NumberField label="The newest" name="limit" min={1} max={1000} step={1} defaultValue={100} required />
      )}
      <Checkbox label="Use each trace's answer as the expected one" name="output" />
    </AddDialog>
  );
}

export const AddSelection = ({ traceIds, onClose }: DialogProps<'selection'>): ReactNode => (
  <AddTraces filter={{ trace_id: traceIds }} count={traceIds.length} onClose={onClose} />
);

export const AddMatches = ({ filter, range: { since, until }, search, onClose }: DialogProps<'filter'>): ReactNode => (
  <AddTraces
    filter={{ ...filter, since: since ?? undefined, until: until ?? undefined, q: search || undefined }}
    onClose={onClose}
  />
);
