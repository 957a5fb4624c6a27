import type { listEvaluators } from '@spanhouse/features/evaluators/contract';
import type {
  createRule,
  previewRule,
  Rule,
  RulePreview,
  RuleTarget,
  updateRule,
} from '@spanhouse/features/rules/contract';
import { Plus } from 'lucide-react';
import type { ReactNode } from 'react';
import { navigate } from 'wouter/use-browser-location';
import { useAction } from '../../api/actions.ts';
import { request } from '../../api/client.ts';
import { useGet } from '../../api/queries.ts';
import { Card, CardTable } from '../../components/card.tsx';
import { Choice, namesOf } from '../../components/choices.tsx';
import type { Column } from '../../components/data-table.tsx';
import { DialogButton } from '../../components/dialog-button.tsx';
import { NumberField, SelectField, TextField } from '../../components/fields.tsx';
import { ActionError, FormDialog, FormValues } from '../../components/form.tsx';
import { briefColumn } from '../../content/brief.tsx';
import type { Filter } from '../../filters/fields.ts';
import { FilterEditor } from '../../filters/filter-editor.tsx';
import { formatInteger } from '../../lib/format.ts';
import { namedUrl } from '../../lib/url-state.ts';
import { Verdict } from '../evaluators/evaluation.tsx';

const TARGETS: RuleTarget[] = ['trace', 'span', 'session'];

const PREVIEW_COLUMNS: Column<RulePreview>[] = [
  briefColumn('Input', ({ input }) => input),
  briefColumn('Output', ({ output }) => output),
  { title: 'Verdict', width: 110, cell: ({ evaluation }) => <Verdict evaluation={evaluation} /> },
  briefColumn('Reason', ({ evaluation }) => evaluation.reason),
];

type Selection = Pick<Rule, 'evaluator' | 'target' | 'filter'>;

function Preview({ read }: { read(form: FormValues): Selection }): ReactNode {
  const preview = useAction(
    (form: HTMLFormElement) =>
      request<typeof previewRule>('POST', '/rules/preview', { body: read(new FormValues(new FormData(form))) }),
    { refreshes: [] },
  );
  const button = (
    <button
      type="button"
      className="button compact"
      disabled={preview.isPending}
      onClick={({ currentTarget: { form } }) => form && preview.mutate(form)}
    >
      Try it on the latest
    </button>
  );
  return (
    <Card
      title={preview.data ? `${formatInteger(preview.data.matched)} matched in the past week` : 'Preview'}
      action={button}
    >
      <ActionError error={preview.error} />
      <CardTable
        label="Preview"
        columns={PREVIEW_COLUMNS}
        rows={preview.data?.data ?? []}
        rowKey={(row) => `${row.trace_id} ${row.span_id} ${row.session_id}`}
        empty="A preview writes no score. A judge is paid for up to five calls."
      />
    </Card>
  );
}

export function RuleDialog({
  rule,
  evaluator,
  onClose,
}: {
  rule?: Rule;
  evaluator?: string;
  onClose(): void;
}): ReactNode {
  const names = namesOf(useGet<typeof listEvaluators>('/evaluators').data);
  const read = (form: FormValues): Selection => ({
    evaluator: rule?.evaluator ?? form.text('evaluator'),
    target: rule?.target ?? (form.text('target') as RuleTarget),
    filter: form.json<Filter>('filter') ?? {},
  });
  const save = (form: FormValues): Promise<Rule> => {
    const { filter, ...fixed } = read(form);
    const body = {
      filter,
      sample_rate: (form.number('percent') ?? 100) / 100,
      max_cost_usd_per_day: form.number('cap') ?? null,
      quiet_seconds: form.number('quiet'),
    };
    return rule
      ? request<typeof updateRule>('PATCH', '/rules/:name', { params: { name: rule.name }, body })
      : request<typeof createRule>('POST', '/rules', { body: { ...body, ...fixed, name: form.text('name') } });
  };
  return (
    <FormDialog
      title={rule ? `Change ${rule.name}` : 'New rule'}
      action="Save"
      wide
      note="It scores what arrives from now on."
      onClose={onClose}
      onSubmit={save}
      onDone={({ name }) => navigate(namedUrl('/rules', name))}
    >
      {!rule && (
        <div className="row">
          <TextField label="Name" name="name" defaultValue={evaluator} required />
          <Choice
            label="Evaluator"
            name="evaluator"
            names={names}
            defaultValue={evaluator}
            missing="Save an evaluator first."
          />
          <SelectField label="Score each" name="target" options={TARGETS} />
        </div>
      )}
      <FilterEditor defaultValue={rule?.filter} />
      <div className="row">
        <NumberField
          label="Percent to sample"
          name="percent"
          min={0}
          max={100}
          defaultValue={Number((100 * (rule?.sample_rate ?? 1)).toFixed(6))}
        />
        <NumberField
          label="Daily cap in USD"
          name="cap"
          min={0}
          placeholder="None"
          defaultValue={rule?.max_cost_usd_per_day ?? ''}
        />
        <NumberField
          label="Seconds of quiet to wait for"
          name="quiet"
          min={1}
          step={1}
          placeholder="10, or 300 for a session"
          defaultValue={rule?.quiet_seconds}
        />
      </div>
      <Preview read={read} />
    </FormDialog>
  );
}

export const NewRuleButton = ({ evaluator }: { evaluator?: string }): ReactNode => (
  <DialogButton label={evaluator ? 'Score live traffic' : 'New rule'} icon={Plus} className="primary" needs="write">
    {(close) => <RuleDialog evaluator={evaluator} onClose={close} />}
  </DialogButton>
);
