import type {
  Experiment,
  ExperimentResult,
  getExperiment,
  ScoreTotals,
} from '@spanhouse/features/experiments/contract';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useGet, usePages } from '../../api/queries.ts';
import { ErrorCount } from '../../components/columns.tsx';
import { type Column, DataTable } from '../../components/data-table.tsx';
import { Dialog } from '../../components/dialog.tsx';
import { NotFound } from '../../components/not-found.tsx';
import { PageHeader } from '../../components/page-header.tsx';
import { PagedTable } from '../../components/paged-table.tsx';
import { Empty, Loaded, Notice } from '../../components/states.tsx';
import { StatusBadge } from '../../components/status-badge.tsx';
import { Tabs } from '../../components/tabs.tsx';
import { Cost, Facts, orUnknown, Time } from '../../components/values.tsx';
import { Brief, briefColumn, countColumn } from '../../content/brief.tsx';
import { classes } from '../../lib/classes.ts';
import { formatDuration, formatNumber, formatPercent } from '../../lib/format.ts';
import { namedUrl, setUrlParams, usePathId, useUrlParams } from '../../lib/url-state.ts';
import { Controls } from './controls.tsx';
import { describeTask, EXPERIMENTS, Outcome, PROGRESS_EVERY_MS, Progress, Question, ResultScores } from './parts.tsx';

const TABS = [
  { id: '', label: 'All results' },
  { id: 'not_passed', label: 'Not passed' },
  { id: 'errors', label: 'Errors' },
  { id: 'flaky', label: 'Flaky' },
];

function Totals({ experiment: { scores, total, repetitions } }: { experiment: Experiment }): ReactNode {
  const repeated: Column<ScoreTotals>[] = [
    countColumn('Flaky items', ({ flaky }) => flaky, 96),
    { title: 'Spread', width: 84, numeric: true, cell: (score) => orUnknown(score.spread, formatNumber) },
  ];
  const columns: Column<ScoreTotals>[] = [
    briefColumn('Score', ({ name }) => name),
    {
      title: 'Passed',
      width: 170,
      numeric: true,
      cell: ({ passed }) =>
        orUnknown(passed, (count) => `${count} of ${total} (${formatPercent(count / Math.max(total, 1))})`),
    },
    { title: 'Mean', width: 84, numeric: true, cell: ({ mean }) => orUnknown(mean, formatNumber) },
    { title: 'Errors', width: 84, numeric: true, cell: ({ errors }) => <ErrorCount count={errors} /> },
    countColumn('Skipped', ({ skipped }) => skipped),
    ...(repetitions > 1 ? repeated : []),
  ];
  return (
    scores.length > 0 && (
      <div className="experiment-totals">
        <DataTable label="Scores" columns={columns} rows={scores} rowKey={({ name }) => name} />
      </div>
    )
  );
}

const keyOf = ({ item_id, repetition }: ExperimentResult): string => `${repetition}/${item_id}`;

function Results({ experiment: { id, status, repetitions, finished_at } }: { experiment: Experiment }): ReactNode {
  const params = useUrlParams();
  const only = params.get('only') ?? '';
  const isRunning = status === 'running';
  // The time is no part of the path. It has the list fetched once more when the experiment ends.
  const pages = usePages<ExperimentResult>(
    '/experiments/:id/results',
    { only },
    { id, at: String(finished_at) },
    (rows) => isRunning && rows.length <= 200 && 2 * PROGRESS_EVERY_MS,
  );
  const opened = pages.data?.pages.flatMap(({ data }) => data).find((result) => keyOf(result) === params.get('result'));
  const columns: Column<ExperimentResult>[] = [
    {
      title: 'Item',
      width: 130,
      primary: true,
      cell: ({ item_id, repetition }) => (repetitions > 1 ? `${item_id} #${repetition}` : item_id),
    },
    briefColumn('Input', ({ input }) => input),
    { ...briefColumn('Expected', ({ expected }) => expected), optional: true },
    {
      title: 'Output',
      cell: ({ output, error }) => (
        <span className={classes(error !== null && 'danger')}>
          <Brief value={error ?? output} />
        </span>
      ),
    },
    {
      title: 'Scores',
      width: 230,
      cell: ({ scores }) => (
        <span className="row">
          <ResultScores scores={scores} />
        </span>
      ),
    },
    { title: 'Duration', width: 92, numeric: true, cell: ({ duration_ms }) => orUnknown(duration_ms, formatDuration) },
  ];
  return (
    <>
      <div className="toolbar">
        <Tabs
          label="Results"
          tabs={repetitions > 1 ? TABS : TABS.slice(0, -1)}
          selected={only}
          onSelect={(tab) => setUrlParams({ only: tab })}
        />
      </div>
      <PagedTable
        label="Results"
        noun="result"
        pages={pages}
        columns={columns}
        rowKey={keyOf}
        rowUrl={(result) => namedUrl('/experiments', id, { only, result: keyOf(result) })}
        empty={<Empty title={isRunning ? 'No such results yet' : 'No such results'} />}
      />
      {opened && (
        <Dialog title={`Item ${opened.item_id}`} wide onClose={() => setUrlParams({ result: null })}>
          <Question result={opened} />
          <Outcome title="Output" result={opened} />
        </Dialog>
      )}
    </>
  );
}

export function ExperimentPage(): ReactNode {
  const query = useGet<typeof getExperiment>(
    '/experiments/:id',
    { params: { id: usePathId() } },
    { refetchInterval: ({ state }) => state.data?.status === 'running' && PROGRESS_EVERY_MS },
  );
  return (
    <Loaded query={query} missing={<NotFound noun="experiment" />}>
      {(experiment) => {
        const { name, status, status_reason, dataset, dataset_version: version, failed, mean_duration_ms } = experiment;
        return (
          <>
            <PageHeader
              parent={EXPERIMENTS}
              title={name}
              extras={
                <>
                  <StatusBadge status={status} />
                  <Controls experiment={experiment} />
                </>
              }
            >
              <Facts
                facts={{
                  Progress: (
                    <div className="experiment-progress">
                      <Progress experiment={experiment} />
                    </div>
                  ),
                  Failed: <ErrorCount count={failed} />,
                  Dataset: dataset && (
                    <Link href={namedUrl('/datasets', dataset, { version })}>{`${dataset} v${version}`}</Link>
                  ),
                  Task: describeTask(experiment.task),
                  Cost: <Cost usd={experiment.cost_usd} />,
                  'Mean duration': orUnknown(mean_duration_ms, formatDuration),
                  Started: <Time at={experiment.created_at} />,
                }}
              />
            </PageHeader>
            {status_reason && <Notice tone={status === 'running' ? undefined : 'warning'}>{status_reason}</Notice>}
            <Totals experiment={experiment} />
            <Results experiment={experiment} />
          </>
        );
      }}
    </Loaded>
  );
}
