import type { Alert, saveAlert } from '@spanhouse/features/alerts/contract';
import { type ReactNode, useState } from 'react';
import { navigate } from 'wouter/use-browser-location';
import { request } from '../../api/client.ts';
import { Card, CardNote } from '../../components/card.tsx';
import { EndpointField } from '../../components/choices.tsx';
import { Checkbox, NumberField, SelectField, TextField } from '../../components/fields.tsx';
import { FormDialog, type FormValues } from '../../components/form.tsx';
import { FilterEditor } from '../../filters/filter-editor.tsx';
import { useSettled } from '../../lib/hooks.ts';
import { namedUrl } from '../../lib/url-state.ts';
import { TestButton } from '../webhooks/deliveries.tsx';
import { isOccurrence, METRICS } from './metrics.ts';
import { type Measured, measuredOf, PastWeek } from './past-week.tsx';

const SCORE = 'score:';
const METRIC_OPTIONS = [
  ...Object.entries(METRICS).map(([value, [label]]) => ({ value, label })),
  { value: SCORE, label: 'The mean of a score' },
];
const KINDS = [
  { value: '', label: 'The usual for this figure' },
  'traces',
  { value: 'llm_calls', label: 'model calls' },
  'spans',
];

export function AlertDialog({ alert, onClose }: { alert?: Alert; onClose(): void }): ReactNode {
  const [draft, setDraft] = useState<Measured>(() =>
    alert ? measuredOf(alert) : { metric: 'error_rate', window: '15m', above: 0.05, filter: {} },
  );
  const { metric, above, below } = draft;
  const change = (changes: Partial<Measured>): void => setDraft({ ...draft, ...changes });
  const numberOf = (text: string): number | null => (text === '' ? null : Number(text));
  const settled = useSettled(draft, 400);
  const isComplete = ({ metric, above, below }: Measured): boolean =>
    metric !== SCORE && (isOccurrence(metric) || typeof (above ?? below) === 'number');
  const save = (form: FormValues): Promise<Alert> => {
    const rest = {
      name: alert?.name ?? form.text('name'),
      for: form.optional('for'),
      endpoint: form.optional('endpoint'),
      enabled: form.checked('enabled'),
    };
    return request<typeof saveAlert>('POST', '/alerts', {
      body: { ...draft, ...rest, every: draft.window === alert?.window ? alert?.every : null },
    });
  };
  return (
    <FormDialog
      title={alert ? `Change ${alert.name}` : 'New alert'}
      action="Save"
      needs="admin"
      wide
      onClose={onClose}
      onSubmit={save}
      onDone={({ name }) => navigate(namedUrl('/alerts', name))}
    >
      <div className="row">
        {!alert && <TextField label="Name" name="name" required />}
        <SelectField
          label="Figure"
          options={METRIC_OPTIONS}
          value={metric.startsWith(SCORE) ? SCORE : metric}
          onChange={({ target }) => change({ metric: target.value, of: null, delay: null, above: null, below: null })}
        />
        {metric.startsWith(SCORE) ? (
          <TextField
            label="Score"
            value={metric.slice(SCORE.length)}
            onChange={({ target }) => change({ metric: SCORE + target.value })}
            required
          />
        ) : (
          !isOccurrence(metric) && (
            <SelectField
              label="Counted on"
              options={KINDS}
              value={draft.of ?? ''}
              onChange={({ target }) => change({ of: (target.value || null) as Measured['of'] })}
            />
          )
        )}
      </div>
      <div className="row" key={metric.split(':')[0]}>
        {!isOccurrence(metric) && (
          <>
            <NumberField
              label="Above"
              defaultValue={above ?? ''}
              onChange={({ target }) => change({ above: numberOf(target.value) })}
            />
            <NumberField
              label="Below"
              defaultValue={below ?? ''}
              onChange={({ target }) => change({ below: numberOf(target.value) })}
            />
          </>
        )}
        <TextField
          label="Over a window of"
          value={String(draft.window)}
          suggestions={['5m', '15m', '1h', '1d']}
          onChange={({ target }) => change({ window: target.value })}
          required
        />
        <TextField label="For at least" name="for" defaultValue={alert?.for ?? '0s'} />
      </div>
      <FilterEditor defaultValue={alert?.filter} onChange={(filter) => change({ filter })} />
      <Card title="The past week">
        {isComplete(settled) ? (
          <PastWeek measured={settled} />
        ) : (
          <CardNote>Give a threshold to see how often it would have been crossed.</CardNote>
        )}
      </Card>
      <div className="row alert-endpoint">
        <EndpointField label="Tell" none="No one" defaultValue={alert?.endpoint} />
        <TestButton />
      </div>
      <Checkbox label="On" name="enabled" defaultChecked={alert?.enabled ?? true} />
    </FormDialog>
  );
}
