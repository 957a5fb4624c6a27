import type { listDatasets } from '@spanhouse/features/datasets/contract';
import type { listEvaluators } from '@spanhouse/features/evaluators/contract';
import type { createExperiment, Experiment, Task } from '@spanhouse/features/experiments/contract';
import type { listPrompts } from '@spanhouse/features/prompts/contract';
import { FlaskConical } from 'lucide-react';
import { type ReactNode, useState } from 'react';
import { navigate } from 'wouter/use-browser-location';
import { request } from '../../api/client.ts';
import { useGet } from '../../api/queries.ts';
import { Choice, EndpointField, ModelFields, namesOf } from '../../components/choices.tsx';
import { DialogButton } from '../../components/dialog-button.tsx';
import { Checkbox, NumberField, SelectField, TextField } from '../../components/fields.tsx';
import { FormDialog, type FormValues } from '../../components/form.tsx';
import { namedUrl } from '../../lib/url-state.ts';

const KINDS = [
  { value: 'prompt', label: 'A prompt with a model' },
  { value: 'endpoint', label: "The application's endpoint" },
];

export function EvaluatorChoice({ chosen }: { chosen?: string[] }): ReactNode {
  const names = namesOf(useGet<typeof listEvaluators>('/evaluators').data);
  return (
    <fieldset className="field" aria-label="Evaluators">
      <span>Evaluators</span>
      <div className="row wrap">
        {names?.map((name) => (
          <Checkbox key={name} label={name} name="evaluator" value={name} defaultChecked={chosen?.includes(name)} />
        ))}
      </div>
      {names?.length === 0 && <span>There are none yet. Outputs can be scored later.</span>}
    </fieldset>
  );
}

/** A version's number, or else a label. */
export const versionOrLabel = (text: string): { version: number } | { label: string } =>
  /^\d+$/.test(text) ? { version: Number(text) } : { label: text };

function taskOf(form: FormValues): Task {
  if (form.text('kind') === 'endpoint') return { kind: 'endpoint', endpoint: form.text('endpoint') };
  const model = { connection: form.text('connection'), model: form.optional('model') };
  return { kind: 'prompt', prompt: form.text('prompt'), ...versionOrLabel(form.text('version')), ...model };
}

function NewDialog({ dataset, onClose }: { dataset?: string | null; onClose(): void }): ReactNode {
  const [kind, setKind] = useState('prompt');
  const datasets = namesOf(useGet<typeof listDatasets>('/datasets').data);
  const prompts = namesOf(useGet<typeof listPrompts>('/prompts', { query: { limit: 1000 } }).data);
  const start = (form: FormValues): Promise<Experiment> =>
    request<typeof createExperiment>('POST', '/experiments', {
      body: {
        name: form.text('name'),
        dataset: form.text('dataset'),
        task: taskOf(form),
        evaluators: form.all('evaluator'),
        repetitions: form.number('repetitions'),
        concurrency: form.number('concurrency'),
        max_cost_usd: form.number('cap'),
      },
    });
  return (
    <FormDialog
      title="New experiment"
      action="Start"
      onClose={onClose}
      onSubmit={start}
      onDone={({ id }) => navigate(namedUrl('/experiments', id))}
    >
      <TextField label="Name" name="name" required />
      <div className="row">
        <Choice
          label="Dataset"
          name="dataset"
          names={datasets}
          defaultValue={dataset}
          missing="Make a dataset first."
        />
        <SelectField
          label="Task"
          name="kind"
          options={KINDS}
          value={kind}
          onChange={({ target }) => setKind(target.value)}
        />
      </div>
      {kind === 'endpoint' ? (
        <EndpointField />
      ) : (
        <>
          <div className="row">
            <Choice label="Prompt" name="prompt" names={prompts} missing="Save a prompt first." />
            <TextField
              label="Version or label"
              name="version"
              defaultValue="latest"
              suggestions={['latest', 'production']}
              required
            />
          </div>
          <ModelFields fallback="The prompt's own" />
        </>
      )}
      <EvaluatorChoice />
      <div className="row">
        <NumberField label="Repetitions" name="repetitions" min={1} max={20} step={1} defaultValue={1} />
        <NumberField label="At once" name="concurrency" min={1} max={200} step={1} defaultValue={8} />
        <NumberField label="Cap in USD" name="cap" min={0} placeholder="None" />
      </div>
    </FormDialog>
  );
}

export const NewExperimentButton = ({ dataset }: { dataset?: string | null }): ReactNode => (
  <DialogButton label="New experiment" icon={FlaskConical} className="primary" needs="write">
    {(close) => <NewDialog dataset={dataset} onClose={close} />}
  </DialogButton>
);
