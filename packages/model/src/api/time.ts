const NS_PER_MS = 1_000_000n;
export const NS_PER_SECOND = 1_000_000_000n;
/** The range of a ClickHouse `DateTime`, less a margin for rounding to buckets. */
export const LAST_NS = 4_260_000_000n * NS_PER_SECOND;

const UNIT_SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };
const DURATION = /^(\d{1,9}(?:\.\d{1,3})?)([smhdw])$/;
// A plus that was not escaped in a query string arrives as a space.
const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d{1,9})\d*)?)?(Z|[+ -]\d\d(?::?\d\d)?)?)?$/i;

export const nanosOfMs = (ms: number): bigint => BigInt(Math.round(ms)) * NS_PER_MS;
export const nowNanos = (): bigint => nanosOfMs(Date.now());

/** The seconds in a duration such as `90s`, `15m`, `24h`, `7d` or `2w`. */
export function parseDuration(text: string): number | null {
  const [, count, unit = ''] = DURATION.exec(text) ?? [];
  return count === undefined ? null : Math.round(Number(count) * (UNIT_SECONDS[unit] as number));
}

/** Nanoseconds since 1970 of an ISO 8601 date or time. A time without a zone is in UTC. */
export function parseIsoTime(text: string): bigint | null {
  const match = ISO.exec(text);
  if (!match) return null;
  const [, date = '', clock = '00:00', seconds = '00', fraction = '', zone = 'Z'] = match;
  const offset = /z/i.test(zone)
    ? 'Z'
    : `${zone[0] === '-' ? '-' : '+'}${zone.slice(1, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`;
  const ms = Date.parse(`${date}T${clock}:${seconds}${offset}`);
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(ms) || !new Date(date).toISOString().startsWith(date)) return null;
  return BigInt(ms) * NS_PER_MS + BigInt(fraction.padEnd(9, '0'));
}

export function formatIsoTime(nanos: bigint): string {
  const seconds = new Date(Number(nanos / NS_PER_MS)).toISOString().slice(0, 19);
  return `${seconds}.${String(nanos % NS_PER_SECOND).padStart(9, '0')}Z`;
}
