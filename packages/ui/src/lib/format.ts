const LOCALE = 'en-US';
const whole = new Intl.NumberFormat(LOCALE, { maximumFractionDigits: 0 });
const compact = new Intl.NumberFormat(LOCALE, { notation: 'compact', maximumSignificantDigits: 3 });
const threeDigits = new Intl.NumberFormat(LOCALE, { maximumSignificantDigits: 3 });
const cents = new Intl.NumberFormat(LOCALE, { minimumFractionDigits: 2, maximumFractionDigits: 2 });

const pad = (value: number, digits = 2): string => String(value).padStart(digits, '0');

export const formatInteger = (value: number): string => whole.format(value);

/** Exact while that is short, then 12.3K. */
export const formatCount = (value: number): string => (Math.abs(value) < 10_000 ? whole : compact).format(value);

export const formatNumber = (value: number): string => (Math.abs(value) < 1000 ? threeDigits : whole).format(value);

export const plural = (count: number, noun: string): string =>
  `${formatInteger(count)} ${noun}${count === 1 ? '' : 's'}`;

export function formatPercent(ratio: number): string {
  if (ratio > 0 && ratio < 0.001) return '<0.1%';
  if (ratio < 1 && ratio > 0.999) return '>99.9%';
  return `${Number((ratio * 100).toFixed(1))}%`;
}

/** Each limit is where rounding would carry into the next unit. */
export function formatDuration(ms: number): string {
  if (ms === 0) return '0 ms';
  if (ms < 0.0005) return '<1 µs';
  if (ms < 0.9995) return `${Math.round(ms * 1000)} µs`;
  if (ms < 9.95) return `${Number(ms.toFixed(1))} ms`;
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  if (ms < 59_950) return `${(ms / 1000).toFixed(ms < 9995 ? 2 : 1)} s`;
  const seconds = Math.round(ms / 1000);
  if (seconds < 3600) return `${Math.floor(seconds / 60)}m ${pad(seconds % 60)}s`;
  const minutes = Math.round(seconds / 60);
  if (minutes < 1440) return `${Math.floor(minutes / 60)}h ${pad(minutes % 60)}m`;
  const hours = Math.round(minutes / 60);
  return `${Math.floor(hours / 24)}d ${hours % 24}h`;
}

/** A cost above zero never reads as zero. */
export function formatCost(usd: number): string {
  if (usd === 0) return '$0';
  if (usd < 0.000001) return '<$0.000001';
  if (usd < 0.0001) return `$${usd.toFixed(6)}`;
  return `$${usd < 0.99995 ? usd.toFixed(4) : cents.format(usd)}`;
}

/** For a narrow column. */
export const formatBriefCost = (usd: number): string => (usd > 0 && usd < 0.0001 ? '<$0.0001' : formatCost(usd));

/** For the round numbers of an axis: $0.5000 becomes $0.50, and 2.00 s becomes 2 s. */
export const withoutPadding = (text: string): string =>
  text
    .replace(/\.0+(?!\d)/, '')
    .replace(/(\.\d\d+?)0+$/, '$1')
    .replace(/(\.\d)0 /, '$1 ')
    .replace(/ 00[sm]$/, '');

export function formatBytes(bytes: number): string {
  if (bytes < 1000) return `${bytes} B`;
  return bytes < 999_500 ? `${formatNumber(bytes / 1000)} kB` : `${formatNumber(bytes / 1e6)} MB`;
}

export const formatChange = (change: number, format: (value: number) => string): string =>
  change === 0 ? 'no change' : `${change > 0 ? '+' : '−'}${format(Math.abs(change))}`;

/** The size of a change, without its sign. Null when it is too small to tell. */
export function formatRelativeChange(before: number, now: number): string | null {
  if (before === 0) return now === 0 ? null : 'from 0';
  const ratio = now / before;
  if (Math.abs(ratio - 1) < 0.001) return null;
  return ratio >= 10 ? `${formatInteger(ratio)}×` : formatPercent(Math.abs(ratio - 1));
}

const dayOfYear = new Intl.DateTimeFormat(LOCALE, { month: 'short', day: 'numeric' });
const fullDay = new Intl.DateTimeFormat(LOCALE, { year: 'numeric', month: 'short', day: 'numeric' });

type Instant = string | number;

export function formatDay(time: Instant): string {
  const date = new Date(time);
  return (date.getFullYear() === new Date().getFullYear() ? dayOfYear : fullDay).format(date);
}

export function formatClock(time: Instant): string {
  const date = new Date(time);
  return `${pad(date.getHours())}:${pad(date.getMinutes())}`;
}

export const formatMinute = (time: Instant): string => `${formatDay(time)}, ${formatClock(time)}`;

/** In the browser's time zone. */
export const formatTime = (time: Instant): string => `${formatMinute(time)}:${pad(new Date(time).getSeconds())}`;

export function formatAgo(time: Instant, now = Date.now()): string {
  const minutes = Math.floor((now - new Date(time).getTime()) / 60_000);
  if (minutes < -1) return 'in the future';
  if (minutes < 1) return 'just now';
  if (minutes < 60) return `${plural(minutes, 'minute')} ago`;
  return `${minutes < 2880 ? plural(Math.floor(minutes / 60), 'hour') : plural(Math.floor(minutes / 1440), 'day')} ago`;
}

/** Milliseconds from one ISO time to another, keeping the digits below a millisecond that `Date` drops. */
export function millisBetween(from: string, to: string): number {
  const belowMilli = (iso: string): number => Number(`0.${/\.\d{3}(\d+)/.exec(iso)?.[1] ?? 0}`);
  return Date.parse(to) - Date.parse(from) + belowMilli(to) - belowMilli(from);
}

export const shortId = (id: string): string => id.slice(0, 8);
