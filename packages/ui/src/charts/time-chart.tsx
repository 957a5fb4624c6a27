import { scaleLinear, scaleTime } from 'd3-scale';
import { type KeyboardEvent, type MouseEvent, type ReactNode, useState } from 'react';
import { Link } from 'wouter';
import { navigate } from 'wouter/use-browser-location';
import { orUnknown } from '../components/values.tsx';
import { formatPeriod } from '../filters/time-range.ts';
import { formatClock, formatDay, withoutPadding } from '../lib/format.ts';
import { useWidth } from '../lib/hooks.ts';
import type { Params } from '../lib/url-state.ts';
import { type Buckets, bucketStart } from './buckets.ts';
import { Lines, StackedBars } from './marks.tsx';
import type { Series } from './series.ts';

const HEIGHT = 156;
const MARGIN = { top: 8, right: 12, bottom: 22, left: 56 };
const TICK_SPACING_PX = 90;

export interface TimeChartProps {
  title: string;
  kind: 'bars' | 'lines';
  buckets: Buckets;
  series: Series[];
  format(value: number): string;
  /** The values are counts, so the axis has no fractions. */
  whole?: boolean;
  tracesUrl(filter: Params): string;
}

const tickLabel = (time: Date): string => (formatClock(+time) === '00:00' ? formatDay(+time) : formatClock(+time));

const periodOf = (buckets: Buckets, index: number): string =>
  formatPeriod(bucketStart(buckets, index), bucketStart(buckets, index + 1));

export function Swatch({ color }: { color: string }): ReactNode {
  return <span className="swatch" style={{ background: color }} />;
}

function valueDomain({ kind, series, buckets, whole }: TimeChartProps): [number, number] {
  const stacked = (_: unknown, index: number): number =>
    series.reduce((sum, { values }) => sum + (values[index] ?? 0), 0);
  const heights =
    kind === 'bars'
      ? Array.from({ length: buckets.count }, stacked)
      : series.flatMap(({ values }) => values.map(Number));
  const [low, high] = [Math.min(0, ...heights), Math.max(whole ? 1 : 0, ...heights)];
  return [low, high === low ? 1 : high];
}

function Plot(props: TimeChartProps): ReactNode {
  const { title, kind, buckets, series, format, whole, tracesUrl } = props;
  const [ref, width] = useWidth();
  const [active, setActive] = useState<number | null>(null);
  const [left, right, bottom] = [MARGIN.left, Math.max(MARGIN.left + 1, width - MARGIN.right), HEIGHT - MARGIN.bottom];
  const x = scaleLinear([0, buckets.count], [left, right]);
  const y = scaleLinear(valueDomain(props), [bottom, MARGIN.top]).nice(3);
  const time = scaleTime([buckets.startMs, bucketStart(buckets, buckets.count)], [left, right]);
  const Marks = kind === 'bars' ? StackedBars : Lines;
  const last = buckets.count - 1;
  const clamp = (index: number): number => Math.max(0, Math.min(last, index));
  const indexAt = (event: MouseEvent): number =>
    clamp(Math.floor(x.invert(event.clientX - event.currentTarget.getBoundingClientRect().left)));
  const open = (index: number, one = series.length === 1 ? series[0] : undefined): void => {
    const [since, until] = [index, index + 1].map((edge) => new Date(bucketStart(buckets, edge)).toISOString());
    navigate(tracesUrl({ ...one?.filter, since, until }));
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    if (event.key === 'Enter') open(active ?? last);
    else if (event.key === 'ArrowLeft' || event.key === 'ArrowRight')
      setActive(clamp((active ?? last) + (event.key === 'ArrowLeft' ? -1 : 1)));
  };
  const at = active ?? last;
  const known = series.filter(({ values }) => values[at] !== null);
  return (
    <div
      ref={ref}
      className="plot"
      style={{ height: HEIGHT }}
      role="slider"
      tabIndex={0}
      aria-label={`${title} over time; Enter opens the traces`}
      aria-valuemin={0}
      aria-valuemax={last}
      aria-valuenow={at}
      aria-valuetext={[
        periodOf(buckets, at),
        ...known.map(({ label, values }) => `${label} ${format(values[at] as number)}`),
      ].join(', ')}
      onPointerMove={(event) => setActive(indexAt(event))}
      onPointerLeave={() => setActive(null)}
      onFocus={() => setActive(at)}
      onBlur={() => setActive(null)}
      onKeyDown={onKeyDown}
      onClick={(event) => open(indexAt(event), series[Number((event.target as SVGElement).dataset.series)])}
    >
      <svg width={width} height={HEIGHT} aria-hidden="true">
        {active !== null && (
          <rect className="chart-band" x={x(active)} y={MARGIN.top} width={x(1) - x(0)} height={bottom - MARGIN.top} />
        )}
        {y
          .ticks(3)
          .filter((tick) => !whole || Number.isInteger(tick))
          .map((tick) => (
            <g key={tick} transform={`translate(0 ${Math.round(y(tick)) + 0.5})`}>
              <line x1={left} x2={right} />
              <text x={left - 8} dy="0.32em" textAnchor="end">
                {tick === 0 ? '0' : withoutPadding(format(tick))}
              </text>
            </g>
          ))}
        {time
          .ticks(Math.max(2, (right - left) / TICK_SPACING_PX))
          .filter((tick) => time(tick) < right - 8)
          .map((tick) => (
            <text key={+tick} x={time(tick)} y={HEIGHT - 6} textAnchor="middle">
              {tickLabel(tick)}
            </text>
          ))}
        <Marks series={series} x={x} y={y} />
      </svg>
      {active !== null && (
        <div
          className="chart-tip"
          style={active > last / 2 ? { right: width - x(active) + 6 } : { left: x(active + 1) + 6 }}
        >
          <div className="muted">{periodOf(buckets, active)}</div>
          {known.map(({ label, color, values }) => (
            <div key={color} className="row">
              <Swatch color={color} />
              <span className="truncate grow">{label}</span>
              <strong className="numeric">{orUnknown(values[active], format)}</strong>
            </div>
          ))}
          <div className="muted">{known.length > 0 ? 'Click for the traces' : 'No data'}</div>
        </div>
      )}
    </div>
  );
}

export function TimeChart(props: TimeChartProps): ReactNode {
  const series = props.series.filter(({ values }) =>
    values.some((value) => (props.kind === 'bars' ? value : value !== null)),
  );
  if (series.length === 0) return <p className="chart-empty muted">None in this time range</p>;
  return (
    <>
      <Plot {...props} series={series} />
      <div className="legend">
        {series.map(({ label, color, filter }) => (
          <Link key={color} className="row" href={props.tracesUrl(filter ?? {})}>
            <Swatch color={color} />
            <span className="truncate">{label}</span>
          </Link>
        ))}
      </div>
    </>
  );
}
