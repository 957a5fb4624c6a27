import type { Budget, putBudget } from '@spanhouse/features/budgets/contract';
import type { ReactNode } from 'react';
import { navigate } from 'wouter/use-browser-location';
import { request } from '../../api/client.ts';
import { EndpointField } from '../../components/choices.tsx';
import { NumberField, SelectField, TextField } from '../../components/fields.tsx';
import { FormDialog, type FormValues } from '../../components/form.tsx';
import type { FieldName, Filter } from '../../filters/fields.ts';
import { FilterEditor } from '../../filters/filter-editor.tsx';
import { formatCost } from '../../lib/format.ts';
import { namedUrl } from '../../lib/url-state.ts';

export const SUBJECTS = { user_id: 'user', agent_name: 'agent', session_id: 'session' };
const PER = [
  { value: 'none', label: 'The whole project' },
  ...Object.entries(SUBJECTS).map(([value, noun]) => ({ value, label: `Each ${noun}` })),
];
/** What the policy check can be told. */
const FIELDS: FieldName[] = [
  'service',
  'environment',
  'model',
  'provider',
  'agent_name',
  'user_id',
  'session_id',
  'prompt_name',
];

export const describeLimit = ({ limit_usd, period, per }: Budget): string =>
  `${formatCost(limit_usd)} a ${period}${per ? ` for each ${SUBJECTS[per]}` : ''}`;

export function BudgetDialog({ budget, onClose }: { budget?: Budget; onClose(): void }): ReactNode {
  const save = (form: FormValues): Promise<Budget> => {
    const choices = Object.fromEntries(
      ['period', 'per', 'action', 'endpoint'].map((name) => [name, form.optional(name)]),
    );
    const body = {
      ...choices,
      limit_usd: form.number('limit') as number,
      filter: form.json<Filter>('filter'),
      throttle_seconds: budget?.throttle_seconds,
    };
    return request<typeof putBudget>('PUT', '/budgets/:name', {
      params: { name: budget?.name ?? form.text('name') },
      body,
    });
  };
  return (
    <FormDialog
      title={budget ? `Change ${budget.name}` : 'New budget'}
      action="Save"
      needs="admin"
      note="A limit of 0 blocks everything that it applies to."
      onClose={onClose}
      onSubmit={save}
      onDone={({ name }) => navigate(namedUrl('/budgets', name))}
    >
      {!budget && <TextField label="Name" name="name" required />}
      <div className="row">
        <NumberField label="Limit in USD" name="limit" min={0} defaultValue={budget?.limit_usd} required />
        <SelectField label="In a" name="period" options={['month', 'day']} defaultValue={budget?.period} />
        <SelectField label="For" name="per" options={PER} defaultValue={budget?.per ?? 'none'} />
      </div>
      <FilterEditor defaultValue={budget?.filter} fields={FIELDS} />
      <SelectField
        label="Once it is spent"
        name="action"
        hint="What the policy check then answers to your application."
        options={['block', 'throttle', 'warn']}
        defaultValue={budget?.action}
      />
      <EndpointField label="At 80% and at 100%, tell" none="No one" defaultValue={budget?.endpoint} />
    </FormDialog>
  );
}
