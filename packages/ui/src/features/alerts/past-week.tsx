import type { Alert, previewAlert } from '@spanhouse/features/alerts/contract';
import type { Sent } from '@spanhouse/model/api';
import { keepPreviousData, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { request } from '../../api/client.ts';
import type { Series } from '../../charts/series.ts';
import { TimeChart } from '../../charts/time-chart.tsx';
import { CardNote } from '../../components/card.tsx';
import { Loading } from '../../components/states.tsx';
import { formatInteger, plural } from '../../lib/format.ts';
import { type Params, pageUrl } from '../../lib/url-state.ts';
import { formatOf, labelOf } from './metrics.ts';

export type Measured = Sent<typeof previewAlert, 'body'> & { metric: string };

/** An alert's figure against its threshold. */
export function PastWeek({ measured }: { measured: Measured }): ReactNode {
  const query = useQuery({
    queryKey: ['/alert-preview', measured],
    queryFn: ({ signal }) => request<typeof previewAlert>('POST', '/alerts/preview', { body: measured, signal }),
    placeholderData: keepPreviousData,
  });
  const { metric, above, below, filter } = measured;
  if (query.error) return <CardNote>{query.error.message}</CardNote>;
  if (!query.data) return <Loading />;
  const { data, step_seconds, windows, crossed } = query.data;
  const stepMs = step_seconds * 1000;
  // A point's time is the end of its step.
  const buckets = { startMs: Date.parse(data[0]?.time ?? '') - stepMs, stepMs, count: data.length };
  const threshold = (label: string, color: string, bound?: number | null): Series[] =>
    typeof bound === 'number' ? [{ label, color, values: data.map(() => bound) }] : [];
  const series = [
    { label: labelOf(metric), color: 'var(--blue)', values: data.map(({ value }) => value) },
    ...threshold('Upper threshold', 'var(--red)', above),
    ...threshold('Lower threshold', 'var(--amber)', below),
  ];
  return (
    <>
      <TimeChart
        title={labelOf(metric)}
        kind="lines"
        buckets={buckets}
        series={series}
        format={formatOf(metric)}
        tracesUrl={(range) => pageUrl('/traces', { ...(filter as Params), ...range })}
      />
      <CardNote>
        {formatInteger(crossed)} of {plural(windows, 'window')} crossed the threshold.
      </CardNote>
    </>
  );
}

export function measuredOf({ metric, of, filter, window, delay, above, below, min_count }: Alert): Measured {
  return { metric, of, filter, window, delay, above, below, min_count };
}
