import { LAST_NS, type Page } from '@spanhouse/model/api';
import type { ProjectReader } from '../project-reader.ts';
import { allOf, floatFromBits, instant, raw, type Sql, sql, string, uint32 } from '../sql.ts';
import { encodeCursor, type Paging, type Position } from './cursor.ts';

/** Input plus output; null when neither is known. */
export const TOKENS = sql`if(input_tokens IS NULL AND output_tokens IS NULL, NULL,
  ifNull(input_tokens, 0) + ifNull(output_tokens, 0))`;

const TIME_COLUMNS = new Set(['start_time', 'end_time', 'created_at']);

/** A total order, in the pieces that a query needs. */
export interface Ordering {
  /** Selects a row's `Position` as `position_key` and `position_id`. */
  position: Sql;
  /** Keeps the rows after the cursor. */
  after: Sql;
  orderBy: Sql;
}

export interface Positioned {
  position_key: string;
  position_id: string;
}

/** `sort` has been validated, and is a column or `tokens`. `id` is unique among the rows. */
export function orderingOf({ sort, order, after }: Paging, id: Sql): Ordering {
  const isTime = TIME_COLUMNS.has(sort);
  const value = sort === 'tokens' ? TOKENS : raw(sort);
  const key = isTime ? value : sql`ifNull(toFloat64(${value}), ${raw(order === 'desc' ? '-inf' : 'inf')})`;
  const beyond = raw(order === 'desc' ? '<' : '>');
  const reached =
    after && (isTime ? instant(timeOf(after)) : floatFromBits(String(BigInt.asUintN(64, BigInt(after.key)))));
  return {
    position: sql`toString(${raw(isTime ? 'toUnixTimestamp64Nano' : 'reinterpretAsUInt64')}(${key})) AS position_key,
      ${id} AS position_id`,
    after: allOf(
      after &&
        reached &&
        sql`${key} ${beyond} ${reached} OR (${key} = ${reached} AND ${id} ${beyond} ${string(after.id)})`,
    ),
    orderBy: sql`${key} ${raw(order)}, ${id} ${raw(order)}`,
  };
}

export const timeOf = ({ key }: Position): bigint => (BigInt(key) > LAST_NS ? LAST_NS : BigInt(key));

export const positionOf = (row: Positioned): Position => ({ key: row.position_key, id: row.position_id });

/** Makes a page of up to one row more than the limit. */
export function toPage<Row extends Positioned>(paging: Paging, rows: Row[]): Page<Row> {
  const data = rows.slice(0, paging.limit);
  const last = rows.length > data.length && data.at(-1);
  return { data, next_cursor: last ? encodeCursor(paging, positionOf(last)) : null };
}

/** One page of `columns` in a single query. */
export async function readPage<Row>(
  reader: ProjectReader,
  paging: Paging,
  { columns, from, id }: { columns: Sql; from: (afterCursor: Sql) => Sql; id: Sql },
): Promise<Page<Row>> {
  const { position, after, orderBy } = orderingOf(paging, id);
  const rows = await reader.rows<Row & Positioned>(sql`
    SELECT ${columns}, ${position} FROM ${from(after)}
    ORDER BY ${orderBy} LIMIT ${uint32(paging.limit + 1)}`);
  const { data, next_cursor } = toPage(paging, rows);
  return { data: data.map(({ position_key, position_id, ...row }) => row as Row), next_cursor };
}
