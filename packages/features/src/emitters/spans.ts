import { isFieldKey } from '@spanhouse/genai';
import { NS_PER_SECOND, nowNanos } from '@spanhouse/model/api';
import { UNPACKED } from '@spanhouse/store';
import type { ProjectReader } from '@spanhouse/store/query';
import {
  allOf,
  instant,
  inWindow,
  raw,
  SPAN_KEY,
  type Sql,
  sql,
  string,
  uint32,
  type Window,
} from '@spanhouse/store/query';
import { EMITTER, type Evidence, MAX_ROWS, type Tally, tallyOf } from './evidence.ts';

/** A parent is sent when it ends, so a trace that was active this recently may still get it. */
const RUNNING_NS = 600n * NS_PER_SECOND;

const TOKENS_KEY =
  /(prompt|completion|input|output|total|(^|[._])(in|out))[._]?tokens?([._]?count)?$|tok(ens?)?[._]?(count[._]?)?(prompt|completion|input|output|total|in|out|used)$/i;
const MODEL_KEY = /(^|[._])(model|engine)([._]?(name|id))?$/i;
const PROMPT_KEY = /(^|[._])(prompt|completion)(s|[._]?text)?$/i;
const GENAI_KEY = /(^|[._])(llm|gen_?ai)[._]/i;
/** A limit is no count. */
const LIMIT_KEY = /max|limit|budget|remaining/i;
const ANY_TELLING_KEY = `(?i)${[TOKENS_KEY, MODEL_KEY, PROMPT_KEY].map(({ source }) => source).join('|')}`;

/** The keys that no dialect reads, if they are those of a model call. A car has a model too, so that is not enough. */
function unreadKeys(keys: readonly string[]): string[] {
  const unread = keys.filter((key) => !isFieldKey(key) && !LIMIT_KEY.test(key));
  const models = unread.filter((key) => MODEL_KEY.test(key));
  const looksLikeCall =
    unread.some((key) => TOKENS_KEY.test(key)) ||
    models.some((key) => GENAI_KEY.test(key)) ||
    (models.length > 0 && unread.some((key) => PROMPT_KEY.test(key)));
  return looksLikeCall ? unread : [];
}

const tallies = (reader: ProjectReader, condition: Sql): Promise<{ emitter: string; tally: Tally }[]> =>
  reader.rows(sql`
    SELECT ${EMITTER} AS emitter, ${tallyOf()} AS tally FROM ${reader.from('current_spans', condition)}
    GROUP BY emitter ORDER BY tally DESC LIMIT ${uint32(MAX_ROWS)}`);

/** Plain spans with the keys of a model call. One around a counted call only repeats what is known. */
export async function readUnknownSpans(reader: ProjectReader, window: Window): Promise<Evidence[]> {
  const isPlain = sql`type = 'span' AND input_tokens IS NULL AND output_tokens IS NULL AND notEmpty(keys)`;
  const rows = await reader.rows<{ emitter: string; keys: string[]; tally: Tally }>(sql`
    SELECT emitter, keys, ${tallyOf()} AS tally
    FROM (
      SELECT ${EMITTER} AS emitter, trace_id, span_id, start_time, addNanoseconds(start_time, duration_ns) AS end_time,
        arrayFilter(key -> match(key, ${string(ANY_TELLING_KEY)}), arrayConcat(${raw(UNPACKED.short_keys)}, ${raw(UNPACKED.content_keys)})) AS keys
      FROM ${reader.from('current_spans', allOf(inWindow(window), isPlain))}) AS s
    GLOBAL ANY LEFT JOIN (
      SELECT trace_id AS of_trace, groupArray(100)(start_time) AS starts
      FROM ${reader.from('llm_calls', inWindow(window))} GROUP BY trace_id) AS c ON c.of_trace = s.trace_id
    WHERE NOT arrayExists(call -> call >= start_time AND call < end_time, c.starts)
    GROUP BY emitter, keys ORDER BY tally DESC LIMIT ${uint32(MAX_ROWS)}`);
  return rows.flatMap(({ keys, ...row }): Evidence[] => {
    const names = unreadKeys(keys);
    return names.length > 0 ? [{ ...row, code: 'unknown_dialect', names, affectsCost: true }] : [];
  });
}

/** Only of traces that lie wholly in the window, since a parent outside it is not missing. */
export async function readOrphans(reader: ProjectReader, window: Window): Promise<Evidence[]> {
  const isOver = allOf(
    inWindow(window),
    inWindow(window, sql`end_time`),
    sql`end_time < ${instant(nowNanos() - RUNNING_NS)}`,
  );
  const rows = await tallies(
    reader,
    allOf(
      inWindow(window),
      sql`parent_span_id != ''`,
      sql`sipHash64(trace_id, parent_span_id) GLOBAL NOT IN (
        SELECT sipHash64(trace_id, toString(span_id)) FROM ${reader.from('current_spans', inWindow(window))})`,
      sql`trace_id GLOBAL IN (SELECT trace_id FROM ${reader.from('traces', isOver)})`,
    ),
  );
  return rows.map((row) => ({ ...row, code: 'missing_parents', affectsCost: false }));
}

/** Another span of the same call may hold its content, so the trace must have none on any model span. */
export async function readCallsWithoutContent(reader: ProjectReader, window: Window): Promise<Evidence[]> {
  const isGeneration = allOf(inWindow(window), sql`type = 'generation'`);
  const rows = await tallies(
    reader,
    allOf(
      isGeneration,
      sql`status != 'error' AND NOT (has_input OR has_output)`,
      sql`${SPAN_KEY} GLOBAL IN (SELECT ${SPAN_KEY} FROM ${reader.from('llm_calls', isGeneration)})`,
      sql`trace_id GLOBAL NOT IN (
        SELECT trace_id FROM ${reader.from('current_spans', allOf(isGeneration, sql`has_input OR has_output`))})`,
    ),
  );
  return rows.map((row) => ({ ...row, code: 'no_content', affectsCost: false }));
}
