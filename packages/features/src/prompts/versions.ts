import { createHash, randomUUID } from 'node:crypto';
import { RequestError } from '@spanhouse/model';
import type { Parsed } from '@spanhouse/model/api';
import { notFound, type StoredInfo, type VersionBody } from './catalog.ts';
import { LATEST, MAX_PROMPTS, MAX_VERSION_BYTES, type Prompt, type savePrompt } from './contract.ts';
import type { Edit } from './edit.ts';
import { moveLabel } from './labels.ts';
import { forgetting, resplit } from './split.ts';
import { variablesOf } from './template.ts';

export type Draft = Omit<Parsed<typeof savePrompt, 'body'>, 'name' | 'author'>;

const pointLatestAt = (edit: Edit, version: number): Promise<unknown> =>
  edit.setSplit(LATEST, resplit(undefined, [{ version, weight: 100 }]));

async function create(edit: Edit): Promise<void> {
  const { project, name } = edit.editor;
  const { count } = await edit.tx
    .selectFrom('prompts')
    .select((eb) => eb.fn.countAll<number>().as('count'))
    .where('project', '=', project)
    .executeTakeFirstOrThrow();
  if (count >= MAX_PROMPTS) throw new RequestError('bad_request', `a project may have ${MAX_PROMPTS} prompts at most`);
  const about = JSON.stringify({ description: null, tags: [] });
  edit.row = { id: randomUUID(), project, name, about, last_version: 0, last_event: 0 };
  await edit.tx.insertInto('prompts').values(edit.row).execute();
}

/** Keeps what is not given. */
export async function describe(
  edit: Edit,
  { description, tags }: Partial<Pick<Prompt, 'description' | 'tags'>>,
): Promise<void> {
  const about = {
    ...JSON.parse(edit.prompt.about),
    ...(description !== undefined && { description }),
    ...(tags && { tags: [...new Set(tags)] }),
  };
  await edit.update({ about: JSON.stringify(about) });
}

/** Gives the number of the new version. */
export async function saveVersion(edit: Edit, draft: Draft, kind: 'saved' | 'forked' = 'saved'): Promise<number> {
  const { content, config, variables_schema = null, message = null, base_version: base } = draft;
  const saved = JSON.stringify([content, config, variables_schema]);
  if (Buffer.byteLength(saved) > MAX_VERSION_BYTES) {
    throw new RequestError(
      'too_large',
      `a version's content, config and schema may take ${MAX_VERSION_BYTES} bytes at most`,
    );
  }
  if (!edit.row) await create(edit);
  const latest = (await edit.splits()).get(LATEST)?.history[0] ?? 0;
  if (typeof base === 'number' && base !== latest) {
    const now = latest ? `the latest version is ${latest}` : 'there is no such prompt';
    throw new RequestError('conflict', `base_version is ${base}, but ${now}`);
  }
  const version = edit.prompt.last_version + 1;
  const body: VersionBody = {
    type: typeof content === 'string' ? 'text' : 'chat',
    content,
    config,
    variables: variablesOf(content),
    variables_schema,
  };
  const info: StoredInfo = {
    message,
    ...edit.signature,
    content_hash: createHash('sha256').update(saved).digest('hex'),
  };
  await edit.tx
    .insertInto('prompt_versions')
    .values({ prompt_id: edit.prompt.id, version, info: JSON.stringify(info), body: JSON.stringify(body) })
    .execute();
  await edit.update({ last_version: version });
  await describe(edit, draft);
  await pointLatestAt(edit, version);
  await edit.record({ kind, version, message });
  for (const label of new Set(draft.labels))
    if (label !== LATEST) await moveLabel(edit, label, [{ version, weight: 100 }]);
  return version;
}

export async function removeVersion(edit: Edit, version: number): Promise<void> {
  const { tx, prompt } = edit;
  const splits = [...(await edit.splits())].filter(([label]) => label !== LATEST);
  const used = splits.filter(([, { ranges }]) => ranges.some(([one]) => one === version)).map(([label]) => label);
  if (used.length > 0)
    throw new RequestError('conflict', `version ${version} is in use; first move or delete ${used.join(', ')}`);
  const removed = await tx
    .deleteFrom('prompt_versions')
    .where('prompt_id', '=', prompt.id)
    .where('version', '=', version)
    .returning('version')
    .execute();
  if (removed.length === 0) throw notFound(prompt.name, `version ${version}`);
  const newest = await tx
    .selectFrom('prompt_versions')
    .select('version')
    .where('prompt_id', '=', prompt.id)
    .orderBy('version', 'desc')
    .limit(1)
    .executeTakeFirst();
  if (!newest) throw new RequestError('conflict', `version ${version} is the only one; delete the prompt instead`);
  if (newest.version < version) await pointLatestAt(edit, newest.version);
  for (const [label, split] of splits) {
    await tx
      .updateTable('prompt_labels')
      .set({ split: JSON.stringify(forgetting(split, version)) })
      .where('prompt_id', '=', prompt.id)
      .where('label', '=', label)
      .execute();
  }
  await edit.record({ kind: 'version_deleted', version });
}
