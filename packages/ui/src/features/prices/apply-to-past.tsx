import type { Reprocessing, reprocess } from '@spanhouse/features/reprocess/contract';
import type { ApiError } from '@spanhouse/model/api';
import { useMutation, useQueryClient } from '@tanstack/react-query';
import { type ReactNode, useEffect, useRef, useState } from 'react';
import { send } from '../../api/client.ts';
import { eventsOf } from '../../api/events.ts';
import { Notice } from '../../components/states.tsx';
import { ALL_TIME, PRESETS } from '../../filters/time-range.ts';
import { formatCost, formatInteger, plural } from '../../lib/format.ts';

const RANGES = ['24h', '7d', '30d', ALL_TIME];

function outcome({ dry_run, changed_spans, cost_before_usd, cost_after_usd }: Reprocessing): string {
  if (changed_spans === 0) return 'No call in this time range changes.';
  const costs = `from ${formatCost(cost_before_usd)} to ${formatCost(cost_after_usd)}`;
  const spans = plural(changed_spans, 'span');
  return dry_run
    ? `${spans} would change. The cost of the traces with this model would go ${costs}.`
    : `${spans} changed. The cost of the traces with this model went ${costs}.`;
}

/** Offers to price a model's stored calls again. Closing the dialog stops a run, which can be repeated. */
export function ApplyToPast({ model, onDone }: { model: string; onDone(): void }): ReactNode {
  const client = useQueryClient();
  const [since, setSince] = useState('30d');
  const [progress, setProgress] = useState<Reprocessing | null>(null);
  const running = useRef<AbortController>(null);
  useEffect(() => () => running.current?.abort(), []);

  const run = useMutation({
    mutationFn: async (dry_run: boolean): Promise<Reprocessing> => {
      setProgress(null);
      running.current = new AbortController();
      const body = { model_family: model, since: since === ALL_TIME ? undefined : since, dry_run, stream: true };
      const reply = await send<typeof reprocess>('POST', '/reprocess', { body, signal: running.current.signal });
      for await (const { name, data } of eventsOf(reply)) {
        if (name === 'error') throw new Error((JSON.parse(data) as ApiError).error.message);
        if (name === 'done') return JSON.parse(data);
        setProgress(JSON.parse(data));
      }
      throw new Error('The connection closed before the end. Apply it again; nothing will count twice.');
    },
    onSettled: (_result, _error, dryRun) => void (dryRun || client.invalidateQueries()),
  });
  const isApplied = run.data?.dry_run === false;
  // The button that had the focus has just gone, or been disabled.
  const next = useRef<HTMLButtonElement>(null);
  useEffect(() => {
    if (!run.isPending) next.current?.focus();
  }, [run.isPending]);
  return (
    <div className="stack">
      <p>
        The price of <b>{model}</b> is saved, and new spans get it.{!isApplied && ' Apply it to past calls too?'}
      </p>
      <label className="field">
        <span>Time range</span>
        <select
          className="input"
          value={since}
          disabled={run.isPending}
          onChange={(event) => {
            setSince(event.target.value);
            run.reset();
          }}
        >
          {RANGES.map((value) => (
            <option key={value} value={value}>
              {PRESETS[value]}
            </option>
          ))}
        </select>
      </label>
      <div role="status">
        {run.isPending && (
          <Notice>
            {progress?.total_spans
              ? `Read ${formatInteger(progress.read_spans)} of ${plural(progress.total_spans, 'span')}…`
              : 'Finding the calls…'}
          </Notice>
        )}
        {run.data && <Notice>{outcome(run.data)}</Notice>}
      </div>
      {run.error && <Notice tone="danger">{run.error.message}</Notice>}
      {isApplied ? (
        <button ref={next} type="button" className="button primary push" onClick={onDone}>
          Done
        </button>
      ) : (
        <div className="row">
          <button type="button" className="button quiet" onClick={onDone}>
            {run.isPending ? 'Stop' : 'Not now'}
          </button>
          <button
            ref={next}
            type="button"
            className="button push"
            disabled={run.isPending}
            onClick={() => run.mutate(true)}
          >
            Preview
          </button>
          <button type="button" className="button primary" disabled={run.isPending} onClick={() => run.mutate(false)}>
            Apply to past calls
          </button>
        </div>
      )}
    </div>
  );
}
