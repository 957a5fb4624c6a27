import type { GuardDraft } from '@spanhouse/features/guards/contract';
import type { putLabel } from '@spanhouse/features/prompts/contract';
import type { Sent } from '@spanhouse/model/api';
import { type ReactNode, useState } from 'react';
import { EndpointField } from '../../components/choices.tsx';
import { Checkbox, NumberField, SelectField, TextField } from '../../components/fields.tsx';
import type { FormValues } from '../../components/form.tsx';

const CHECKS = [
  { metric: 'error_rate', label: 'Error rate, in points', start: 2 },
  { metric: 'cost_usd', label: 'Cost, in percent' },
  { metric: 'duration_ms', label: 'Latency, in percent' },
];

export function readGuard(form: FormValues): Sent<typeof putLabel, 'body'>['guard'] {
  if (!form.checked('guard')) return undefined;
  const checks = CHECKS.flatMap(({ metric }) =>
    form.text(metric) ? { metric, tolerance: Number(form.text(metric)) / 100 } : [],
  );
  if (form.text('score')) checks.push({ metric: `score:${form.text('score')}`, tolerance: form.number('fall') ?? 0 });
  const steps = form
    .text('steps')
    .split(/[\s,%]+/)
    .filter(Boolean)
    .map(Number);
  return { checks, steps, subject: form.text('subject') as GuardDraft['subject'], endpoint: form.optional('endpoint') };
}

/** The part of a label's form that guards a rollout. */
export function GuardFields(): ReactNode {
  const [isOn, setOn] = useState(false);
  return (
    <>
      <Checkbox
        label="Guard it: roll back by itself if the new version is worse"
        name="guard"
        onChange={({ target }) => setOn(target.checked)}
      />
      {isOn && (
        <>
          <p className="muted small">How much worse each may get. An empty one is not watched.</p>
          <div className="row">
            {CHECKS.map(({ metric, label, start }) => (
              <NumberField key={metric} label={label} name={metric} min={0} defaultValue={start} />
            ))}
          </div>
          <div className="row">
            <TextField label="A score" name="score" />
            <NumberField label="May fall by" name="fall" min={0} defaultValue={0.05} />
          </div>
          <div className="row">
            <TextField label="Steps, in percent" name="steps" placeholder="Such as 5, 25, 100" />
            <SelectField label="Traffic is split by" name="subject" options={['user_id', 'session_id', 'trace_id']} />
          </div>
          <EndpointField label="Tell" none="No one" />
        </>
      )}
    </>
  );
}
