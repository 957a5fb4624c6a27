import type { getFacets } from '@spanhouse/features/analytics/contract';
import type { createScores, NewScore } from '@spanhouse/features/scores/contract';
import type { ScoreDataType } from '@spanhouse/model';
import { useMutation, useQueryClient } from '@tanstack/react-query';
import { Gauge } from 'lucide-react';
import { type ReactNode, type SubmitEvent, useId, useState } from 'react';
import { request } from '../../api/client.ts';
import { useGet, useMay } from '../../api/queries.ts';
import { Dialog } from '../../components/dialog.tsx';
import { Notice } from '../../components/states.tsx';
import { useHotkeys } from '../../lib/hotkeys.ts';

export interface ScoreTarget {
  label: string;
  ids: Pick<NewScore, 'trace_id' | 'span_id' | 'session_id'>;
}

function ValueInput({ kind }: { kind: ScoreDataType }): ReactNode {
  if (kind === 'boolean') {
    return (
      <label className="field">
        <span>Value</span>
        <select className="input" name="value">
          <option value="true">Yes</option>
          <option value="false">No</option>
        </select>
      </label>
    );
  }
  return (
    <label className="field">
      <span>Value</span>
      <input
        className="input"
        name="value"
        required
        maxLength={256}
        {...(kind === 'numeric' && { type: 'number', step: 'any' })}
      />
    </label>
  );
}

function ScoreForm({ targets, onDone }: { targets: ScoreTarget[]; onDone(): void }): ReactNode {
  const client = useQueryClient();
  const [kind, setKind] = useState<ScoreDataType>('numeric');
  const namesId = useId();
  const names = useGet<typeof getFacets>('/facets', { query: { field: 'score', since: '30d' } }).data?.data.score;
  const save = useMutation({
    mutationFn: async (body: NewScore) => {
      const [rejected] = (await request<typeof createScores>('POST', '/scores', { body })).rejected;
      if (rejected) throw new Error(rejected.reason);
      await client.invalidateQueries();
    },
    onSuccess: onDone,
  });
  const onSubmit = (event: SubmitEvent<HTMLFormElement>): void => {
    event.preventDefault();
    const form = new FormData(event.currentTarget);
    const text = (name: string): string => String(form.get(name)).trim();
    save.mutate({
      ...targets[Number(text('target'))]?.ids,
      name: text('name'),
      value: { numeric: Number(text('value')), boolean: text('value') === 'true', categorical: text('value') }[kind],
      comment: text('comment') || null,
      source: 'ui',
    });
  };
  return (
    <form className="stack" onSubmit={onSubmit}>
      <label className="field">
        <span>Name</span>
        <input
          className="input"
          name="name"
          list={namesId}
          required
          maxLength={256}
          autoComplete="off"
          placeholder="Such as helpful"
        />
      </label>
      <datalist id={namesId}>
        {names?.map(({ value }) => (
          <option key={value} value={value} />
        ))}
      </datalist>
      <div className="row">
        <label className="field">
          <span>Kind</span>
          <select className="input" value={kind} onChange={(event) => setKind(event.target.value as ScoreDataType)}>
            <option value="numeric">Number</option>
            <option value="boolean">Yes or no</option>
            <option value="categorical">Category</option>
          </select>
        </label>
        <ValueInput key={kind} kind={kind} />
      </div>
      <label className="field">
        <span>Applies to</span>
        <select className="input" name="target">
          {targets.map(({ label }, index) => (
            <option key={label} value={index}>
              {label}
            </option>
          ))}
        </select>
      </label>
      <label className="field">
        <span>Comment (optional)</span>
        <textarea className="input" name="comment" rows={3} />
      </label>
      {save.error && <Notice tone="danger">{save.error.message}</Notice>}
      <div className="row">
        <span className="muted small grow">Saving the same name again replaces it.</span>
        <button type="submit" className="button primary" disabled={save.isPending}>
          Save score
        </button>
      </div>
    </form>
  );
}

export function AddScoreButton({ targets }: { targets: ScoreTarget[] }): ReactNode {
  const [open, setOpen] = useState(false);
  const mayWrite = useMay('write');
  useHotkeys({ s: () => setOpen(true) });
  const close = (): void => setOpen(false);
  return (
    <>
      <button type="button" className="button" title="Add a score (s)" onClick={() => setOpen(true)}>
        <Gauge className="muted" />
        Add score
      </button>
      {open && (
        <Dialog title="Add a score" onClose={close}>
          {mayWrite ? (
            <ScoreForm targets={targets} onDone={close} />
          ) : (
            <Notice>Sign in with a write or an admin key to add scores.</Notice>
          )}
        </Dialog>
      )}
    </>
  );
}
