import type {
  deleteExperiment,
  Experiment,
  listExperiments,
  resumeExperiment,
} from '@spanhouse/features/experiments/contract';
import { Check, ClipboardCheck, GitCompareArrows, Pause, Play, RotateCw, UserCheck, X } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { navigate } from 'wouter/use-browser-location';
import { request } from '../../api/client.ts';
import { useGet } from '../../api/queries.ts';
import { ActionButton, DeleteButton } from '../../components/action-buttons.tsx';
import { DialogButton } from '../../components/dialog-button.tsx';
import { NumberField, SelectField } from '../../components/fields.tsx';
import { ConfirmDialog, FormDialog } from '../../components/form.tsx';
import { Loaded } from '../../components/states.tsx';
import { formatMinute } from '../../lib/format.ts';
import { pageUrl } from '../../lib/url-state.ts';
import { EvaluatorChoice } from './new-dialog.tsx';

function CompareDialog({
  experiment: { id, dataset },
  onClose,
}: {
  experiment: Experiment;
  onClose(): void;
}): ReactNode {
  const others = useGet<typeof listExperiments>('/experiments', { query: { dataset, limit: 100 } });
  return (
    <FormDialog
      title="Compare with a baseline"
      action="Compare"
      needs="read"
      refreshes={[]}
      onClose={onClose}
      onSubmit={async (form) => navigate(pageUrl('/experiments/compare', { a: form.text('a'), b: id }))}
    >
      <Loaded query={others}>
        {({ data }) => {
          const options = data
            .filter((other) => other.id !== id)
            .map((other) => ({ value: other.id, label: `${other.name} (${formatMinute(other.created_at)})` }));
          return (
            <SelectField
              label="Baseline"
              name="a"
              options={options}
              hint={options.length === 0 && 'Run another experiment on this dataset first.'}
              required
            />
          );
        }}
      </Loaded>
    </FormDialog>
  );
}

export function Controls({ experiment }: { experiment: Experiment }): ReactNode {
  const { id, name, status, task, failed, scores, max_cost_usd, evaluators } = experiment;
  const post = (verb: string, body?: object): Promise<unknown> =>
    request<typeof resumeExperiment>('POST', `/experiments/:id/${verb as 'resume'}`, { params: { id }, body });
  const hasErrors = failed > 0 || scores.some(({ errors }) => errors > 0);
  return (
    <>
      <span className="push" />
      {status === 'running' && task.kind === 'external' && (
        <ActionButton label="Finish" icon={Check} run={() => post('finish')} />
      )}
      {status === 'running' && <ActionButton label="Pause" icon={Pause} run={() => post('pause')} />}
      {status === 'paused' && (
        <DialogButton label="Resume" icon={Play} needs="write">
          {(close) => (
            <FormDialog
              title="Resume"
              action="Resume"
              onClose={close}
              onSubmit={(form) => post('resume', { max_cost_usd: form.number('cap') ?? null })}
            >
              <NumberField label="Cap in USD" name="cap" min={0} placeholder="None" defaultValue={max_cost_usd ?? ''} />
            </FormDialog>
          )}
        </DialogButton>
      )}
      {(status === 'running' || status === 'paused') && (
        <DialogButton label="Cancel" icon={X} needs="write">
          {(close) => (
            <ConfirmDialog
              title={`Cancel ${name}?`}
              action="Stop it for good"
              onClose={close}
              onSubmit={() => post('cancel')}
            >
              <p>The results so far stay.</p>
            </ConfirmDialog>
          )}
        </DialogButton>
      )}
      {status === 'done' && hasErrors && (
        <ActionButton label="Retry errors" icon={RotateCw} run={() => post('retry')} />
      )}
      {status === 'done' && (
        <DialogButton label="Score" icon={ClipboardCheck} needs="write">
          {(close) => (
            <FormDialog
              title="Score the stored outputs"
              action="Score"
              note="The task does not run again."
              onClose={close}
              onSubmit={(form) => post('score', { evaluators: form.all('evaluator') })}
            >
              <EvaluatorChoice chosen={evaluators.map((one) => one.name)} />
            </FormDialog>
          )}
        </DialogButton>
      )}
      <Link className="button" href={pageUrl('/review', { experiment: id })}>
        <UserCheck />
        Review
      </Link>
      <DialogButton label="Compare" icon={GitCompareArrows} className="primary">
        {(close) => <CompareDialog experiment={experiment} onClose={close} />}
      </DialogButton>
      <DeleteButton
        name={name}
        leavesTo="/experiments"
        run={() => request<typeof deleteExperiment>('DELETE', '/experiments/:id', { params: { id } })}
      >
        Its results go too. Its traces stay.
      </DeleteButton>
    </>
  );
}
