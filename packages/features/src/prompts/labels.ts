import { type Json, RequestError } from '@spanhouse/model';
import { announce } from '../webhooks/index.ts';
import { notFound, showLabel } from './catalog.ts';
import { BUCKETS, LATEST, type Label, type Share } from './contract.ts';
import type { Edit } from './edit.ts';
import { bucketsOf, resplit, rolledBack, type Split, sharesOf } from './split.ts';

export interface Reason {
  message?: string | null;
  evidence?: Json;
  /** Is told of the move, besides those that subscribe to it. */
  endpoint?: string | null;
}

export function checkMovable(label: string): void {
  if (label === LATEST)
    throw new RequestError(
      'bad_request',
      `the label ${LATEST} always points to the newest version, and cannot be changed`,
    );
}

export async function checkShares({ tx, prompt }: Edit, shares: readonly Share[]): Promise<void> {
  const total = shares.reduce((sum, { weight }) => sum + bucketsOf(weight), 0);
  if (total !== BUCKETS)
    throw new RequestError('bad_request', `the weights of rollout add up to ${(100 * total) / BUCKETS}, not to 100`);
  const versions = shares.map(({ version }) => version);
  if (new Set(versions).size < versions.length) throw new RequestError('bad_request', 'rollout names a version twice');
  const rows = await tx
    .selectFrom('prompt_versions')
    .select('version')
    .where('prompt_id', '=', prompt.id)
    .where('version', 'in', versions)
    .execute();
  const missing = versions.find((version) => !rows.some((row) => row.version === version));
  if (missing) throw notFound(prompt.name, `version ${missing}`);
}

export async function existing(edit: Edit, label: string): Promise<Split> {
  checkMovable(label);
  const split = (await edit.splits()).get(label);
  if (!split) throw notFound(edit.prompt.name, `label ${label}`);
  return split;
}

/** Every move of a label ends here. */
export async function move(
  edit: Edit,
  kind: 'label_moved' | 'label_rolled_back',
  label: string,
  from: Split | undefined,
  to: Split,
  { message = null, evidence = null, endpoint }: Reason,
): Promise<Label> {
  const shown = showLabel(edit.prompt.name, await edit.setSplit(label, to));
  const event = {
    label,
    version: shown.version,
    from: from ? sharesOf(from) : null,
    to: sharesOf(to),
    message,
    evidence,
  };
  await edit.record({ kind, ...event });
  const { id, project, name } = edit.prompt;
  const isRollback = kind === 'label_rolled_back';
  const shares = event.to.map(({ version, weight }) => `version ${version}${weight < 100 ? ` at ${weight}%` : ''}`);
  await announce(edit.tx, project, {
    type: isRollback ? 'label.rolled_back' : 'label.moved',
    source: `label:${id}:${label}`,
    endpoint,
    summary:
      `The label ${label} of the prompt "${name}" was ${isRollback ? 'rolled back' : 'moved'} to ${shares.join(' and ')}. ${message ?? ''}`.trim(),
    path: `/prompts/${encodeURIComponent(name)}`,
    data: { name, ...event, author: edit.signature.author },
  });
  return shown;
}

export async function moveLabel(
  edit: Edit,
  label: string,
  shares: readonly Share[],
  reason: Reason = {},
): Promise<Label> {
  checkMovable(label);
  await checkShares(edit, shares);
  const from = (await edit.splits()).get(label);
  return move(edit, 'label_moved', label, from, resplit(from, shares), reason);
}

export async function rollBackLabel(edit: Edit, label: string, reason: Reason = {}): Promise<Label> {
  const from = await existing(edit, label);
  const to = rolledBack(from);
  if (!to) throw new RequestError('conflict', `no earlier version has had all the traffic of the label ${label}`);
  return move(edit, 'label_rolled_back', label, from, to, reason);
}

export async function removeLabel(edit: Edit, label: string): Promise<void> {
  const from = await existing(edit, label);
  await edit.tx
    .deleteFrom('prompt_labels')
    .where('prompt_id', '=', edit.prompt.id)
    .where('label', '=', label)
    .execute();
  await edit.record({ kind: 'label_deleted', label, from: sharesOf(from) });
}
