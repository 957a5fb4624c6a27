import type { Delta, diffTraces, Trace, TraceDiff } from '@spanhouse/features/traces/contract';
import { ArrowLeftRight, GitCompareArrows } from 'lucide-react';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useGet } from '../../../api/queries.ts';
import { NotFound } from '../../../components/not-found.tsx';
import { PageHeader } from '../../../components/page-header.tsx';
import { Empty, Loaded, Notice } from '../../../components/states.tsx';
import { Cost, Facts, orUnknown, Time } from '../../../components/values.tsx';
import { formatChange, formatCost, formatDuration, formatInteger, plural, shortId } from '../../../lib/format.ts';
import { pageUrl, setUrlParams, traceUrl, useUrlParams } from '../../../lib/url-state.ts';
import { DiffSteps } from './diff-steps.tsx';
import { TracePicker } from './trace-picker.tsx';

function TraceSide({ letter, trace, delta }: { letter: string; trace: Trace; delta?: Delta }): ReactNode {
  const figure = (
    field: keyof Delta,
    format: (value: number) => string,
    shown = orUnknown(trace[field], format),
  ): ReactNode => {
    const change = delta?.[field];
    return (
      <>
        {shown}{' '}
        {change ? (
          <span className={change > 0 ? 'danger small' : 'success small'}>{formatChange(change, format)}</span>
        ) : null}
      </>
    );
  };
  return (
    <div className="stack trace-side">
      <div className="row">
        <span className="badge">
          <b>{letter}</b>
        </span>
        <Link className="truncate" href={traceUrl(trace.trace_id)}>
          <strong>{trace.name || 'Unnamed'}</strong>
        </Link>
        <span className="mono muted">{shortId(trace.trace_id)}</span>
        {trace.error_count > 0 && <span className="badge danger">{plural(trace.error_count, 'error')}</span>}
        <span className="muted small push">
          <Time at={trace.start_time} />
        </span>
      </div>
      <Facts
        facts={{
          Duration: figure('duration_ms', formatDuration),
          'Tokens in': figure('input_tokens', formatInteger),
          'Tokens out': figure('output_tokens', formatInteger),
          Cost: figure(
            'cost_usd',
            formatCost,
            <Cost usd={trace.cost_usd} unpriced={trace.unpriced_calls} partial={trace.partial_calls} />,
          ),
        }}
      />
    </div>
  );
}

function Comparison({ diff }: { diff: TraceDiff }): ReactNode {
  const onlyChanges = useUrlParams().has('changes');
  const differing = diff.steps.filter(({ change }) => change !== 'same').length;
  const extras = (
    <>
      <span className="muted">{`${formatInteger(differing)} of ${plural(diff.steps.length, 'step')} different`}</span>
      <button
        type="button"
        className="button push"
        aria-pressed={onlyChanges}
        onClick={() => setUrlParams({ changes: onlyChanges ? null : 1 }, { replace: true })}
      >
        Only differences
      </button>
      <Link className="button" href={pageUrl('/compare', { a: diff.b.trace_id, b: diff.a.trace_id })}>
        <ArrowLeftRight className="muted" />
        Swap
      </Link>
    </>
  );
  return (
    <>
      <PageHeader parent={{ path: '/traces', label: 'Traces' }} title="Compare" extras={extras} />
      <div className="halves compare-head sunken">
        <TraceSide letter="A" trace={diff.a} />
        <TraceSide letter="B" trace={diff.b} delta={diff.delta} />
      </div>
      {diff.spans_truncated && (
        <Notice>A trace is too large to compare whole, so its latest spans are left out.</Notice>
      )}
      {diff.truncated && <Notice>Some texts are too long to compare whole.</Notice>}
      <div className="scroll steps">
        <DiffSteps diff={diff} onlyChanges={onlyChanges} />
      </div>
    </>
  );
}

function Compared({ a, b }: { a: string; b: string }): ReactNode {
  return (
    <Loaded query={useGet<typeof diffTraces>('/diff', { query: { a, b } })} missing={<NotFound noun="trace" />}>
      {(diff) => <Comparison key={a + b} diff={diff} />}
    </Loaded>
  );
}

export function ComparePage(): ReactNode {
  const params = useUrlParams();
  const [a, b] = [params.get('a'), params.get('b')];
  if (a) return b ? <Compared a={a} b={b} /> : <TracePicker firstId={a} />;
  return (
    <Empty icon={GitCompareArrows} title="Pick two traces to compare">
      <p>Tick two rows in the list of traces, or open one and choose Compare.</p>
      <Link className="button" href={pageUrl('/traces')}>
        Go to traces
      </Link>
    </Empty>
  );
}
