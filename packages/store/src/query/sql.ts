import type { Params } from '../database.ts';

interface Bound {
  value: unknown;
  type: string;
}

/** A piece of a query. It is built only from other pieces, so a value can enter only as a bound parameter. */
export class Sql {
  constructor(
    readonly parts: readonly (string | Bound)[],
    /** Of a condition: no row that passes it has an earlier `start_time`. */
    readonly since?: bigint,
  ) {}

  render(): [query: string, params: Params] {
    const names = new Map<Bound, string>();
    const text = this.parts.map((part) => {
      if (typeof part === 'string') return part;
      if (!names.has(part)) names.set(part, `p${names.size}`);
      return `{${names.get(part)}:${part.type}}`;
    });
    return [text.join(''), Object.fromEntries(Array.from(names, ([{ value }, name]) => [name, value]))];
  }
}

export const sql = (text: TemplateStringsArray, ...pieces: Sql[]): Sql =>
  new Sql(text.flatMap((part, index) => [part, ...(pieces[index]?.parts ?? [])]));

/** For names and expressions that are constants of the code. */
export const raw = (text: string): Sql => new Sql([text]);

export const bind = (value: unknown, type: string): Sql => new Sql([{ value, type }]);
export const string = (value: string): Sql => bind(value.toWellFormed(), 'String');
export const strings = (values: readonly string[]): Sql => bind(values, 'Array(String)');
export const uint32 = (value: number): Sql => bind(value, 'UInt32');

/** Nothing older is accepted, and a shard cannot read back a time near 1970 that its initiator has folded to text. */
const EARLIEST_NS = 10n ** 17n;
export const instant = (nanos: bigint): Sql =>
  sql`fromUnixTimestamp64Nano(${bind(String(nanos < EARLIEST_NS ? EARLIEST_NS : nanos), 'Int64')}, 'UTC')`;

export const floatFromBits = (bits: string): Sql => sql`reinterpretAsFloat64(${bind(bits, 'UInt64')})`;

/** Sent as its bits, because ClickHouse may read a decimal fraction as the float next to it. */
export const float = (value: number): Sql =>
  floatFromBits(String(new BigUint64Array(Float64Array.of(value).buffer)[0]));

export const joined = (pieces: readonly Sql[], separator = ', '): Sql =>
  new Sql(pieces.flatMap((piece, index) => (index === 0 ? piece.parts : [separator, ...piece.parts])));

export type Maybe = Sql | false | null | undefined;

export const given = (pieces: readonly Maybe[]): Sql[] => pieces.filter((piece) => piece instanceof Sql);

export function allOf(...conditions: Maybe[]): Sql {
  const present = given(conditions);
  if (present.length === 0) return sql`1`;
  return new Sql(sql`(${joined(present, ') AND (')})`.parts, present.find(({ since }) => since !== undefined)?.since);
}

/** The columns of an API shape, which are named after a view's. */
export const columnsOf = (schema: { shape: object }): Sql => raw(Object.keys(schema.shape).join(', '));

/** In nanoseconds since 1970. `since` is included and `until` is not. */
export interface Window {
  since?: bigint;
  until?: bigint;
}

const START_TIME = sql`start_time`;

export const inWindow = ({ since, until }: Window, column = START_TIME): Sql =>
  allOf(
    since !== undefined &&
      new Sql(sql`${column} >= ${instant(since)}`.parts, column === START_TIME ? since : undefined),
    until !== undefined && sql`${column} < ${instant(until)}`,
  );

/** A condition on spans, with what it implies for their partitions. Only that keeps a query out of cold storage. */
export function inTheirMonths(condition: Sql): Sql {
  const { since } = condition;
  return since === undefined
    ? condition
    : sql`(${condition}) AND start_bucket >= toStartOfFiveMinutes(${instant(since)})`;
}
