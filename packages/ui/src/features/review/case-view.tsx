import type { updateDatasetItem } from '@spanhouse/features/datasets/contract';
import type { ExperimentResult } from '@spanhouse/features/experiments/contract';
import type { getReviewCase, saveReview } from '@spanhouse/features/review/contract';
import type { listScores } from '@spanhouse/features/scores/contract';
import { Check, X } from 'lucide-react';
import { type ReactNode, useRef, useState } from 'react';
import { Link } from 'wouter';
import { useAction } from '../../api/actions.ts';
import { request } from '../../api/client.ts';
import { useGet } from '../../api/queries.ts';
import { ActionError, FormDialog } from '../../components/form.tsx';
import { Loaded, Notice } from '../../components/states.tsx';
import { StatusBadge } from '../../components/status-badge.tsx';
import { readValue, ValueField } from '../../components/value-field.tsx';
import { Titled } from '../../content/brief.tsx';
import { useHotkeys } from '../../lib/hotkeys.ts';
import { traceUrl } from '../../lib/url-state.ts';
import { AddTrace } from '../datasets/add-dialogs.tsx';

/** A trace, or an experiment's result. */
export type Reviewed = { trace_id: string | null } & Partial<ExperimentResult>;

interface CaseProps {
  row: Reviewed;
  reviewer: string;
  score: string;
  /** Of the experiment, if the row is a result. */
  dataset?: string | null;
  onNext(): void;
}

function Correction({ row, dataset, onClose }: Pick<CaseProps, 'row' | 'dataset'> & { onClose(): void }): ReactNode {
  if (!dataset || !row.item_id) return <AddTrace trace={{ trace_id: row.trace_id ?? '' }} onClose={onClose} />;
  const params = { name: dataset, id: row.item_id };
  return (
    <FormDialog
      title="Correct the expected answer"
      action="Save"
      note={`It makes a new version of ${dataset}.`}
      refreshes={['/datasets']}
      onClose={onClose}
      onSubmit={(form) =>
        request<typeof updateDatasetItem>('PATCH', '/datasets/:name/items/:id', {
          params,
          body: { expected: readValue(form, 'expected') ?? null },
        })
      }
    >
      <ValueField label="Expected answer" name="expected" value={row.expected} />
    </FormDialog>
  );
}

/** It shows no evaluator's verdict, which would sway the person's. */
export function CaseView({ row, reviewer, score, dataset, onNext }: CaseProps): ReactNode {
  const trace_id = row.trace_id ?? undefined;
  const isTrace = row.item_id === undefined;
  const recorded = useGet<typeof getReviewCase>('/reviews/case', { query: { trace_id } }, { enabled: isTrace });
  const scores = useGet<typeof listScores>(
    '/scores',
    { query: { trace_id, name: score, source: 'review' } },
    { enabled: Boolean(trace_id), staleTime: 0 },
  );
  const mine = scores.data?.data.find(({ evaluator }) => evaluator === reviewer);
  const comment = useRef<HTMLInputElement>(null);
  const [isCorrecting, setCorrecting] = useState(false);
  const save = useAction(
    (value: boolean) =>
      request<typeof saveReview>('POST', '/reviews', {
        body: { reviewer, trace_id, scores: [{ name: score, value, comment: comment.current?.value || null }] },
      }),
    { onDone: onNext, refreshes: ['/scores'] },
  );
  const give = (value: boolean): void => {
    if (trace_id && !save.isPending) save.mutate(value);
  };
  useHotkeys({
    p: () => give(true),
    f: () => give(false),
    c: () => comment.current?.focus(),
    e: () => setCorrecting(true),
  });
  const sides = ({ input, output, expected, error }: Partial<ExperimentResult>): ReactNode => (
    <div className="columns">
      <div className="stack">
        <Titled title="Input" value={input ?? 'None was recorded.'} />
        <Titled title="Expected" value={expected} />
      </div>
      <Titled title={error ? 'Error' : 'Output'} value={error ?? output ?? 'None was recorded.'} markdown />
    </div>
  );
  return (
    <>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it */}
      <div className="scroll padded" tabIndex={0}>
        {isTrace ? <Loaded query={recorded}>{sides}</Loaded> : sides(row)}
      </div>
      <ActionError error={save.error} />
      {!trace_id && <Notice>This result has no trace, so it cannot be given a score.</Notice>}
      <div className="toolbar review-bar">
        <button type="button" className="button" onClick={() => give(true)}>
          <Check className="success" />
          Pass <kbd>p</kbd>
        </button>
        <button type="button" className="button" onClick={() => give(false)}>
          <X className="danger" />
          Fail <kbd>f</kbd>
        </button>
        {mine && <StatusBadge status={mine.value ? 'pass' : 'fail'} title="Your score" />}
        <input
          ref={comment}
          key={mine?.comment}
          className="input grow"
          aria-label="Comment"
          placeholder="Comment (c)"
          defaultValue={mine?.comment ?? ''}
          onKeyDown={({ key, currentTarget }) => ['Enter', 'Escape'].includes(key) && currentTarget.blur()}
        />
        <button type="button" className="button" onClick={() => setCorrecting(true)}>
          Correct the answer <kbd>e</kbd>
        </button>
        {trace_id && (
          <Link className="button" href={traceUrl(trace_id)}>
            Open the trace
          </Link>
        )}
      </div>
      {isCorrecting && <Correction row={row} dataset={dataset} onClose={() => setCorrecting(false)} />}
    </>
  );
}
