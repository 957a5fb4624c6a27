import type { Evaluator, EvaluatorKind, saveEvaluator } from '@spanhouse/features/evaluators/contract';
import type { Json } from '@spanhouse/model';
import type { Sent } from '@spanhouse/model/api';
import { type ReactNode, useState } from 'react';
import { navigate } from 'wouter/use-browser-location';
import { request } from '../../api/client.ts';
import { EndpointField, ModelFields } from '../../components/choices.tsx';
import { Checkbox, JsonField, NumberField, SelectField, TextArea, TextField } from '../../components/fields.tsx';
import { FormDialog, type FormValues } from '../../components/form.tsx';
import { namedUrl } from '../../lib/url-state.ts';
import { KINDS, type Setting } from './kinds.ts';

function SettingField({
  name,
  setting,
  saved,
}: {
  name: string;
  setting: Setting;
  saved: Json | undefined;
}): ReactNode {
  const { type, isOn, ...rest } = setting;
  const field = { ...rest, name: `config.${name}` };
  const text = [saved ?? []].flat().join('\n');
  if (type === 'flag')
    return <Checkbox label={field.label} name={field.name} defaultChecked={Boolean(saved ?? isOn)} />;
  if (type === 'json') return <JsonField {...field} defaultValue={saved} />;
  if (type === 'number') return <NumberField {...field} defaultValue={text} />;
  if (type === 'text') return <TextField {...field} className="mono" defaultValue={text} />;
  if (typeof type === 'string') return <TextArea {...field} defaultValue={text} />;
  return (
    <SelectField
      {...field}
      options={type.map((value) => ({ value, label: value || 'None' }))}
      defaultValue={text || undefined}
    />
  );
}

function readSetting(form: FormValues, name: string, { type }: Setting): unknown {
  const typed = String(form.data.get(name) ?? '');
  if (type === 'flag') return form.checked(name);
  if (type === 'json') return form.json(name);
  if (type === 'number') return form.number(name);
  return type === 'lines' ? typed.split(/\r?\n/).filter(Boolean) : typed || undefined;
}

const KIND_OPTIONS = Object.entries(KINDS).map(([value, { about }]) => ({ value, label: `${value}: ${about}` }));

export function EvaluatorDialog({ latest, onClose }: { latest?: Evaluator; onClose(): void }): ReactNode {
  const [kind, setKind] = useState<EvaluatorKind>(latest?.kind ?? 'judge');
  // What the form has no field for, such as a judge's labels, is kept.
  const saved = kind === latest?.kind ? latest.config : {};
  const settings = Object.entries(KINDS[kind].settings);
  const save = (form: FormValues): Promise<Evaluator> => {
    const config = {
      ...saved,
      ...Object.fromEntries(['connection', 'model', 'endpoint'].map((name) => [name, form.optional(name)])),
      ...Object.fromEntries(settings.map(([name, setting]) => [name, readSetting(form, `config.${name}`, setting)])),
    };
    const about = {
      name: latest?.name ?? form.text('name'),
      description: form.optional('description'),
      threshold: form.number('threshold'),
    };
    const body = { ...about, kind, config, base_version: latest?.version ?? 0 } as Sent<typeof saveEvaluator, 'body'>;
    return request<typeof saveEvaluator>('POST', '/evaluators', { body });
  };
  return (
    <FormDialog
      title={latest ? `Version ${latest.version + 1} of ${latest.name}` : 'New evaluator'}
      action="Save"
      note={latest && 'Earlier scores stay.'}
      onClose={onClose}
      onSubmit={save}
      onDone={({ name }) => navigate(namedUrl('/evaluators', name))}
    >
      {!latest && <TextField label="Name" name="name" hint="Its scores get this name." required />}
      <SelectField
        label="Kind"
        options={KIND_OPTIONS}
        value={kind}
        onChange={({ target }) => setKind(target.value as EvaluatorKind)}
      />
      {kind === 'judge' && <ModelFields connection={saved.connection as string} model={saved.model as string} />}
      {kind === 'endpoint' && <EndpointField defaultValue={saved.endpoint as string} />}
      {settings.map(([name, setting]) => (
        <SettingField key={kind + name} name={name} setting={setting} saved={saved[name]} />
      ))}
      <div className="row">
        <NumberField label="Passes from" name="threshold" min={0} max={1} defaultValue={latest?.threshold ?? 0.7} />
        <TextField label="Description" name="description" defaultValue={latest?.description ?? ''} />
      </div>
    </FormDialog>
  );
}
