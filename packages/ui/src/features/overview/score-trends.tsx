import type { ScoreSummary, summarizeScores } from '@spanhouse/features/scores/contract';
import type { ReactNode } from 'react';
import { Link } from 'wouter';
import { useGet } from '../../api/queries.ts';
import { spread } from '../../charts/buckets.ts';
import { TimeChart } from '../../charts/time-chart.tsx';
import { Capped } from '../../components/capped.tsx';
import { Loaded } from '../../components/states.tsx';
import { conditionKey } from '../../filters/fields.ts';
import { formatInteger, formatNumber, formatPercent, plural } from '../../lib/format.ts';
import { intervalOf, type Scope } from './scope.ts';

const MOST_LABELS = 7;

function Labels({ scope, summary }: { scope: Scope; summary: ScoreSummary }): ReactNode {
  return (
    <div className="score-labels">
      {summary.labels.slice(0, MOST_LABELS).map(({ label, count }) => (
        <Link key={label} href={scope.tracesUrl({ score: `${conditionKey(summary.name)}=${label}` })}>
          <span className="truncate">{label}</span>
          <span className="meter">
            <span style={{ width: `${(count / summary.count) * 100}%` }} />
          </span>
          <span className="numeric">{formatInteger(count)}</span>
        </Link>
      ))}
    </div>
  );
}

function ScoreCard({ scope, summary }: { scope: Scope; summary: ScoreSummary }): ReactNode {
  const { name, data_type, count, mean, trend } = summary;
  const [label, format] = data_type === 'boolean' ? ['Share of yes', formatPercent] : ['Mean', formatNumber];
  const series = {
    label,
    color: 'var(--pink)',
    filter: { score: conditionKey(name) },
    values: spread(scope.buckets, trend, (row) => row.mean),
  };
  return (
    <section className="card chart-card">
      <header>
        <h3 className="truncate">{name}</h3>
        <span className="muted small numeric push">
          {mean !== null && `${label} ${format(mean)} · `}
          {plural(count, 'score')}
        </span>
      </header>
      {data_type === 'categorical' ? (
        <Labels scope={scope} summary={summary} />
      ) : (
        <TimeChart
          title={name}
          kind="lines"
          buckets={scope.buckets}
          series={[series]}
          format={format}
          tracesUrl={scope.tracesUrl}
        />
      )}
    </section>
  );
}

export function ScoreTrends({ scope }: { scope: Scope }): ReactNode {
  const summaries = useGet<typeof summarizeScores>('/scores/summary', {
    query: { ...scope.window, interval: intervalOf(scope) },
  });
  return (
    <section className="stack">
      <div className="row section-head">
        <h2>Scores</h2>
        {Object.keys(scope.filters).length > 0 && (
          <span className="muted small">Of the whole project; the filters do not apply.</span>
        )}
      </div>
      <Loaded query={summaries}>
        {({ data }) =>
          data.length === 0 ? (
            <p className="card padded muted">
              No scores in this time range. Add one from a trace, or send them to /api/v1/scores.
            </p>
          ) : (
            <div className="chart-grid">
              <Capped items={data} step={12}>
                {(summary) => <ScoreCard key={summary.name + summary.data_type} scope={scope} summary={summary} />}
              </Capped>
            </div>
          )
        }
      </Loaded>
    </section>
  );
}
