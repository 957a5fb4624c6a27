import type { getPromptStats, Prompt, VersionStats } from '@spanhouse/features/prompts/contract';
import type { ReactNode } from 'react';
import { useGet } from '../../api/queries.ts';
import { type Column, DataTable } from '../../components/data-table.tsx';
import { Empty, Loaded } from '../../components/states.tsx';
import { Cost, orUnknown, Unknown } from '../../components/values.tsx';
import { RangePicker } from '../../filters/range-picker.tsx';
import { rangeParams, useTimeRange } from '../../filters/time-range.ts';
import { formatCost, formatDuration, formatInteger, formatNumber, formatPercent } from '../../lib/format.ts';
import { pageUrl } from '../../lib/url-state.ts';

const BEGINNING = '1970-01-01T00:00:00Z';

const figure = (title: string, cell: (row: VersionStats) => ReactNode): Column<VersionStats> => ({
  title,
  width: 88,
  numeric: true,
  cell,
});

function Scores({ scores }: Pick<VersionStats, 'scores'>): ReactNode {
  if (scores.length === 0) return <Unknown why="No scores" />;
  return (
    <span className="row wrap prompt-scores">
      {scores.map(({ name, count, mean }) => (
        <span key={name} className="badge">
          {name} <b>{formatNumber(mean)}</b> of {formatInteger(count)}
        </span>
      ))}
    </span>
  );
}

const COLUMNS: Column<VersionStats>[] = [
  { title: 'Version', width: 88, primary: true, cell: ({ version }) => version.replace(/^\d+$/, 'v$&') },
  figure('Calls', ({ calls }) => formatInteger(calls)),
  figure('Error rate', ({ error_rate }) => formatPercent(error_rate)),
  figure('Median', ({ p50_ms }) => orUnknown(p50_ms, formatDuration)),
  figure('p95', ({ p95_ms }) => orUnknown(p95_ms, formatDuration)),
  figure('Cost', (row) => <Cost usd={row.cost_usd} unpriced={row.unpriced_calls} />),
  {
    ...figure('Per call', (row) =>
      orUnknown(row.cost_usd && row.cost_usd / (row.calls - row.unpriced_calls), formatCost),
    ),
    optional: true,
  },
  { title: 'Mean scores', cell: Scores },
];

export function FiguresTab({ latest: { name } }: { latest: Prompt }): ReactNode {
  const range = useTimeRange();
  const query = { ...range, since: range.since ?? BEGINNING };
  const stats = useGet<typeof getPromptStats>('/prompts/:name/stats', { params: { name }, query });
  const empty = (
    <Empty title="No call in this time range names this prompt">
      <p>
        Set <code>gen_ai.prompt.name</code> and <code>gen_ai.prompt.version</code> on the span of each model call.
      </p>
    </Empty>
  );
  return (
    <>
      <div className="toolbar">
        <span className="muted grow">Playground runs and experiments are left out.</span>
        <RangePicker />
      </div>
      <Loaded query={stats}>
        {({ data }) =>
          data.length === 0 ? (
            empty
          ) : (
            <div className="scroll">
              <DataTable
                label="Figures of each version"
                columns={COLUMNS}
                rows={data}
                rowKey={({ version }) => version}
                rowUrl={({ version }) =>
                  pageUrl('/traces', { ...rangeParams(range), prompt_name: name, prompt_version: version })
                }
              />
            </div>
          )
        }
      </Loaded>
    </>
  );
}
