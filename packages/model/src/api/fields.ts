import { z } from 'zod';
import type { Json } from '../attributes.ts';
import { LAST_NS, NS_PER_SECOND, nowNanos, parseDuration, parseIsoTime } from './time.ts';

const UUID = '[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}';
const digitsOf = (id: string): string => id.replaceAll('-', '').toLowerCase();

/** FNV-1a. Neither half of a UUID will do as a span id: some versions keep the first constant, and some the last. */
export function foldToSpanId(digits: string): string {
  let hash = 0xcbf29ce484222325n;
  for (const digit of digits) hash = BigInt.asUintN(64, (hash ^ BigInt(digit.charCodeAt(0))) * 0x100000001b3n);
  return hash.toString(16).padStart(16, '0');
}

export const TraceId = z
  .string()
  .regex(new RegExp(`^(?:[0-9a-fA-F]{32}|${UUID})$`), 'must be 32 hex digits or a UUID')
  .transform(digitsOf);

export const SpanId = z
  .string()
  .regex(new RegExp(`^(?:[0-9a-fA-F]{16}|[0-9a-fA-F]{32}|${UUID})$`), 'must be 16 hex digits or a UUID')
  .transform((id) => (id.length === 16 ? digitsOf(id) : foldToSpanId(digitsOf(id))));

/** Text that `parse` turns into a value, or into null when it breaks `rule`. */
export function parsedText<T>(rule: string, parse: (text: string) => T | null): z.ZodType<T, string> {
  return z
    .string()
    .transform((text, context) => {
      const value = parse(text);
      if (value === null) context.addIssue({ code: 'custom', message: `must be ${rule}` });
      return value as T;
    })
    .describe(rule);
}

/** In nanoseconds since 1970. */
export const Instant = parsedText('an ISO 8601 time from 1970 to 2104', (text) => {
  const nanos = parseIsoTime(text);
  return nanos !== null && nanos >= 0n && nanos <= LAST_NS ? nanos : null;
});

/** In nanoseconds since 1970. */
const WindowEdge = parsedText('an ISO 8601 time, or a duration before now such as 15m, 24h or 7d', (text) => {
  const ago = parseDuration(text);
  const nanos = ago === null ? parseIsoTime(text) : nowNanos() - BigInt(ago) * NS_PER_SECOND;
  return nanos === null ? null : nanos < 0n ? 0n : nanos > LAST_NS ? LAST_NS : nanos;
});

/** In seconds. */
export const Interval = parsedText('a duration from 1s to 52w, such as 5m, 1h or 1d', (text) => {
  const seconds = parseDuration(text);
  return seconds && seconds <= 52 * 604_800 ? seconds : null;
});

/** A length of time that is kept as it was written. `durationMs` reads it. */
export const duration = (least: string, most: string): z.ZodType<string, string> =>
  parsedText(`a duration from ${least} to ${most}, such as 30s, 5m or 1h`, (text) => {
    const ms = durationMs(text);
    return ms >= durationMs(least) && ms <= durationMs(most) ? text : null;
  });

export const durationMs = (text: string): number => (parseDuration(text) ?? Number.NaN) * 1000;

/** `since` is included and `until` is not. There is no default. */
export const windowFields = { since: WindowEdge.optional(), until: WindowEdge.optional() };

/** A number in a query string. */
export const numberParam = <T extends z.ZodNumber>(schema: T): z.ZodType<number, number | string> =>
  z.preprocess((sent: number | string) => (typeof sent === 'string' && sent.trim() ? Number(sent) : sent), schema);

/** A parameter that may be repeated. */
export function repeated<T extends z.ZodType>(
  item: T,
  max = 100,
): z.ZodOptional<z.ZodType<z.output<T>[], z.input<T> | z.input<T>[]>> {
  const list = z.preprocess((sent) => (Array.isArray(sent) ? sent : [sent]), z.array(item).max(max));
  return (list as z.ZodType<z.output<T>[], z.input<T> | z.input<T>[]>).optional();
}

/** A filter that any one of its values satisfies. */
export const anyOf = repeated(z.string());

export const pageFields = {
  limit: numberParam(z.int().min(1).max(1000)).default(50),
  cursor: z.string().max(8192).optional().describe('The next_cursor of the page before'),
  order: z.enum(['desc', 'asc']).default('desc').describe('Unknown values come last either way'),
};

export const pageOf = <T extends z.ZodType>(
  row: T,
): z.ZodObject<{ data: z.ZodArray<T>; next_cursor: z.ZodNullable<z.ZodString> }> =>
  z.object({ data: z.array(row), next_cursor: z.string().nullable() });

export interface Page<Row> {
  data: Row[];
  next_cursor: string | null;
}

export const Time = z.string().meta({ format: 'date-time', description: 'UTC, with nanoseconds' });
export const Text = z.string().nullable();
export const Count = z.number();
export const Amount = z.number().nullable();
export const AnyJson = z.unknown() as z.ZodType<Json>;
export const JsonObject = z.record(z.string(), AnyJson);

/** Input includes cache reads and writes, and output includes reasoning. Null means unknown. */
export const Usage = z.object({
  input_tokens: Amount,
  output_tokens: Amount,
  cache_read_tokens: Amount,
  cache_write_tokens: Amount,
  reasoning_tokens: Amount,
  cost_usd: Amount,
});
export type Usage = z.infer<typeof Usage>;

export const ApiError = z.object({ error: z.object({ code: z.string(), message: z.string() }) });
export type ApiError = z.infer<typeof ApiError>;

/** An item of a list that was not stored, by its position in the request. */
export const Rejected = z.object({ index: Count, reason: z.string() });
export type Rejected = z.infer<typeof Rejected>;

/** What users call a prompt, a dataset or the like. In a path, `/` is sent as `%2F`. */
export const Name = z
  .string()
  .min(1)
  .max(255)
  .refine((name) => !/[\p{Cc}\p{Cs}]/u.test(name) && name.trim() === name && !/^\.\.?$/.test(name), {
    error: 'expected a name other than . or .., with no control characters and no space at either end',
  });

/** A time from the second store. */
export const SavedTime = z.string().meta({ format: 'date-time', description: 'UTC, with milliseconds' });
export const savedTime = (ms: number): string => new Date(ms).toISOString();

export const Deleted = z.object({ deleted: z.literal(true) });
