import type { Database } from '../database.ts';
import { isColdAway } from '../errors.ts';
import { localSince, readColdStorage } from '../schema/cold.ts';
import type { Topology } from '../schema/topology.ts';
import { erasuresOf, globally, isNotErased, SCORE_VERSION_ID } from './tombstones.ts';

export type DataSubject = 'session' | 'user';

const ADD_ERASED = 'INSERT INTO spanhouse.erased_ids (project, id)';
const IN_PROJECT = 'project = {project:String}';

const digestOf = (subject: DataSubject, id: string): string => `sipHash128('${subject}', assumeNotNull(${id}))`;

/** Hides a trace from every view, whether or not it has arrived. Gives 1 if it had, else 0. */
export async function eraseTrace(db: Database, topology: Topology, project: string, id: string): Promise<number> {
  const found = await db.rows(
    `SELECT 1 FROM spanhouse.trace_index
     WHERE trace_id = {id:String} AND ${IN_PROJECT} AND ${isNotErased(topology, 'trace_id')} LIMIT 1`,
    { project, id },
    { settings: erasuresOf(project, [id]) },
  );
  await db.command(`${ADD_ERASED} SELECT {project:String}, {id:String}`, { project, id });
  return found.length;
}

/** Those of the traces that have been erased. */
export async function erasedAmong(
  db: Database,
  project: string,
  ids: string[],
  signal: AbortSignal,
): Promise<string[]> {
  const rows = await db.rows<{ id: string }>(
    `SELECT DISTINCT id FROM spanhouse.erased_ids WHERE ${IN_PROJECT} AND id IN {ids:Array(String)}`,
    { project, ids },
    { signal },
  );
  return rows.map(({ id }) => id);
}

const ALL_SPANS = 'spanhouse.span_data';

/** If the error is that cold storage is away, a condition for the spans that do not need it. Else it is thrown. */
async function localSpans(db: Database, error: unknown): Promise<string> {
  const cold = isColdAway(error) && (await readColdStorage(db));
  if (!cold) throw error;
  return `start_bucket >= ${localSince(cold)}`;
}

/** Hides every trace in which a span names the session or the user, and gives their number. */
export async function eraseSubject(
  db: Database,
  topology: Topology,
  project: string,
  subject: DataSubject,
  id: string,
): Promise<number> {
  try {
    return await eraseAmong(ALL_SPANS, db, topology, project, subject, id);
  } catch (error) {
    // Totals name one user and one session of each older trace. The sweeper finds any other when it can.
    const spans = `(
      SELECT project, trace_id, user_id, session_id FROM ${ALL_SPANS} WHERE ${await localSpans(db, error)}
      UNION ALL SELECT project, trace_id, ifNull(user_id, ''), ifNull(session_id, '') FROM spanhouse.trace_data)`;
    return eraseAmong(spans, db, topology, project, subject, id);
  }
}

async function eraseAmong(
  spans: string,
  db: Database,
  topology: Topology,
  project: string,
  subject: DataSubject,
  id: string,
): Promise<number> {
  const params = { project, id, now: Date.now() };
  const options = { settings: erasuresOf(project) };
  const isIn = `${globally(topology)}IN`;
  const stored = `${spans} WHERE ${IN_PROJECT} AND ${isNotErased(topology, 'trace_id')}`;
  const theirs = `FROM ${stored} AND ${subject}_id = nullIf({id:String}, '')`;
  const [{ traces = 0 } = {}] = await db.rows<{ traces: number }>(
    `SELECT uniqExact(trace_id) AS traces ${theirs}`,
    params,
    options,
  );

  // A user's sessions go with them, unless someone else has a trace there.
  const sessions =
    subject === 'session'
      ? 'session_id = {id:String}'
      : `session_id ${isIn} (
           SELECT session_id FROM ${stored} AND session_id != ''
             AND session_id ${isIn} (SELECT session_id FROM spanhouse.score_data WHERE ${IN_PROJECT})
           GROUP BY session_id HAVING min(trace_id ${isIn} (SELECT trace_id ${theirs})))`;
  await db.command(
    `${ADD_ERASED} SELECT project, ${SCORE_VERSION_ID} FROM spanhouse.score_data WHERE ${IN_PROJECT} AND ${sessions}`,
    params,
    options,
  );
  await db.command(
    `INSERT INTO spanhouse_admin.erased_subjects (project, subject, erased_at)
     SELECT {project:String}, ${digestOf(subject, '{id:String}')}, fromUnixTimestamp64Milli({now:Int64})`,
    params,
  );
  await db.command(`${ADD_ERASED} SELECT DISTINCT project, trace_id ${theirs}`, params, options);
  return traces;
}

/**
 * Erases what belongs to an erased session or user, began before the erasure and was stored after it: spans that were
 * in Kafka or in an exporter's queue. Only rows inserted at or after `since`, in seconds, are looked at.
 */
export async function eraseLatecomers(
  db: Database,
  topology: Topology,
  since: number,
  signal: AbortSignal,
): Promise<void> {
  try {
    await eraseLateAmong('1', db, topology, since, signal);
  } catch (error) {
    await eraseLateAmong(await localSpans(db, error), db, topology, since, signal);
    throw error;
  }
}

async function eraseLateAmong(
  spansRead: string,
  db: Database,
  topology: Topology,
  since: number,
  signal: AbortSignal,
): Promise<void> {
  const subjects = 'spanhouse_admin.erased_subjects';
  const isIn = `${globally(topology)}IN`;
  const recent = `ingested_at >= toDateTime({since:UInt32}) AND project ${isIn} (SELECT project FROM ${subjects})`;
  const spans = `SELECT project, trace_id AS id, start_time AS began,
      arrayJoin([${digestOf('user', 'user_id')}, ${digestOf('session', 'session_id')}]) AS subject
    FROM ${ALL_SPANS}
    WHERE ${spansRead} AND ${recent} AND start_time <= (SELECT max(erased_at) FROM ${subjects}) AND (user_id != '' OR session_id != '')`;
  const scores = `SELECT project, ${SCORE_VERSION_ID} AS id, fromUnixTimestamp64Nano(toInt64(version)) AS began,
      ${digestOf('session', 'session_id')} AS subject
    FROM spanhouse.score_data WHERE ${recent} AND session_id IS NOT NULL`;
  for (const rows of [spans, scores]) {
    const late = (condition: string): string => `SELECT DISTINCT project, id
      FROM (${rows} AND ${condition} AND (project, subject) ${isIn} (SELECT project, subject FROM ${subjects})) AS late
      ${globally(topology)}INNER JOIN (SELECT project, subject, erased_at FROM ${subjects}) AS erased USING (project, subject)
      WHERE began <= erased_at`;
    // There are seldom any, and only then is it worth loading the erased ids.
    if ((await db.rows(`${late('1')} LIMIT 1`, { since }, { signal })).length === 0) continue;
    await db.command(`${ADD_ERASED} ${late(isNotErased(topology, 'id'))}`, { since }, { signal });
  }
}
