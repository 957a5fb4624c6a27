import type { listEvaluators } from '@spanhouse/features/evaluators/contract';
import type { getExperiment } from '@spanhouse/features/experiments/contract';
import { ChevronDown, ChevronUp, UserCheck } from 'lucide-react';
import { type ReactNode, useEffect, useState } from 'react';
import { Link } from 'wouter';
import { useGet, usePages } from '../../api/queries.ts';
import { IconButton } from '../../components/buttons.tsx';
import { Cards } from '../../components/card.tsx';
import { namesOf } from '../../components/choices.tsx';
import { TextField } from '../../components/fields.tsx';
import { Form, type FormValues } from '../../components/form.tsx';
import { Toolbar } from '../../components/page-header.tsx';
import { Empty, Failure, Loading } from '../../components/states.tsx';
import { TRACE_FIELDS, useFilters } from '../../filters/fields.ts';
import { FilterSummary } from '../../filters/filter-editor.tsx';
import { useHotkeys } from '../../lib/hotkeys.ts';
import { stored, useStored } from '../../lib/stored.ts';
import { currentParam, pageUrl, setUrlParams, useUrlParams } from '../../lib/url-state.ts';
import { CaseView, type Reviewed } from './case-view.tsx';

const reviewerName = stored('spanhouse.reviewer');

function Setup({ reviewer }: { reviewer: string | null }): ReactNode {
  const names = namesOf(useGet<typeof listEvaluators>('/evaluators', {}, { retry: false }).data);
  const begin = async (form: FormValues): Promise<void> => {
    reviewerName.set(form.text('reviewer'));
    setUrlParams({ as: form.text('score') });
  };
  return (
    <Cards>
      <div className="card padded stack column review-setup">
        <h2>Pass or fail answers, one key at a time</h2>
        <Form action="Begin" refreshes={[]} onSubmit={begin}>
          <TextField label="Your name" name="reviewer" defaultValue={reviewer ?? ''} required />
          <TextField
            label="Name of the score"
            name="score"
            hint="Use an evaluator's name to see how well it agrees with you."
            suggestions={names}
            defaultValue={currentParam('as') ?? 'correct'}
            required
          />
        </Form>
      </div>
    </Cards>
  );
}

function Queue({ reviewer, score }: { reviewer: string; score: string }): ReactNode {
  const params = useUrlParams();
  const id = params.get('experiment');
  const filters = useFilters(TRACE_FIELDS);
  const query = {
    ...filters,
    trace_id: params.getAll('trace_id'),
    since: params.get('since'),
    until: params.get('until'),
    q: params.get('q'),
  };
  const pages = usePages<Reviewed>(
    id ? '/experiments/:id/results' : '/traces',
    id ? {} : query,
    id ? { id } : undefined,
  );
  const experiment = useGet<typeof getExperiment>(
    '/experiments/:id',
    { params: { id: id ?? '' } },
    { enabled: id !== null },
  ).data;
  const rows = pages.data?.pages.flatMap(({ data }) => data) ?? [];
  // By key, since new traces push the others down the list.
  const keyOf = (row: Reviewed): string => `${row.trace_id} ${row.item_id} ${row.repetition}`;
  const [current, setCurrent] = useState<string | null | undefined>();
  const at =
    current === null
      ? rows.length
      : Math.max(
          rows.findIndex((row) => keyOf(row) === current),
          0,
        );
  const { hasNextPage, isFetching, error, fetchNextPage } = pages;
  const needsMore = hasNextPage && !isFetching && !error && rows.length - at < 10;
  useEffect(() => {
    if (needsMore) fetchNextPage();
  }, [needsMore, fetchNextPage]);
  const go = (to: number): void => {
    const next = rows[Math.max(to, 0)];
    if (next || !hasNextPage) setCurrent(next ? keyOf(next) : null);
  };
  useHotkeys({ j: () => go(at + 1), k: () => go(at - 1) });
  const row = rows[at];
  const end = (
    <Empty icon={UserCheck} title={rows.length > 0 ? 'That was the last one' : 'Nothing to review'}>
      <p>Narrow the trace list to what you want to look at, and choose Review among its actions.</p>
      <Link className="button" href={pageUrl('/traces')}>
        Go to traces
      </Link>
    </Empty>
  );
  return (
    <>
      <Toolbar title={experiment ? `Review of ${experiment.name}` : 'Review'}>
        {!id && <FilterSummary filter={filters} empty="" />}
        <button type="button" className="link-button" onClick={() => setUrlParams({ as: null })}>
          {score}, by {reviewer}
        </button>
        {row && (
          <span className="numeric muted">
            {at + 1} of {rows.length}
            {hasNextPage && '+'}
          </span>
        )}
        <IconButton icon={ChevronUp} label="Previous (k)" onClick={() => go(at - 1)} />
        <IconButton icon={ChevronDown} label="Next (j)" onClick={() => go(at + 1)} />
      </Toolbar>
      {row ? (
        <CaseView
          key={keyOf(row)}
          row={row}
          reviewer={reviewer}
          score={score}
          dataset={experiment?.dataset}
          onNext={() => go(at + 1)}
        />
      ) : error ? (
        <Failure error={error} onRetry={() => pages.refetch()} />
      ) : isFetching ? (
        <Loading />
      ) : (
        end
      )}
    </>
  );
}

export function ReviewPage(): ReactNode {
  const reviewer = useStored(reviewerName);
  const score = useUrlParams().get('as');
  if (reviewer && score) return <Queue reviewer={reviewer} score={score} />;
  return (
    <>
      <Toolbar title="Review" />
      <Setup reviewer={reviewer} />
    </>
  );
}
