import type { Mapper } from '@spanhouse/genai';
import type { Condition } from '@spanhouse/model/api';
import { MAX_SHORT_BYTES } from '@spanhouse/model/rows';
import { TOKENS } from '../paging/ordering.ts';
import type { ProjectReader } from '../project-reader.ts';
import { allOf, float, given, raw, type Sql, sql, string, strings } from '../sql.ts';

/** What building a filter needs. */
export interface FilterContext {
  reader: ProjectReader;
  /** Knows which attributes are stored with the payloads. */
  mapper: Mapper;
}

/** For each of `columns` that has a filter, that it equals one of the values. */
export function equalities<Column extends string>(
  filters: Partial<Record<NoInfer<Column>, readonly string[]>>,
  columns: readonly Column[],
): Sql[] {
  return columns.flatMap((column) => {
    const values = filters[column];
    return values ? sql`${raw(column)} IN ${strings(values)}` : [];
  });
}

export const hasAny = (column: string, ...lists: (readonly string[] | undefined)[]): Sql | false =>
  lists.some(Boolean) && sql`hasAny(${raw(column)}, ${strings(lists.flatMap((list) => list ?? []))})`;

export const between = (value: Sql, min: number | undefined, max: number | undefined): Sql[] =>
  given([
    min !== undefined && sql`toFloat64(${value}) >= ${float(min)}`,
    max !== undefined && sql`toFloat64(${value}) <= ${float(max)}`,
  ]);

type Ranges = Partial<Record<`${'min' | 'max'}_${'duration_ms' | 'cost_usd' | 'tokens'}`, number>>;

export const ranges = (filters: Ranges): Sql[] => [
  ...between(sql`duration_ms`, filters.min_duration_ms, filters.max_duration_ms),
  ...between(sql`cost_usd`, filters.min_cost_usd, filters.max_cost_usd),
  ...between(TOKENS, filters.min_tokens, filters.max_tokens),
];

const isOrdering = ({ comparison }: Condition): boolean => /[<>]/.test(comparison ?? '');

export const hasAttribute = (key: string): Sql =>
  sql`(has(attribute_keys, ${string(key)}) OR mapContains(resource, ${string(key)}))`;

/** A span's attribute, else its resource's, else null. Without `isLong` a long value reads as null too. */
export function attributeValue({ mapper }: FilterContext, key: string, isLong = false): Sql {
  const name = string(key);
  const own = isLong || mapper.isContentKey(key) ? sql`attributes` : sql`short_attributes`;
  return sql`multiIf(mapContains(${own}, ${name}), ${own}[${name}],
    NOT has(attribute_keys, ${name}) AND mapContains(resource, ${name}), resource[${name}], NULL)`;
}

/** A condition on a row of `spans`. */
export function attributeHolds(context: FilterContext, condition: Condition): Sql {
  const { key, comparison, value } = condition;
  if (comparison === null) return hasAttribute(key);
  const stored = attributeValue(context, key, Buffer.byteLength(value) > MAX_SHORT_BYTES);
  if (isOrdering(condition)) {
    // Both sides go through one parser, so equal texts are equal numbers.
    return sql`ifNull(toFloat64OrNull(${stored}) ${raw(comparison)} toFloat64(${string(String(Number(value)))}), 0)`;
  }
  const equals = sql`ifNull(${stored} = ${string(value)}, 0)`;
  return comparison === '=' ? equals : sql`(${hasAttribute(key)} AND NOT ${equals})`;
}

const TRUTHS: Record<string, number> = { true: 1, false: 0 };

function scoreHolds(condition: Condition): Sql | null {
  const { comparison, value } = condition;
  if (comparison === null) return null;
  if (isOrdering(condition)) return sql`value ${raw(comparison)} ${float(Number(value))}`;
  const number = Object.hasOwn(TRUTHS, value) ? TRUTHS[value] : value.trim() ? Number(value) : Number.NaN;
  const equals = sql`ifNull(label = ${string(value)}, 0) OR ifNull(value = ${float(number as number)}, 0)`;
  return comparison === '=' ? equals : sql`NOT (${equals})`;
}

/** For each condition, that a score on the row's target meets it. A trace has the scores of its spans too. */
export function scored(reader: ProjectReader, conditions: readonly Condition[] = [], target: 'trace' | 'span'): Sql[] {
  const id = target === 'trace' ? sql`toString(trace_id)` : sql`concat(trace_id, span_id)`;
  return conditions.map(
    (condition) =>
      sql`${id} GLOBAL IN (SELECT ${id} FROM ${reader.from('scores', allOf(sql`name = ${string(condition.key)}`, scoreHolds(condition)))})`,
  );
}
