import { median, quantile } from './statistics.ts';

export type Target = { atLeast: number } | { atMost: number };

/** What a figure is compared with. The ratio is that of the medians, or for pairs the median of their ratios. */
interface Rival {
  name: string;
  samples: number[];
  /** Each sample was taken next to the figure's own of the same index, so the machine's drift cancels out. */
  paired?: boolean;
}

export interface Figure {
  measure: string;
  unit: string;
  samples: number[];
  against?: Rival;
  /** Bounds the ratio where there is one, else the median. */
  target?: Target;
}

export interface Section {
  figures: Figure[];
  /** What a reader must know about the method. */
  notes: string[];
}

export interface JudgedFigure extends Figure {
  median: number;
  against?: Rival & { median: number };
  ratio?: number;
  /** The first and third quartile of the pairs' ratios. */
  ratioQuartiles?: number[];
  met?: boolean;
}

function ratiosOf({ samples, against }: Figure): number[] {
  if (!against) return [];
  const ratios = against.paired
    ? samples.map((sample, index) => sample / against.samples[index]!)
    : [median(samples) / median(against.samples)];
  return ratios.every(Number.isFinite) ? ratios : [];
}

export function judge(figure: Figure): JudgedFigure {
  const value = median(figure.samples);
  const against = figure.against && { ...figure.against, median: median(figure.against.samples) };
  const ratios = ratiosOf(figure);
  const ratio = ratios.length > 0 ? median(ratios) : undefined;
  const ratioQuartiles = ratios.length > 1 ? [0.25, 0.75].map((level) => quantile(ratios, level)) : undefined;
  const judged = against ? (ratio ?? Number.NaN) : value;
  const { target } = figure;
  const met = target && ('atLeast' in target ? judged >= target.atLeast : judged <= target.atMost);
  return { ...figure, median: value, against, ratio, ratioQuartiles, met };
}

const show = (value: number | undefined): string =>
  value?.toLocaleString(
    'en-US',
    Math.abs(value) >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 },
  ) ?? '';

function cells({ measure, unit, samples, against, ratio, target, met, ...figure }: JudgedFigure): string[] {
  const range = samples.length > 1 ? `${show(Math.min(...samples))}–${show(Math.max(...samples))}` : '';
  const bound = target && ('atLeast' in target ? `≥ ${show(target.atLeast)}` : `≤ ${show(target.atMost)}`);
  const verdict = bound ? `${bound} ${met ? 'met' : 'MISSED'}` : '';
  const other = against ? `${against.name} ${show(against.median)}` : '';
  const quartiles = figure.ratioQuartiles?.map(show).join('–') ?? '';
  return [measure, unit, show(figure.median), range, other, show(ratio), quartiles, verdict];
}

/** A Markdown table that also lines up in a terminal. */
export function formatTable(figures: readonly JudgedFigure[]): string {
  const rows = [
    ['Measure', 'Unit', 'Median', 'Range', 'Against', 'Ratio', 'Quartiles', 'Target'],
    ...figures.map(cells),
  ];
  const widths = rows[0]!.map((_, column) => Math.max(...rows.map((row) => row[column]!.length)));
  rows.splice(
    1,
    0,
    widths.map((width) => '-'.repeat(width)),
  );
  return rows.map((row) => `| ${row.map((cell, column) => cell.padEnd(widths[column]!)).join(' | ')} |`).join('\n');
}

/** Progress goes to standard error, which leaves the report alone on standard output. */
export const progress = (message: string): void =>
  console.error(`${new Date().toISOString().slice(11, 19)} ${message}`);
