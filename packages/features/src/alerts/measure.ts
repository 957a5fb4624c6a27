import { durationMs, parseSavedFilter, type Reply, savedTime } from '@spanhouse/model/api';
import type { FilterContext } from '@spanhouse/store/query';
import { tracesPath } from '../core/watching.ts';
import { type Figure, type Measurement, type previewAlert, SCORE_PREFIX, type Signal } from './contract.ts';
import { figureMeasure, scoreMeasure } from './figures.ts';
import { SIGNAL_MEASURES } from './signals.ts';
import { crosses, type Finding } from './status.ts';
import { endOf, type Measure, type Point, type Windows } from './windows.ts';

const WEEK_MS = 7 * 86_400_000;
const MAX_WINDOWS = 10_080;
const MAX_POINTS = 336;
/** The trace list goes by starts, so a link reaches back to traces that began before the window. */
const LINK_MARGIN_MS = 5 * 60_000;

const measureOf = ({ metric, of }: Measurement): Measure =>
  metric.startsWith(SCORE_PREFIX)
    ? scoreMeasure(metric.slice(SCORE_PREFIX.length))
    : (SIGNAL_MEASURES[metric as Signal] ?? figureMeasure(metric as Figure, of));

function lastWindows({ window, delay }: Measurement, count: number): Windows {
  const lengthMs = durationMs(window);
  return { since: Date.now() - durationMs(delay) - count * lengthMs, lengthMs, count };
}

/** One for each window. */
async function readPoints(context: FilterContext, measurement: Measurement, windows: Windows): Promise<Point[]> {
  const { read, whenEmpty } = measureOf(measurement);
  const found = await read(context, parseSavedFilter(measurement.filter), windows);
  const points = Array.from(
    { length: windows.count },
    (_, position): Point => ({ position, value: whenEmpty, rows: 0 }),
  );
  for (const point of found) points[point.position] = point;
  return points.map((point) => (point.rows < measurement.min_count ? { ...point, value: null } : point));
}

function pathOf({ metric, filter }: Measurement, windows: Windows, { example, names = [] }: Point): string {
  if (example) return `/traces/${example}`;
  // Silence has no traces of its own. The last ones before it tell most.
  if (metric === 'silence') return tracesPath(filter, windows.since - WEEK_MS);
  const narrowed = {
    ...(metric.startsWith('error_') && { status: 'error' }),
    ...filter,
    ...(names.length > 0 && { model: names }),
  };
  return tracesPath(narrowed, windows.since - LINK_MARGIN_MS, endOf(windows));
}

export async function measureNow(context: FilterContext, measurement: Measurement): Promise<Finding> {
  const windows = lastWindows(measurement, 1);
  const [point] = (await readPoints(context, measurement, windows)) as [Point];
  const { value, names = [] } = point;
  return { value, names, last_error: null, traces_path: pathOf(measurement, windows, point) };
}

export async function measureWeek(
  context: FilterContext,
  measurement: Measurement,
): Promise<Reply<typeof previewAlert>> {
  const count = Math.min(Math.ceil(WEEK_MS / durationMs(measurement.window)), MAX_WINDOWS);
  const windows = lastWindows(measurement, count);
  const values = (await readPoints(context, measurement, windows)).map(({ value }) => value);
  const perStep = Math.ceil(count / MAX_POINTS);
  const worst = measurement.below === null ? Math.max : Math.min;
  const data = [];
  for (let end = count; end > 0; end -= perStep) {
    const known = values.slice(Math.max(0, end - perStep), end).filter((value) => value !== null);
    data.unshift({
      time: savedTime(endOf({ ...windows, count: end })),
      value: known.length > 0 ? worst(...known) : null,
    });
  }
  const crossed = values.filter((value) => crosses(measurement, value)).length;
  return { step_seconds: (perStep * windows.lengthMs) / 1000, data, windows: count, crossed };
}
