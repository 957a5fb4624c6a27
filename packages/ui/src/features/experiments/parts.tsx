import type {
  Experiment,
  ExperimentResult,
  ResultScore,
  ScoreTotals,
  Task,
} from '@spanhouse/features/experiments/contract';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { Meter } from '../../components/card.tsx';
import { Section } from '../../components/section.tsx';
import { Notice } from '../../components/states.tsx';
import { Titled } from '../../content/brief.tsx';
import { classes } from '../../lib/classes.ts';
import { formatCost, formatDuration, formatInteger, formatNumber, plural } from '../../lib/format.ts';
import { traceUrl } from '../../lib/url-state.ts';

export const EXPERIMENTS = { path: '/experiments', label: 'Experiments' };
export const PROGRESS_EVERY_MS = 1000;

export function describeTask(task: Task): string {
  if (task.kind === 'external') return 'Your own program';
  if (task.kind === 'endpoint') return `The endpoint ${task.endpoint}`;
  return `${task.prompt ? `${task.prompt} v${task.version}` : 'An unsaved prompt'} on ${task.model}`;
}

export function Progress({ experiment: { done, failed, total } }: { experiment: Experiment }): ReactNode {
  return (
    <span className="row numeric">
      <Meter share={(done + failed) / Math.max(total, 1)} />
      {formatInteger(done + failed)} of {formatInteger(total)}
    </span>
  );
}

/** Out of all results, so that an error never looks like a pass. */
export function describeTotals({ mean, passed, errors }: ScoreTotals, total: number): string {
  const figure = passed === null ? (mean === null ? 'no value' : formatNumber(mean)) : `${passed} of ${total}`;
  return errors > 0 ? `${figure}, ${plural(errors, 'error')}` : figure;
}

export function ResultScores({ scores }: { scores: ResultScore[] }): ReactNode {
  return scores.map(({ name, status, value, passed, reason }) => (
    <span
      key={name}
      className={classes('badge shrinking', passed && 'success', (passed === false || status === 'error') && 'danger')}
      title={`${name}: ${reason ?? value}`}
    >
      <span className="truncate">{name}</span> {value === null ? status : formatNumber(value)}
    </span>
  ));
}

/** What came of one run of the task. */
export function Outcome({ result, title }: { result: ExperimentResult; title: string }): ReactNode {
  const { output, error, scores, trace_id, span_id, duration_ms, cost_usd } = result;
  return (
    <div className="stack">
      {error === null ? (
        <Titled title={title} value={output ?? ''} markdown />
      ) : (
        <Section title={title}>
          <Notice tone="warning">{error}</Notice>
        </Section>
      )}
      {scores.map((score) => (
        <div key={score.name} className="experiment-score">
          <ResultScores scores={[score]} />
          <span className="muted small">{score.reason}</span>
        </div>
      ))}
      <div className="row small muted">
        {[duration_ms !== null && formatDuration(duration_ms), cost_usd !== null && formatCost(cost_usd)]
          .filter(Boolean)
          .join(' · ')}
        {trace_id && (
          <Link className="push" href={traceUrl(trace_id, span_id)}>
            Open the trace
          </Link>
        )}
      </div>
    </div>
  );
}

export const Question = ({ result: { input, expected } }: { result: ExperimentResult }): ReactNode => (
  <div className="columns">
    <Titled title="Input" value={input} />
    <Titled title="Expected" value={expected} />
  </div>
);
