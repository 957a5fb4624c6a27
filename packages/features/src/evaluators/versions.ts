import { RequestError } from '@spanhouse/model';
import { type Page, type Parsed, savedTime } from '@spanhouse/model/api';
import { lock } from '@spanhouse/state';
import { type Services, stateOf } from '../core/services.ts';
import { type Evaluator, MAX_CONFIG_BYTES, MAX_PROJECT_EVALUATORS, type saveEvaluator } from './contract.ts';
import { kindOf } from './kinds/index.ts';
import type { EvaluatorTables } from './tables.ts';

/** A name alone means the latest version. */
export type EvaluatorRef = string | { name: string; version?: number };

const parse = ({ body }: { body: string }): Evaluator => JSON.parse(body);

const noSuch = (name: string, version?: number): RequestError =>
  new RequestError(
    'not_found',
    `there is no ${version ? `version ${version} of an ` : ''}evaluator named ${JSON.stringify(name)}`,
  );

const latestOf = (services: Services, project: string) =>
  stateOf(services)
    .db<EvaluatorTables>()
    .selectFrom('evaluators as e')
    .innerJoin('evaluator_versions as v', (join) =>
      join.onRef('v.project', '=', 'e.project').onRef('v.name', '=', 'e.name').onRef('v.version', '=', 'e.version'),
    )
    .select('v.body')
    .where('e.project', '=', project)
    .where('e.is_deleted', '=', 0);

const versionsOf = (services: Services, project: string, name: string) =>
  stateOf(services)
    .db<EvaluatorTables>()
    .selectFrom('evaluator_versions')
    .select('body')
    .where((eb) => eb.and({ project, name }));

/** A pinned version can be read even after its evaluator was deleted. */
export async function loadEvaluator(services: Services, project: string, ref: EvaluatorRef): Promise<Evaluator> {
  const { name, version } = typeof ref === 'string' ? { name: ref, version: undefined } : ref;
  const row = await (version === undefined
    ? latestOf(services, project).where('e.name', '=', name)
    : versionsOf(services, project, name).where('version', '=', version)
  ).executeTakeFirst();
  if (!row) throw noSuch(name, version);
  return parse(row);
}

export const loadEvaluators = (
  services: Services,
  project: string,
  refs: readonly EvaluatorRef[],
): Promise<Evaluator[]> => Promise.all(refs.map((ref) => loadEvaluator(services, project, ref)));

function pageOf(rows: { body: string }[], limit: number, cursorOf: (last: Evaluator) => string): Page<Evaluator> {
  const data = rows.slice(0, limit).map(parse);
  return { data, next_cursor: rows.length > limit ? cursorOf(data.at(-1) as Evaluator) : null };
}

export async function readEvaluators(
  services: Services,
  project: string,
  { limit, cursor = '' }: { limit: number; cursor?: string },
): Promise<Page<Evaluator>> {
  const rows = await latestOf(services, project)
    .where('e.name', '>', cursor.replaceAll('\0', ''))
    .orderBy('e.name')
    .limit(limit + 1)
    .execute();
  return pageOf(rows, limit, ({ name }) => name);
}

export async function readVersions(
  services: Services,
  project: string,
  name: string,
  { limit, cursor = Number.MAX_SAFE_INTEGER }: { limit: number; cursor?: number },
): Promise<Page<Evaluator>> {
  await loadEvaluator(services, project, name);
  const rows = await versionsOf(services, project, name)
    .where('version', '<', cursor)
    .orderBy('version', 'desc')
    .limit(limit + 1)
    .execute();
  return pageOf(rows, limit, ({ version }) => String(version));
}

export async function saveVersion(
  services: Services,
  project: string,
  actor: string,
  { name, kind, config, threshold, description = null, base_version: base }: Parsed<typeof saveEvaluator, 'body'>,
): Promise<Evaluator> {
  const state = stateOf(services);
  if (Buffer.byteLength(JSON.stringify(config)) > MAX_CONFIG_BYTES) {
    throw new RequestError('too_large', `an evaluator's config may take ${MAX_CONFIG_BYTES} bytes at most`);
  }
  await kindOf(kind).check?.(config, { services, project });
  return state.transaction<EvaluatorTables, Evaluator>(async (tx) => {
    await lock(tx, `evaluators/${project}`);
    const ofProject = tx.selectFrom('evaluators').where('project', '=', project);
    const known = await ofProject.selectAll().where('name', '=', name).executeTakeFirst();
    const latest = known && !known.is_deleted ? known.version : 0;
    if (base !== undefined && base !== latest) {
      const now = latest ? `the latest version is ${latest}` : 'there is no such evaluator';
      throw new RequestError('conflict', `base_version is ${base}, but ${now}`);
    }
    if (
      !latest &&
      (await ofProject.select('name').where('is_deleted', '=', 0).execute()).length >= MAX_PROJECT_EVALUATORS
    ) {
      throw new RequestError('bad_request', `a project may have ${MAX_PROJECT_EVALUATORS} evaluators at most`);
    }
    const version = (known?.version ?? 0) + 1;
    const signature = { created_at: savedTime(Date.now()), created_by: actor };
    const body = JSON.stringify({ name, version, kind, config, threshold, description, ...signature });
    await tx
      .insertInto('evaluators')
      .values({ project, name, version, is_deleted: 0 })
      .onConflict((row) => row.columns(['project', 'name']).doUpdateSet({ version, is_deleted: 0 }))
      .execute();
    await tx.insertInto('evaluator_versions').values({ project, name, version, body }).execute();
    return parse({ body });
  });
}

export async function removeEvaluator(services: Services, project: string, name: string): Promise<void> {
  const { numUpdatedRows } = await stateOf(services)
    .db<EvaluatorTables>()
    .updateTable('evaluators')
    .set({ is_deleted: 1 })
    .where((eb) => eb.and({ project, name, is_deleted: 0 }))
    .executeTakeFirstOrThrow();
  if (numUpdatedRows === 0n) throw noSuch(name);
}
