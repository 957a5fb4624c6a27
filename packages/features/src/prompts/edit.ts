import { RequestError } from '@spanhouse/model';
import { savedTime } from '@spanhouse/model/api';
import { recordChange } from '@spanhouse/state';
import { type Services, stateOf } from '../core/services.ts';
import { catalogOf, notFound } from './catalog.ts';
import { MAX_LABELS, type PromptEvent } from './contract.ts';
import type { Split } from './split.ts';
import { type Db, type PromptRow, type PromptTables, TOPIC } from './tables.ts';

/** Who changes which prompt. */
export interface Editor {
  project: string;
  name: string;
  /** The key, or the part of Spanhouse that acts by itself. */
  actor: string;
  author?: string;
}

/** One change to one prompt, inside its transaction. */
export class Edit {
  constructor(
    readonly tx: Db,
    readonly editor: Editor,
    /** Undefined until there is such a prompt. */
    public row: PromptRow | undefined,
  ) {}

  get prompt(): PromptRow {
    if (this.row) return this.row;
    throw notFound(this.editor.name);
  }

  get signature(): Pick<PromptEvent, 'author' | 'created_by' | 'created_at'> {
    const { author, actor } = this.editor;
    return { author: author || actor, created_by: actor, created_at: savedTime(Date.now()) };
  }

  async update(fields: Partial<PromptRow>): Promise<void> {
    await this.tx.updateTable('prompts').set(fields).where('id', '=', this.prompt.id).execute();
    Object.assign(this.prompt, fields);
  }

  async splits(): Promise<Map<string, Split>> {
    const rows = await this.tx
      .selectFrom('prompt_labels')
      .select(['label', 'split'])
      .where('prompt_id', '=', this.prompt.id)
      .execute();
    return new Map(rows.map(({ label, split }) => [label, JSON.parse(split) as Split]));
  }

  async setSplit(label: string, split: Split): Promise<PromptTables['prompt_labels']> {
    const fields = {
      split: JSON.stringify(split),
      updated_at: Date.now(),
      updated_by: JSON.stringify(this.signature.author),
    };
    const row = { prompt_id: this.prompt.id, label, ...fields };
    await this.tx
      .insertInto('prompt_labels')
      .values(row)
      .onConflict((old) => old.columns(['prompt_id', 'label']).doUpdateSet(fields))
      .execute();
    // One more, for `latest`.
    if ((await this.splits()).size > MAX_LABELS + 1)
      throw new RequestError('bad_request', `a prompt may have ${MAX_LABELS} labels at most`);
    return row;
  }

  async record(fields: Pick<PromptEvent, 'kind'> & Partial<PromptEvent>): Promise<void> {
    const id = this.prompt.last_event + 1;
    const event: PromptEvent = {
      id,
      label: null,
      version: null,
      from: null,
      to: null,
      message: null,
      evidence: null,
      ...this.signature,
      ...fields,
    };
    await this.update({ last_event: id });
    await this.tx
      .insertInto('prompt_events')
      .values({ prompt_id: this.prompt.id, id, label: event.label, event: JSON.stringify(event) })
      .execute();
  }
}

/** Edits take turns, across processes. When this resolves, the change is durable and this process serves it. */
export async function edit<T>(services: Services, editor: Editor, work: (edit: Edit) => Promise<T>): Promise<T> {
  const { project, name } = editor;
  const result = await stateOf(services).transaction<PromptTables, T>(async (tx) => {
    await recordChange(tx, TOPIC, { project, key: name });
    const row = await tx
      .selectFrom('prompts')
      .selectAll()
      .where('project', '=', project)
      .where('name', '=', name)
      .executeTakeFirst();
    return work(new Edit(tx, editor, row));
  });
  // The change stands even if this fails, and the next poll brings it.
  await catalogOf(services)
    .sync()
    .catch(() => {});
  return result;
}
