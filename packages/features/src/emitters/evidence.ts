import { UNPACKED } from '@spanhouse/store';
import { raw, type Sql, sql } from '@spanhouse/store/query';
import type { FindingCode } from './contract.ts';

/** How many calls or spans show something, and one of them. */
export type Tally = [count: number, example: [traceId: string, spanId: string]];

/** Part of what a finding is worded from. The parts with one emitter and code add up. */
export interface Evidence {
  emitter: string;
  code: FindingCode;
  tally: Tally;
  /** The models, attribute keys or other scopes that it is about. */
  names?: (string | null)[];
  affectsCost: boolean;
}

/** Names the emitter of a row of `current_spans`: the scope's name and version, as a JSON list. */
export const EMITTER = raw(`toJSONString([scope_name, ${UNPACKED.scope_version}])`);

/** Every span that stands for a call is among these. */
export const MAY_BE_CALL = sql`(type IN ('generation', 'embedding') OR input_tokens IS NOT NULL
  OR output_tokens IS NOT NULL OR cost_usd IS NOT NULL)`;

/** The example is the latest. */
export const tallyOf = (condition: Sql = sql`1`): Sql =>
  sql`(countIf(${condition}), argMaxIf((trace_id, span_id), start_time, ${condition}))`;

/** Of one query, for a project whose emitters or attribute keys are without number. */
export const MAX_ROWS = 10_000;
