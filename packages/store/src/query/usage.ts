import { Usage } from '@spanhouse/model/api';
import { raw, type Sql, sql } from './sql.ts';

/** Sums of the columns of `alias`, under their own names. A sum of nothing but nulls is null. */
export const sumsOf = (alias: string, columns: readonly string[]): Sql =>
  raw(columns.map((column) => `sum(${alias}.${column}) AS ${column}`).join(', '));

export const USAGE_COLUMNS = Object.keys(Usage.shape);

/** Whether a row of `llm_calls` named `c` is among the `unpriced_calls` of its trace. */
export const IS_UNPRICED = sql`(c.cost_usd IS NULL AND ifNull(c.input_tokens, 0) + ifNull(c.output_tokens, 0) > 0)`;

/** Stands for both ids in a join, at a sixth of their size. */
export const SPAN_KEY = sql`sipHash64(trace_id, span_id)`;
