import type { putLabel, Share } from '@spanhouse/features/prompts/contract';
import { Plus, X } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { request } from '../../api/client.ts';
import { IconButton } from '../../components/buttons.tsx';
import { NumberField, TextField } from '../../components/fields.tsx';
import { FormDialog, type FormValues } from '../../components/form.tsx';
import { GuardFields, readGuard } from '../guards/guard-fields.tsx';
import { newKey } from './draft.ts';

interface LabelDialogProps {
  name: string;
  /** Without one, the user names it. */
  label?: string;
  shares: readonly Share[];
  onClose(): void;
}

export function LabelDialog({ name, label, shares, onClose }: LabelDialogProps): ReactNode {
  const [rows, setRows] = useState(() =>
    shares.map((share): Partial<Share> & { key: number } => ({ ...share, key: newKey() })),
  );
  const isSplit = rows.length > 1;
  const save = (form: FormValues): Promise<unknown> => {
    const weights = form.all('weight');
    const rollout = form
      .all('version')
      .map((version, at) => ({ version: Number(version), weight: Number(weights[at] ?? 100) }));
    return request<typeof putLabel>('PUT', '/prompts/:name/labels/:label', {
      params: { name, label: label ?? form.text('label') },
      body: { rollout, guard: readGuard(form), message: form.optional('message') },
    });
  };
  return (
    <FormDialog
      title={label ? `Move ${label}` : 'Set a label'}
      action="Move the label"
      note="Applications get the change at their next fetch."
      onClose={onClose}
      onSubmit={save}
    >
      {!label && <TextField label="Label" name="label" suggestions={['production', 'staging']} required />}
      {rows.map(({ key, version, weight }, at) => (
        <div key={key} className="row prompt-share">
          <NumberField label="Version" name="version" min={1} step={1} defaultValue={version} required />
          {isSplit && (
            <>
              <NumberField
                label="Percent of subjects"
                name="weight"
                min={0}
                max={100}
                step={0.01}
                defaultValue={weight}
                required
              />
              <IconButton icon={X} label={`Remove row ${at + 1}`} onClick={() => setRows(rows.toSpliced(at, 1))} />
            </>
          )}
        </div>
      ))}
      <div className="row">
        <button type="button" className="button compact" onClick={() => setRows([...rows, { key: newKey() }])}>
          <Plus />
          {isSplit ? 'Add a version' : 'Split the traffic'}
        </button>
        {isSplit && <span className="muted small">The percentages add up to 100.</span>}
      </div>
      {rows.length === 2 && <GuardFields />}
      <TextField label="Why" name="message" />
    </FormDialog>
  );
}
