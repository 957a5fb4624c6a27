import { type Json, RequestError } from '@spanhouse/model';
import { anyOf, filterFields, SearchText, spanFilterFields } from '@spanhouse/model/api';
import {
  allOf,
  type FilterContext,
  float,
  inWindow,
  type ProjectReader,
  type Sql,
  spansWhere,
  sql,
  string,
  timeRangeOf,
  tracesWhere,
  uint32,
} from '@spanhouse/store/query';
import { z } from 'zod';
import { IS_LIVE_TRAFFIC } from '../core/live-traffic.ts';
import { validate } from '../core/validation.ts';
import type { Rule } from './contract.ts';

export type Selection = Pick<Rule, 'target' | 'filter'>;

/** `key` is a trace's id, that followed by a span's, or a digest of a session's. */
export interface Match {
  key: string;
  trace_id: string;
}

export const MATCHES_PER_PAGE = 2000;
const MAX_FILTER_BYTES = 16 * 1024;
const TRACE_ID_LENGTH = 32;

const q = SearchText.optional();
const OfTraces = z.object({ filter: z.strictObject({ ...filterFields, q, models: anyOf }) });
const OfSpans = z.object({ filter: z.strictObject({ ...spanFilterFields, q }) });

/** A query string has only text, but JSON may give a version or an id as a number. */
const asParameters = (filter: Rule['filter']): Record<string, unknown> => {
  const asText = (value: Json): unknown => (typeof value === 'number' ? String(value) : value);
  return Object.fromEntries(
    Object.entries(filter).map(([name, value]) => [name, Array.isArray(value) ? value.map(asText) : asText(value)]),
  );
};

export const traceFilterOf = (filter: Rule['filter']) =>
  validate(OfTraces, { filter: asParameters(filter) }, 'field').filter;
const spanFilterOf = (filter: Rule['filter']) => validate(OfSpans, { filter: asParameters(filter) }, 'field').filter;

export function checkFilter({ target, filter }: Selection): void {
  if (Object.hasOwn(filter, 'since') || Object.hasOwn(filter, 'until')) {
    throw new RequestError('bad_request', "filter: a rule's filter has no since or until; a backfill takes them");
  }
  if (Buffer.byteLength(JSON.stringify(filter)) > MAX_FILTER_BYTES) {
    throw new RequestError('too_large', `filter: may take ${MAX_FILTER_BYTES} bytes at most`);
  }
  (target === 'span' ? spanFilterOf : traceFilterOf)(filter);
}

export const spanIdOf = ({ key }: Match): string | null =>
  key.length === TRACE_ID_LENGTH + 16 ? key.slice(TRACE_ID_LENGTH) : null;

/** A subquery of `key`, `found_in` and `began`, for the targets among the traces that `bounds` holds for. */
export async function matchesOf(
  context: FilterContext,
  { target, filter }: Selection,
  bounds: Sql,
): Promise<Sql | null> {
  const { reader } = context;
  const live = allOf(bounds, IS_LIVE_TRAFFIC);
  if (target === 'span') {
    const range = await timeRangeOf(reader, live);
    if (!range) return null;
    const among = sql`trace_id GLOBAL IN (SELECT trace_id FROM ${reader.from('traces', live)})`;
    const where = allOf(inWindow(range), among, spansWhere(context, spanFilterOf(filter), range));
    return sql`(SELECT concat(toString(trace_id), toString(span_id)) AS key, toString(trace_id) AS found_in, start_time AS began
      FROM ${reader.from('spans', where)})`;
  }
  const where = await tracesWhere(
    context,
    traceFilterOf(filter),
    allOf(live, target === 'session' && sql`session_id IS NOT NULL`),
  );
  const key = target === 'session' ? sql`lower(hex(sipHash128(assumeNotNull(session_id))))` : sql`toString(trace_id)`;
  return (
    where &&
    sql`(SELECT ${key} AS key, toString(trace_id) AS found_in, start_time AS began FROM ${reader.from('traces', where)})`
  );
}

/** By the key alone, so that every look at a target decides alike, and rules with one rate score the same targets. */
const isSampled = (rate: number): Sql => sql`sipHash64(key) % 1000000 < ${float(rate * 1_000_000)}`;

export interface Matches {
  /** Those that are sampled. */
  pages(): AsyncIterable<Match[]>;
  countSampledOut(): Promise<number>;
}

/** Each query has a reader, and so a time limit, of its own. */
export function sampleOf(matches: Sql | null, rate: number, readerOf: () => ProjectReader): Matches {
  return {
    async *pages() {
      for (let after = ''; matches && rate > 0;) {
        const page = await readerOf().rows<Match>(sql`
          SELECT key, argMax(found_in, began) AS trace_id FROM ${matches} WHERE key > ${string(after)} AND ${isSampled(rate)}
          GROUP BY key ORDER BY key LIMIT ${uint32(MATCHES_PER_PAGE)}`);
        if (page.length > 0) yield page;
        if (page.length < MATCHES_PER_PAGE) return;
        after = (page.at(-1) as Match).key;
      }
    },
    async countSampledOut() {
      if (!matches || rate >= 1) return 0;
      const [row] = await readerOf().rows<{ count: number }>(
        sql`SELECT uniqExact(key) AS count FROM ${matches} WHERE NOT (${isSampled(rate)})`,
      );
      return row?.count ?? 0;
    },
  };
}
