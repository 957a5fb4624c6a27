import { RequestError } from '@spanhouse/model';
import { lock } from '@spanhouse/state';
import { type ProjectReader, sql, strings } from '@spanhouse/store/query';
import type { Kysely } from 'kysely';
import { forgetCopies, recordCopies } from '../copies/index.ts';
import { type Services, stateOf } from '../core/services.ts';
import { MAX_STARS } from './contract.ts';
import type { BookmarkTables } from './tables.ts';

type Db = Kysely<BookmarkTables>;

/** A star is recorded as a copy, so that it goes when its trace is erased. */
export const STAR = 'star';

async function idsIn(db: Db, project: string): Promise<string[]> {
  const rows = await db
    .selectFrom('stars')
    .select('trace_id')
    .where('project', '=', project)
    .orderBy('trace_id')
    .execute();
  return rows.map((row) => row.trace_id);
}

export const starredIds = (services: Services, project: string): Promise<string[]> =>
  idsIn(stateOf(services).db<BookmarkTables>(), project);

export async function deleteStars<T>(tx: Kysely<T>, project: string, traceIds: string[]): Promise<void> {
  await (tx as unknown as Db)
    .deleteFrom('stars')
    .where('project', '=', project)
    .where('trace_id', 'in', traceIds)
    .execute();
}

export async function unstar(tx: Db, project: string, traceId: string): Promise<void> {
  await deleteStars(tx, project, [traceId]);
  await forgetCopies(tx, project, STAR, traceId);
}

export async function star(services: Services, reader: ProjectReader, traceId: string): Promise<void> {
  const { project } = reader;
  const before = await starredIds(services, project);
  // The stars of expired traces show nowhere, so they must not use up the limit.
  const checked = [traceId, ...(before.length >= MAX_STARS ? before : [])];
  const rows = await reader.rows<{ trace_id: string }>(
    sql`SELECT trace_id FROM ${reader.from('traces', sql`trace_id IN ${strings(checked)}`)}`,
  );
  const stored = new Set(rows.map((row) => row.trace_id));
  if (!stored.has(traceId)) throw new RequestError('not_found', `there is no trace ${traceId}`);

  await stateOf(services).transaction<BookmarkTables, void>(async (tx) => {
    await lock(tx, `stars:${project}`);
    for (const id of checked) if (!stored.has(id)) await unstar(tx, project, id);
    const current = await idsIn(tx, project);
    if (current.includes(traceId)) return;
    if (current.length >= MAX_STARS) {
      throw new RequestError('conflict', `a project can have ${MAX_STARS} starred traces; remove a star first`);
    }
    await tx.insertInto('stars').values({ project, trace_id: traceId }).execute();
    await recordCopies(tx, project, STAR, [{ traceId, key: traceId }]);
  });
}
