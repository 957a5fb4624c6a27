import { UNPACKED } from '@spanhouse/store';
import type { ProjectReader } from '@spanhouse/store/query';
import { allOf, inWindow, raw, SPAN_KEY, sql, uint32, type Window } from '@spanhouse/store/query';
import { EMITTER, type Evidence, MAX_ROWS, MAY_BE_CALL, type Tally, tallyOf } from './evidence.ts';

/** A call is compared with this many before it under each of its keys, so that many equal calls cost no more. */
const NEIGHBOURS = 8;
/** `groupArray` would keep the memory of every frame until its partition ends. */
const EARLIER = raw(`[${Array.from({ length: NEIGHBOURS }, (_, index) => `lagInFrame(b, ${index + 1}) OVER alike`)}]`);
/** An outer span may end a little before the inner one, as when a stream is closed late. */
const SLACK_NS = raw('50000000');

const CALL = raw(`CAST((trace_id, span_id, s.emitter, s.scope_name, s.response_id, ifNull(service, ''),
    toUnixTimestamp64Nano(start_time) + s.duration_ns, ifNull(input_tokens, 0), ifNull(cache_read_tokens, 0) + ifNull(cache_write_tokens, 0)),
  'Tuple(trace String, span String, emitter String, scope String, id String, service String, ends Int64, input Int64, cached Int64)')`);

/** `a` starts no later than `b`. Some servers reuse ids, and one library may leave the cache out of its input. */
const SAME_RESPONSE = sql`b.id != '' AND a.id = b.id AND a.ends >= starts
  AND (a.input = b.input OR abs(a.input - b.input) = greatest(a.cached, b.cached))`;
/** One library's equal calls are parallel ones. Without output, counts are too often equal by chance. */
const NESTED = sql`(a.id = '' OR b.id = '') AND a.scope != b.scope AND a.ends >= starts AND a.ends + ${SLACK_NS} >= b.ends
  AND (output > 0 OR a.service = b.service)`;

interface Pair {
  emitter: string;
  other_scope: string;
  tally: Tally;
}

/** Calls that count in two traces. Both emitters are told, each with an example of its own. */
export async function readTwins(reader: ProjectReader, window: Window): Promise<Evidence[]> {
  const hasUsage = sql`ifNull(input_tokens, 0) + ifNull(output_tokens, 0) > 0`;
  const calls = sql`
    SELECT start_time, toUnixTimestamp64Nano(start_time) AS starts, ifNull(output_tokens, 0) AS output, ${CALL} AS b,
      arrayJoin(arrayConcat(
        [sipHash64(ifNull(model_family, ''), ifNull(input_tokens, 0), output)],
        if(s.response_id = '', [], [sipHash64(s.response_id, output)]))) AS likeness
    FROM (SELECT *, ${SPAN_KEY} AS span_key FROM ${reader.from('llm_calls', allOf(inWindow(window), hasUsage))}) AS c
    GLOBAL ANY INNER JOIN (
      SELECT ${SPAN_KEY} AS span_key, ${EMITTER} AS emitter, scope_name, duration_ns, ${raw(UNPACKED.response_id)} AS response_id
      FROM ${reader.from('current_spans', allOf(inWindow(window), MAY_BE_CALL))}) AS s ON s.span_key = c.span_key`;
  const compared = sql`
    SELECT *, ${EARLIER} AS earlier FROM (${calls})
    WINDOW alike AS (PARTITION BY likeness ORDER BY starts, b.ends DESC ROWS ${raw(String(NEIGHBOURS))} PRECEDING)`;
  const matched = sql`
    SELECT start_time, b, arrayFirst(a -> a.trace != b.trace AND ((${SAME_RESPONSE}) OR (${NESTED})), earlier) AS twin
    FROM (${compared})`;
  // Within one emitter, only the second of the two is too many.
  const sides = sql`
    SELECT start_time, arrayJoin(arraySlice([(b, twin.scope), (twin, b.scope)], 1, if(b.emitter = twin.emitter, 1, 2))) AS side
    FROM (${matched}) WHERE twin.trace != ''`;
  const rows = await reader.rows<Pair>(
    sql`
    SELECT emitter, other_scope, ${tallyOf()} AS tally
    FROM (
      SELECT start_time, (side.1).1 AS trace_id, (side.1).2 AS span_id, (side.1).3 AS emitter, side.2 AS other_scope
      FROM (${sides}) LIMIT 1 BY trace_id, span_id)
    GROUP BY emitter, other_scope ORDER BY tally DESC LIMIT ${uint32(MAX_ROWS)}`,
    // Each row carries its neighbours.
    { max_block_size: '4096' },
  );
  return rows.map(({ other_scope, ...row }) => ({
    ...row,
    code: 'call_in_two_traces',
    names: [other_scope],
    affectsCost: true,
  }));
}
