import { RequestError } from '@spanhouse/model';
import type { Reply } from '@spanhouse/model/api';
import type { Kysely } from 'kysely';
import { forgetCopiesBefore, recordCopies } from '../copies/index.ts';
import type { Feature } from '../core/feature.ts';
import type { Call } from '../core/operation.ts';
import { type Services, stateOf } from '../core/services.ts';
import type { listReplays, Replay } from './contract.ts';
import type { ReplayTables } from './tables.ts';

const COPY_KIND = 'replay';
const DAY_MS = 86_400_000;

/** The row goes when either trace is erased. Each new one clears away those whose traces have expired. */
export async function saveReplay(services: Services, project: string, replay: Replay): Promise<void> {
  const { trace_id, source_trace_id } = replay;
  const { retentionDays } = await services.policies.of(project);
  const created_at = Date.parse(replay.created_at);
  const key = `${replay.created_at}/${trace_id}`;
  await stateOf(services).transaction<ReplayTables, void>(async (tx) => {
    const row = { project, trace_id, source_trace_id, created_at, summary: JSON.stringify(replay) };
    await tx.insertInto('replays').values(row).execute();
    const copies = [source_trace_id, trace_id].map((traceId) => ({ traceId, key }));
    await recordCopies<ReplayTables>(tx, project, COPY_KIND, copies);
    if (!retentionDays) return;
    const expired = Math.max(created_at - (retentionDays + 2) * DAY_MS, 0);
    await tx.deleteFrom('replays').where('project', '=', project).where('created_at', '<', expired).execute();
    await forgetCopiesBefore<ReplayTables>(tx, project, COPY_KIND, new Date(expired).toISOString());
  });
}

export const copies: Feature['copies'] = {
  async [COPY_KIND](tx, project, keys) {
    const traceIds = keys.map((key) => key.slice(key.indexOf('/') + 1));
    await (tx as unknown as Kysely<ReplayTables>)
      .deleteFrom('replays')
      .where('project', '=', project)
      .where('trace_id', 'in', traceIds)
      .execute();
  },
};

export async function readReplays(
  { project, params, query: { limit, cursor } }: Call<typeof listReplays>,
  services: Services,
): Promise<Reply<typeof listReplays>> {
  const all = stateOf(services).db<ReplayTables>().selectFrom('replays').selectAll().where('project', '=', project);
  let made = all.where('source_trace_id', '=', params.trace_id);
  if (cursor !== undefined) {
    const [, time, id = ''] = /^(\d{1,15})\.([\da-f]{32})$/.exec(cursor) ?? [];
    if (!time) throw new RequestError('bad_request', 'cursor is not the next_cursor of this list');
    made = made.where((eb) => eb(eb.refTuple('created_at', 'trace_id'), '<', eb.tuple(Number(time), id)));
  }
  const rows = await made
    .orderBy('created_at', 'desc')
    .orderBy('trace_id', 'desc')
    .limit(limit + 1)
    .execute();
  const own = await all.where('trace_id', '=', params.trace_id).executeTakeFirst();
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  return {
    data: rows.slice(0, limit).map((row) => JSON.parse(row.summary)),
    next_cursor: last ? `${last.created_at}.${last.trace_id}` : null,
    replay_of: own ? JSON.parse(own.summary) : null,
  };
}
