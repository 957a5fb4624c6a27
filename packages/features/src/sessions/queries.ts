import { RequestError } from '@spanhouse/model';
import type { Page, Parsed } from '@spanhouse/model/api';
import { atTimes } from '@spanhouse/store';
import type { ProjectReader } from '@spanhouse/store/query';
import {
  allOf,
  columnsOf,
  equalities,
  given,
  hasAny,
  IS_UNPRICED,
  inWindow,
  pagingOf,
  ranges,
  readPage,
  type Sql,
  sql,
  string,
  strings,
  sumsOf,
  timeRangeOf,
  USAGE_COLUMNS,
  type Window,
} from '@spanhouse/store/query';
import { scoresWhere } from '../scores/index.ts';
import { Trace } from '../traces/contract.ts';
import { TRACE_LIST } from '../traces/index.ts';
import {
  type FamilyUsage,
  type getSession,
  type listSessions,
  type ModelUsage,
  Session,
  type SessionDetail,
  User,
  type UserDetail,
} from './contract.ts';

type ListQuery = Parsed<typeof listSessions, 'query'>;

const TOTALS = sumsOf('t', ['error_count', 'llm_calls', 'unpriced_calls', 'partial_calls', ...USAGE_COLUMNS]);

const onTraces = (query: ListQuery, window: Window): Sql[] =>
  given([
    (window.since !== undefined || window.until !== undefined) && inWindow(window),
    ...equalities(query, ['session_id', 'user_id', 'service', 'environment']),
    hasAny('models', query.model),
    hasAny('model_families', query.model_family),
    hasAny('tags', query.tags, query.tag),
  ]);

const onTotals = (query: ListQuery): Sql =>
  allOf(query.status && sql`if(error_count > 0, 'error', 'ok') IN ${strings(query.status)}`, ...ranges(query));

const withDuration = (from: Sql): Sql => sql`(
  SELECT *, (toUnixTimestamp64Nano(end_time) - toUnixTimestamp64Nano(start_time)) / 1e6 AS duration_ms
  FROM ${from})`;

/** As the view `sessions`, which cannot be told where to look. */
const sessionsOver = (reader: ProjectReader, condition: Sql): Sql => sql`(
  SELECT project, session_id, min(t.start_time) AS start_time, max(t.end_time) AS end_time, count() AS trace_count,
    argMin(t.user_id, (t.start_time, t.trace_id)) AS user_id, ${TOTALS}
  FROM (SELECT * FROM ${reader.from('traces', allOf(sql`session_id IS NOT NULL`, condition))}) AS t
  GROUP BY project, session_id)`;

/** A session's totals are over all its traces, so the hours that have any are found first, from one narrow column. */
export async function readSessions(reader: ProjectReader, query: ListQuery): Promise<Page<Session>> {
  const paging = pagingOf(query);
  const conditions = onTraces(query, paging);
  const chosen = sql`(SELECT session_id FROM ${reader.from('traces', allOf(...conditions))})`;
  const isChosen =
    conditions.length > 0 &&
    allOf(atTimes(TRACE_LIST.bucket, await reader.hoursOfSessions(chosen)), sql`session_id GLOBAL IN ${chosen}`);
  return readPage(reader, paging, {
    columns: columnsOf(Session),
    from: (after) => sql`${withDuration(sessionsOver(reader, allOf(isChosen)))} WHERE ${allOf(onTotals(query), after)}`,
    id: sql`assumeNotNull(session_id)`,
  });
}

export async function readSession(
  reader: ProjectReader,
  sessionId: string,
  query: Parsed<typeof getSession, 'query'>,
): Promise<SessionDetail> {
  const where = sql`session_id = ${string(sessionId)}`;
  const paging = pagingOf({ ...query, sort: 'start_time', order: 'asc' });
  const [[session], { data: traces, next_cursor }, scores] = await Promise.all([
    reader.rows<Session>(sql`SELECT ${columnsOf(Session)} FROM ${reader.from('sessions', where)}`),
    readPage<Trace>(reader, paging, {
      columns: columnsOf(Trace),
      from: (after) => reader.from('traces', allOf(where, after)),
      id: TRACE_LIST.id,
    }),
    scoresWhere(reader, allOf(where, sql`trace_id IS NULL`)),
  ]);
  if (!session) throw new RequestError('not_found', 'there is no such session');
  return { ...session, traces, next_cursor, scores };
}

const usersOver = (reader: ProjectReader, condition: Sql): Sql => sql`(
  SELECT project, user_id, min(t.start_time) AS start_time, max(t.end_time) AS end_time, count() AS trace_count,
    uniqExact(t.session_id) AS session_count,
    ${TOTALS}
  FROM (SELECT * FROM ${reader.from('traces', allOf(sql`user_id IS NOT NULL`, condition))}) AS t
  GROUP BY project, user_id)`;

export function readUsers(reader: ProjectReader, query: ListQuery): Promise<Page<User>> {
  const paging = pagingOf(query);
  const users = usersOver(reader, allOf(...onTraces(query, paging)));
  return readPage(reader, paging, {
    columns: columnsOf(User),
    from: (after) => sql`${withDuration(users)} WHERE ${allOf(onTotals(query), after)}`,
    id: sql`assumeNotNull(user_id)`,
  });
}

/** The models are those of the user's traces, so they add up to the user's totals. */
export async function readUser(reader: ProjectReader, userId: string, window: Window): Promise<UserDetail> {
  const theirs = allOf(sql`user_id = ${string(userId)}`, inWindow(window));
  const [[user], timeRange] = await Promise.all([
    reader.rows<User>(sql`SELECT ${columnsOf(User)} FROM ${usersOver(reader, theirs)}`),
    timeRangeOf(reader, theirs),
  ]);
  if (!user || !timeRange) throw new RequestError('not_found', 'there is no trace of such a user in the window');
  const inTheirTraces = sql`trace_id GLOBAL IN (SELECT trace_id FROM ${reader.from('traces', theirs)})`;
  const usageBy = <Row>(groups: Sql, order: Sql): Promise<Row[]> =>
    reader.rows<Row>(sql`
      SELECT ${groups}, count() AS llm_calls, ${sumsOf('c', USAGE_COLUMNS)}, countIf(${IS_UNPRICED}) AS unpriced_calls,
        countIf(cost_is_partial) AS partial_calls
      FROM ${reader.from('llm_calls', allOf(inWindow(timeRange), inTheirTraces), 'c')}
      GROUP BY ${groups} ORDER BY cost_usd DESC, llm_calls DESC, ${order}`);
  const [models, model_families] = await Promise.all([
    usageBy<ModelUsage>(sql`provider, model`, sql`model, provider`),
    usageBy<FamilyUsage>(sql`model_family`, sql`model_family`),
  ]);
  return { ...user, models, model_families };
}
